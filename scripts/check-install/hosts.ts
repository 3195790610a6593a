// The route `hosts`: with the overrides line, a LangChain program gives what it gives with js-tiktoken itself, wherever it
// is bundled for. It also runs what needs the real Bun, Deno and test runners.

import assert from 'node:assert/strict'
import { readdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

import { installTesters, launchChromium, TESTS } from '../web/testers'
import { NEXT, next } from './host-next'
import { addLangChainProgram, layOut, write } from './host-projects'
import { project, run, step, tool } from './projects'

const LANGCHAIN = ['@langchain/core@1.5.1', '@langchain/textsplitters@1.0.2']
const IMPORT = "import { outcome } from './langchain.mjs'\n"
const HAS_ADDON = "Object.keys(require.cache).some((path) => path.endsWith('.node'))"
const DENO_ENV = { DENO_NO_UPDATE_CHECK: '1' }

const tester = createRequire(join(TESTS, '/'))

/** What this uses of Vite's and of Miniflare's. */
interface Vite {
  build(settings: object): Promise<unknown>
  preview(settings: object): Promise<{ resolvedUrls: { local: string[] }; close(): Promise<void> }>
}
type Miniflare = new (settings: object) => { dispatchFetch(url: string): Promise<Response>; dispose(): Promise<void> }

function onServer(folder: string, runtime: string[]): Record<string, unknown> {
  write(folder, { 'server.mjs': `${IMPORT}console.log(JSON.stringify(await outcome()))\n` })
  return JSON.parse(run(folder, [...runtime, 'server.mjs'], DENO_ENV))
}

async function inVitePage(root: string): Promise<unknown> {
  write(root, {
    'index.html': '<!doctype html><link rel="icon" href="data:,"><script type="module" src="./page.js"></script>',
    'page.js': `${IMPORT}window.outcome = outcome\n`,
  })
  const vite = (await import(pathToFileURL(tester.resolve('vite')).href)) as Vite
  const settings = { root, configFile: false, logLevel: 'error', preview: { host: '127.0.0.1', port: 0 } }
  await vite.build(settings)
  const browser = await launchChromium()
  const server = await vite.preview(settings)
  try {
    const page = await browser.newPage()
    await page.goto(server.resolvedUrls.local[0]!)
    return await page.evaluate('outcome()')
  } finally {
    await browser.close()
    await server.close()
  }
}

async function inWorkerd(folder: string): Promise<unknown> {
  const compatibilityDate = '2026-04-01'
  write(folder, {
    'wrangler.json': JSON.stringify({ name: 'splitter', main: 'worker.js', compatibility_date: compatibilityDate }),
    'worker.js': `${IMPORT}export default { fetch: async () => Response.json(await outcome()) }\n`,
  })
  const env = { WRANGLER_SEND_METRICS: 'false', WRANGLER_HIDE_BANNER: 'true', XDG_CONFIG_HOME: folder }
  run(folder, ['node', tester.resolve('wrangler'), 'deploy', '--dry-run', '--outdir=worker'], env)
  const out = join(folder, 'worker')
  const engines = readdirSync(out).filter((name) => name.endsWith('.wasm'))
  const modules = [
    { type: 'ESModule', path: join(out, 'worker.js') },
    ...engines.map((name) => ({ type: 'CompiledWasm', path: join(out, name) })),
  ]
  const { Miniflare } = tester('miniflare') as { Miniflare: Miniflare }
  const worker = new Miniflare({ modules, modulesRoot: out, compatibilityDate, cf: false, host: '127.0.0.1' })
  try {
    return await (await worker.dispatchFetch('http://localhost/')).json()
  } finally {
    await worker.dispose()
  }
}

/** The config keeps the case, so that 'The' is unknown. Without it the ids would be 2,5,3. */
function fileUrls(folder: string, name: string, runtime: string[]): void {
  write(folder, {
    'bert/vocab.txt': '[PAD]\n[UNK]\n[CLS]\n[SEP]\n[MASK]\nthe\n',
    'bert/tokenizer_config.json': '{ "tokenizer_class": "BertTokenizer", "do_lower_case": false }',
    'files.mjs': `import { load } from 'lexmill/web'
      for (const path of ['bert/', 'bert/vocab.txt', 'bert/tokenizer.json']) {
        const loading = load(new URL(path, import.meta.url))
        console.log(await loading.then((tokenizer) => tokenizer.encode('The').join(), ({ message }) => message))
      }`,
  })
  step(`${name}: a file: URL brings its configs`, () =>
    assert.match(run(folder, [...runtime, 'files.mjs'], DENO_ENV), /^2,1,3\n2,1,3\n.*there is no such file/),
  )
}

/** jsdom sets the condition `browser`. Only on the addon do the drop-ins know a name that `lexmill` registered. */
function runners(thin: string): void {
  const packages = [`js-tiktoken@${thin}`, 'jest@30', 'jest-environment-jsdom@30', 'vitest@3']
  const folder = project('host-runners', packages)
  const body = `test('both are on the addon', () => {
      expect(Tiktoken).toBe(own.Tiktoken)
      const tokenizer = Tokenizer.fromPretrained('gpt2').withSpecialTokens(['<a>'])
      registerModel('mine', tokenizer)
      expect(getEncoding('mine').encode('Hello<a>', 'all').join()).toBe('15496,50257')
    })\n`
  write(folder, {
    'imports.test.mjs': `import { getEncoding, Tiktoken } from 'js-tiktoken'
      import { registerModel, Tokenizer } from 'lexmill'
      import * as own from 'lexmill/tiktoken/lite'\n${body}`,
    'requires.test.cjs': `const { getEncoding, Tiktoken } = require('js-tiktoken')
      const { registerModel, Tokenizer } = require('lexmill')
      const own = require('lexmill/tiktoken/lite')\n${body}`,
    'vitest.config.mjs': "export default { resolve: { conditions: ['browser'] } }\n",
  })
  const jest = ['node', '--experimental-vm-modules', 'node_modules/jest/bin/jest.js', '--env=jsdom']
  step('Jest in jsdom keeps the addon', () => run(folder, jest))
  step('Vitest in jsdom keeps the addon', () =>
    run(folder, ['npx', '--no', '--', 'vitest', 'run', '--globals', '--environment=jsdom']),
  )
}

export async function hosts(): Promise<void> {
  installTesters()
  const originals = project('host-originals', LANGCHAIN)
  addLangChainProgram(originals)
  const original = onServer(originals, ['node'])
  assert(original.whose === 'original' && (original.chunks as string[]).length > 50)
  const expected = { ...original, whose: 'lexmill' }

  const thin = layOut()
  const overrides = { 'js-tiktoken': thin('js-tiktoken') }
  const folder = project('host-override', LANGCHAIN, {}, { overrides })
  addLangChainProgram(folder)
  const page = await inVitePage(folder)
  step('LangChain in a Vite page in Chromium', () => assert.deepEqual(page, expected))
  const worker = await inWorkerd(folder)
  step('LangChain in workerd', () => assert.deepEqual(worker, expected))
  write(folder, { 'addon.cjs': `require('js-tiktoken')\nconsole.log(String(${HAS_ADDON}))\n` })
  for (const [name, runtime] of Object.entries({
    Node: ['node'],
    Bun: [tool('bun')],
    Deno: [tool('deno'), 'run', '-A'],
  })) {
    step(`LangChain in ${name}, on the addon`, () => {
      assert.deepEqual(onServer(folder, runtime), expected)
      assert.equal(run(folder, [...runtime, 'addon.cjs'], DENO_ENV), 'true')
    })
    if (name !== 'Node') fileUrls(folder, name, runtime)
  }
  runners(overrides['js-tiktoken'])

  const others = ['tiktoken', 'gpt-tokenizer'].map((name) => `${name}@${thin(name)}`)
  const app = project('host-next', [...LANGCHAIN, ...NEXT, ...others], {}, { overrides })
  addLangChainProgram(app)
  await next(app, expected)
}
