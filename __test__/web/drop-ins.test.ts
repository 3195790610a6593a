// The drop-ins in bundles for the web, by way of the thin packages of a release. The answers are the originals'.

import { execFileSync } from 'node:child_process'
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { runInNewContext } from 'node:vm'

import test from 'ava'
import { build } from 'esbuild'

import { launchChromium } from '../../scripts/web/testers.ts'
import { ROOT } from '../support/child.ts'
import { project, serve } from './support.ts'
import { inWorkerd } from './workerd.ts'

const FOREIGN = require('js-tiktoken/ranks/gpt2')
const PATTERNS = ['gpt2', 'cl100k_base', 'o200k_base'].map((name) => require(`js-tiktoken/ranks/${name}`).pat_str)
const INPUTS = { foreign: FOREIGN, patterns: PATTERNS }
const RESULTS = "import { results } from './program.mjs'\nimport inputs from './inputs.json'\n"

let folder
let expected
const cleanUps = []

test.before(async () => {
  folder = project(
    { teardown: (cleanUp) => cleanUps.push(cleanUp) },
    { 'program.mjs': readFileSync(join(__dirname, 'drop-in-program.mjs')), 'inputs.json': JSON.stringify(INPUTS) },
  )
  const modules = join(folder, 'node_modules')
  execFileSync(process.execPath, ['scripts/release/thin-packages.mjs', modules], { cwd: ROOT })
  for (const name of ['js-tiktoken', 'tiktoken', 'gpt-tokenizer', 'tokenizers'])
    renameSync(join(modules, `lexmill-${name}`), join(modules, name))
  expected = (await import('./drop-in-program.mjs')).results(INPUTS)
})
test.after.always(() => cleanUps.forEach((cleanUp) => cleanUp()))

const bundle = (contents, settings = {}) =>
  build({ stdin: { contents, resolveDir: folder }, bundle: true, write: false, logLevel: 'silent', ...settings })

/** Runs a page's bundle with none of Node's globals, and gives its exports. */
async function inBareContext(contents, globals = {}) {
  const { outputFiles } = await bundle(contents, { globalName: 'exported' })
  const web = { TextEncoder, TextDecoder, atob, btoa, ...globals }
  return runInNewContext(`${outputFiles[0].text}; exported`, web)
}

test('a page and a web worker that Vite has built give the same', async (t) => {
  const files = {
    'index.html': '<!doctype html><link rel="icon" href="data:,"><script type="module" src="./page.js"></script>',
    'worker.js': `${RESULTS}postMessage(results(inputs))`,
    'page.js': `${RESULTS}const worker = new Worker(new URL('./worker.js', import.meta.url), { type: 'module' })
      const answer = new Promise((resolve, reject) => Object.assign(worker, { onmessage: resolve, onerror: reject }))
      window.both = async () => [results(inputs), (await answer).data]`,
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text)
  await (await import('vite')).build({ root: folder, configFile: false, logLevel: 'error', build: { minify: false } })
  const browser = await launchChromium()
  t.teardown(() => browser.close())
  const page = await browser.newPage()
  await page.goto((await serve(t, join(folder, 'dist'))).url)
  t.deepEqual(JSON.parse(await page.evaluate('both().then(JSON.stringify)')), [expected, expected])
})

test('workerd gives the same', async (t) => {
  const program = `${RESULTS}export default { fetch: () => Response.json(results(inputs)) }`
  t.deepEqual(await inWorkerd(t, folder, program), expected)
})

