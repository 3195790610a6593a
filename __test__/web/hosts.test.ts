// lexmill/web where fetch is not a page's: in an extension, on a disk, and in workerd. Ids are compared with the addon's.

import { cpSync, mkdirSync, writeFileSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

import test from 'ava'

import { chromiumPath } from '../../scripts/web/testers.ts'
import { Tokenizer } from '../../dist/index.js'
import { ROOT } from '../support/child.ts'
import { dataBytes, tempFolder, testWith } from '../support/data.ts'
import { startHub } from '../support/hub-server.ts'
import { serve } from './support.ts'
import { inWorkerd } from './workerd.ts'

const TEXT = 'The Tides turn'
/** Its config changes the ids, so a load that misses it shows. */
const BERT = {
  'vocab.txt': '[PAD]\n[UNK]\n[CLS]\n[SEP]\n[MASK]\nthe\ntide\n##s\nturn\n',
  'tokenizer_config.json': '{ "tokenizer_class": "BertTokenizer", "do_lower_case": false }',
}
const idsOnDisk = (t) => Tokenizer.fromFile(tempFolder(t, BERT)).encode(TEXT).join()

/** The source of a function that gives a source's ids, or its error. */
const OUTCOME = `(source, options) => load(source, options).then(
  (tokenizer) => tokenizer.encode('${TEXT}').join(), ({ code, message }) => code + ' ' + message)`

async function gatedHub(t) {
  const hub = await startHub({ lfsFrom: 10 })
  t.teardown(hub.close)
  hub.commit('a/gated', BERT, { gated: true })
  return hub
}

/** What the store behind the hub's redirects was sent. */
const sentToStore = (hub) => hub.requests.filter(({ side }) => side !== 'hub').map((one) => one.authorization)

test('in a Chromium extension, a packaged folder loads, and so does a gated repository', async (t) => {
  const manifest = {
    manifest_version: 3,
    name: 'Counter',
    version: '1',
    background: { service_worker: 'background.js', type: 'module' },
    host_permissions: ['http://127.0.0.1/*'],
    content_security_policy: { extension_pages: "script-src 'self' 'wasm-unsafe-eval'" },
  }
  const folder = tempFolder(t, {
    'manifest.json': JSON.stringify(manifest),
    'background.js': `import { load } from './web/index.mjs'\nimport './web/engine.mjs'\nself.outcome = ${OUTCOME}`,
  })
  cpSync(join(ROOT, 'dist/web'), join(folder, 'web'), { recursive: true })
  mkdirSync(join(folder, 'bert'))
  for (const [name, text] of Object.entries(BERT)) writeFileSync(join(folder, 'bert', name), text)
  const context = await require('playwright-core').chromium.launchPersistentContext(tempFolder(t), {
    executablePath: chromiumPath(),
    args: [`--disable-extensions-except=${folder}`, `--load-extension=${folder}`],
  })
  t.teardown(() => context.close())
  const worker = context.serviceWorkers()[0] ?? (await context.waitForEvent('serviceworker'))
  const outcome = (...args) => worker.evaluate(`outcome(...${JSON.stringify(args)})`)
  while (await worker.evaluate("typeof outcome === 'undefined'"));

  t.is(await outcome('/bert/'), idsOnDisk(t))
  t.is(await outcome('/bert/vocab.txt'), idsOnDisk(t))
  t.regex(await outcome('/none/'), /^ERR_FILE .*no tokenizer files/)
  t.regex(await outcome('/bert/tokenizer.json'), /^ERR_FILE .*tokenizer.json: there is no such file/)
  const hub = await gatedHub(t)
  t.is(await outcome('a/gated', { endpoint: hub.url, token: hub.token }), idsOnDisk(t))
  t.deepEqual(sentToStore(hub), [undefined, undefined])
})

/** Node's fetch takes no files. These stand in for those that do; `npm run check:install` has the real Bun and Deno. */
const FILE_FETCHERS = {
  Bun: (url) => readFile(url).then((bytes) => new Response(bytes)),
  Electron: (url) => FILE_FETCHERS.Bun(url).catch(() => Promise.reject(new TypeError('Failed to fetch'))),
}

async function loadWith(t, fetcher) {
  const real = globalThis.fetch
  globalThis.fetch = fetcher
  t.teardown(() => (globalThis.fetch = real))
  return (await import('../../dist/web/index.mjs')).load
}

for (const [name, fetcher] of Object.entries(FILE_FETCHERS)) {
  test(`with a fetch like ${name}'s, a file: URL brings its configs`, async (t) => {
    const load = await loadWith(t, fetcher)
    const folder = pathToFileURL(`${tempFolder(t, BERT)}/`)
    for (const source of [folder, `${folder}vocab.txt`]) t.is((await load(source)).encode(TEXT).join(), idsOnDisk(t))
    t.not((await load(`${folder}vocab.txt`, { config: false })).encode(TEXT).join(), idsOnDisk(t))
    await t.throwsAsync(load(`${folder}tokenizer.json`), { code: 'ERR_FILE', message: /no such file/ })
  })
}

const QWEN = 'models/huggingface/qwen3'

testWith(QWEN)("a file: URL of qwen3's tokenizer.json has the config's end token and template", async (t) => {
  const folder = tempFolder(t, {
    'tokenizer.json': dataBytes(`${QWEN}/tokenizer.json.gz`),
    'tokenizer_config.json': dataBytes(`${QWEN}/tokenizer_config.json`),
  })
  const load = await loadWith(t, FILE_FETCHERS.Bun)
  const tokenizer = await load(pathToFileURL(join(folder, 'tokenizer.json')))
  t.is(tokenizer.eosId, 151_645)
  t.regex(tokenizer.applyChatTemplate([{ role: 'user', content: 'a' }]), /^<\|im_start\|>user\na/)
})

test('a local config that cannot be read is not taken for absent', async (t) => {
  const load = await loadWith(t, FILE_FETCHERS.Bun)
  const folder = tempFolder(t, { 'vocab.txt': BERT['vocab.txt'] })
  mkdirSync(join(folder, 'tokenizer_config.json'))
  await t.throwsAsync(load(pathToFileURL(join(folder, 'vocab.txt'))), { message: /EISDIR.*config: false/ })
})

test("Node's own fetch takes no files, and the error says what to do", async (t) => {
  const load = await loadWith(t, fetch)
  const folder = pathToFileURL(`${tempFolder(t, BERT)}/`)
  for (const source of [folder, `${folder}vocab.txt`])
    await t.throwsAsync(load(source), { code: 'ERR_FILE', message: /does not fetch files.*pass their bytes/ })
})

test('a token follows a redirect within its origin, and one without end or out of HTTP is refused', async (t) => {
  const load = await loadWith(t, fetch)
  const folder = tempFolder(t, BERT)
  const places = {
    '/moved.txt': '/vocab.txt',
    '/loop.txt': '/loop.txt',
    '/disk.txt': `${pathToFileURL(folder)}/vocab.txt`,
  }
  const { url } = await serve(t, folder, ({ url: path, headers }, response) => {
    if (headers.authorization !== 'Bearer key') return response.writeHead(401).end()
    return path in places && response.writeHead(307, { location: places[path] }).end()
  })
  t.is((await load([`${url}moved.txt`], { token: 'key' })).tokenToId('turn'), 8)
  await t.throwsAsync(load(`${url}loop.txt`, { token: 'key' }), { code: 'ERR_FILE', message: /more than 20 times/ })
  await t.throwsAsync(load(`${url}disk.txt`, { token: 'key' }), { code: 'ERR_FILE', message: /to a file: URL/ })
})

test('in workerd, a fetch at the top of the module names the fix, and a token stays with the hub', async (t) => {
  const hub = await gatedHub(t)
  const program = `import { load } from 'lexmill/web'
    const outcome = ${OUTCOME}
    const options = ${JSON.stringify({ endpoint: hub.url, token: hub.token })}
    const bytes = ${JSON.stringify(Object.values(BERT))}.map((text) => new TextEncoder().encode(text))
    const early = []
    for (const source of ['a/gated', options.endpoint + '/a/', bytes.map((one) => new Blob([one])), bytes])
      early.push(await outcome(source, options))
    export default { fetch: async () => Response.json([...early, await outcome('a/gated', options)]) }`
  // Before 2025-09-01, its fetch sends a request's Authorization header along every redirect.
  const [named, address, blobs, bytes, later] = await inWorkerd(t, ROOT, program, '2025-08-31')
  t.regex(named, /^ERR_HUB .*top of its module: call load\(\) inside the handler/)
  t.regex(address, /^ERR_FILE .*top of its module: call load\(\) inside the handler/)
  t.regex(blobs, /^ERR_FILE .*top of its module/)
  t.deepEqual([bytes, later], [idsOnDisk(t), idsOnDisk(t)])
  t.deepEqual(sentToStore(hub), [undefined, undefined])
})