// `npm run check:install` runs these in Next.js.
test("a bundle for Vercel's edge imports its engine with ?module, and has no way to compile", async (t) => {
  for (const [name, engine] of [
    ['lexmill/web', 'engine'],
    ['lexmill/web/lite', 'lite'],
    ['lexmill/tiktoken/lite', 'lite'],
    ['js-tiktoken/lite', 'lite'],
  ]) {
    const settings = { conditions: ['edge-light', 'browser', 'module'], format: 'esm', external: ['*?module'] }
    const { text } = (await bundle(`export * from '${name}'`, settings)).outputFiles[0]
    t.deepEqual(text.match(/\w+\.wasm\?module(?=")/g), [`${engine}.wasm?module`], name)
    t.false(/WebAssembly\.(compile|instantiate|Module)/.test(text), name)
  }
})

const ALL = ['cl100k_base', 'o200k_base', 'p50k_base', 'r50k_base']
const VOCABULARIES = {
  'js-tiktoken': ALL,
  'js-tiktoken/lite': [],
  'js-tiktoken/ranks/o200k_base': ['o200k_base'],
  tiktoken: ALL,
  'tiktoken/init': ALL,
  'tiktoken/lite/init': [],
  'tiktoken/lite/load': [],
  'tiktoken/encoders/gpt2': ['r50k_base'],
  'gpt-tokenizer': ['o200k_base'],
  'gpt-tokenizer/model/gpt-4-turbo': ['cl100k_base'],
  'gpt-tokenizer/model/text-davinci-edit-001': ['p50k_base'],
  'lexmill/tiktoken/lite': [],
  'lexmill/gpt-tokenizer/encoding/o200k_harmony': ['o200k_base'],
}

async function partsIn(name) {
  const { metafile } = await bundle(`import '${name}'`, { metafile: true })
  const parts = Object.keys(metafile.inputs).map((path) => /lexmill-web\/(\w+_\w+|llama3|.*engine)\.mjs$/.exec(path))
  return parts.flatMap((found) => found?.[1] ?? []).sort()
}

test("a bundle has the small engine, and only the original's vocabularies", async (t) => {
  for (const [name, vocabularies] of Object.entries(VOCABULARIES))
    t.deepEqual(await partsIn(name), [...vocabularies, 'lite-engine'].sort(), name)
  for (const name of ['tiktoken/registry.json', 'tiktoken/model_to_encoding.json', 'gpt-tokenizer/mapping'])
    t.deepEqual(await partsIn(`lexmill/${name}`), [], name)
})

test("every host's file of a subpath exists, and stands for the same module as the addon's", (t) => {
  const leaves = (target) => (typeof target === 'string' ? [target] : Object.values(target).flatMap(leaves))
  const { exports } = require('../../package.json')
  for (const [key, target] of Object.entries(exports).filter(([one]) => /^\.\/(tiktoken|gpt-tokenizer)/.test(one))) {
    const files = leaves(target).map((file) => file.replace('*', 'gpt2'))
    const stems = files.map((file) => file.replace(/^\.\/dist\/(compat|web\/drop-in\/[\w-]+)|\.[cm]?js$/g, ''))
    t.is(new Set(stems).size, 1, key)
    t.true(
      files.every((file) => existsSync(join(ROOT, file))),
      key,
    )
    for (const host of typeof target === 'string' ? [] : ['workerd', 'edge-light'])
      t.regex(leaves(target[host])[0], new RegExp(`/${host}/`), key)
  }
})

test('require gives a table itself, and load fetches only the ranks that the bundle lacks', async (t) => {
  const { tables, load, registry } = await inBareContext(`export { load } from 'tiktoken/lite/load'
    export { default as registry } from 'lexmill/tiktoken/registry.json'
    export const tables = [require('js-tiktoken/ranks/gpt2'), require('lexmill/tiktoken/ranks/gpt2')]`)
  for (const table of tables) t.true(table.bpe_ranks === FOREIGN.bpe_ranks)
  t.true((await load(registry.r50k_base, () => t.fail())).bpe_ranks === FOREIGN.bpe_ranks)
  const { load_tiktoken_bpe: url } = require('tiktoken/registry.json').cl100k_base
  t.is((await load(registry.cl100k_base, async (asked) => asked)).bpe_ranks, url)
})

test("countChatCompletionTokens gives the original's counts, and refuses what it cannot count", async (t) => {
  const ours = await inBareContext("export * from 'gpt-tokenizer/model/gpt-4o'")
  const theirs = require('gpt-tokenizer/model/gpt-4o')
  const { functionCallingTestCases: cases } = require('gpt-tokenizer/fixtures/functionCallingTestCases')
  t.true(cases.length > 20)
  for (const request of cases)
    t.is(ours.countChatCompletionTokens(request), theirs.countChatCompletionTokens(request), JSON.stringify(request))
  for (const message of [{ content: [{ type: 'text', text: 'a' }] }, { tool_calls: [{}] }]) {
    const { code, message: words } = fault(() => ours.countChatCompletionTokens({ messages: [message] }))
    t.regex(`${code} ${words}`, /^ERR_INVALID_ARGUMENT messages\[0\].*estimateChatTokens/)
  }
})

/** ava's `throws` takes no error of another context. */
function fault(call) {
  try {
    call()
  } catch (error) {
    return error
  }
  return {}
}

test('what a bundle cannot do has a typed error that names the fix', async (t) => {
  const contents = "export * from 'js-tiktoken/lite'\nexport { init } from 'lexmill/web'"
  const { getEncoding, init, Tiktoken } = await inBareContext(contents)
  const words = (call) => `${fault(call).code} ${fault(call).message}`
  t.regex(
    words(() => getEncoding('gpt2')),
    /^ERR_UNKNOWN_MODEL .*import 'lexmill\/web\/r50k_base'/,
  )
  const table = { ...FOREIGN, pat_str: '.' }
  t.regex(
    words(() => new Tiktoken(table)),
    /^ERR_NEEDS_FULL_ENGINE .*await init\(\) from 'lexmill\/web'/,
  )
  await init()
  t.deepEqual([...new Tiktoken(table).encode('the')], new (require('js-tiktoken').Tiktoken)(table).encode('the'))

  // The import alone does not fail, so that a page that never counts still runs.
  const both = "export * from 'js-tiktoken/lite'\nexport { encode } from 'gpt-tokenizer/encoding/gpt2'"
  const without = await inBareContext(both, { WebAssembly: undefined })
  for (const call of [() => new without.Tiktoken(FOREIGN), () => without.encode('a')])
    t.regex(words(call), /^ERR_NO_BINARY .*WebAssembly/)
})

test('tokenizers needs Node, which the build or the import says', async (t) => {
  await t.throwsAsync(bundle("export { Tokenizer } from 'lexmill/tokenizers'"), { message: /tokenizers-needs-node/ })
  const { code, message } = await inBareContext("import 'tokenizers'").catch((error) => error)
  t.regex(`${code} ${message}`, /^ERR_NEEDS_NODE .*lexmill\/web/)
})
