// lexmill/web as it is built, in Node: its names, and each kind of source. Ids are compared with the recorded ones, or
// with the addon's.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import * as node from '../../dist/index.js'
import { runNode } from '../support/child.ts'
import { rowMismatches } from '../support/compare.ts'
import { dataTest, expectedRows, tempFolder } from '../support/data.ts'
import { bpeFields, gguf } from '../support/gguf.ts'
import { startHub } from '../support/hub-server.ts'
import { fixture } from '../support/small-models.ts'
import { serve } from './support.ts'

const TEXT = 'The Tides turn at 6:45, 潮 🦊'
const bytes = readFileSync(fixture('bpe.json'))
const bpe = node.Tokenizer.fromBytes(bytes)
/** Its config changes the ids, so a load that misses it shows. */
const BERT = {
  'vocab.txt': '[PAD]\n[UNK]\n[CLS]\n[SEP]\n[MASK]\nthe\ntide\n##s\nturn\n',
  'tokenizer_config.json': '{ "tokenizer_class": "BertTokenizer", "do_lower_case": false }',
  'chat_template.jinja': '{% for message in messages %}[{{ message.content }}]{% endfor %}',
}
const CASED = [2, 1, 1, 8]

let web
test.before(async () => (web = await import('../../dist/web/index.mjs')))
const idsOf = async (...args) => (await web.load(...args)).encode(TEXT)
const firstIds = async (...args) => [...(await idsOf(...args)).subarray(0, 4)]

test('it has the names of lexmill, and the same methods', (t) => {
  const names = Object.keys(node).filter((name) => name !== 'default')
  t.deepEqual(Object.keys(web).sort(), [...names, 'init', 'load'].sort())
  t.deepEqual(Object.getOwnPropertyNames(web.Tokenizer.prototype), Object.getOwnPropertyNames(node.Tokenizer.prototype))
  t.deepEqual(Object.keys(require('../../lib/web/parts.ts').FILES), require('../../index.js').builtInNames())
})

test('before a load, the calls that cannot wait name the fix', async (t) => {
  const program = `import { init, listModels, Tokenizer } from 'lexmill/web'
    const fault = (call) => { try { call() } catch ({ code, message }) { console.log(code, message) } }
    fault(() => Tokenizer.fromBytes(new Uint8Array(9)))
    console.log(listModels()[0].name)
    await init()
    fault(() => Tokenizer.fromPretrained('gpt-4'))
    await import('lexmill/web/cl100k_base')
    console.log(Tokenizer.fromPretrained('gpt-4').encode('Hello').join())`
  const { stdout, stderr } = await runNode(['--input-type=module', '-e', program])
  t.regex(
    stdout,
    /^ERR_NO_BINARY .*await load.*\ngpt2\nERR_UNKNOWN_MODEL .*await load\('cl100k_base'\).*\n9906\n$/,
    stderr,
  )
})

for (const [name, record] of Object.entries({
  'gpt-4o': 'tiktoken/o200k_base',
  deepseek_v3: 'huggingface/deepseek-v3',
})) {
  dataTest(`${name} gives the answers of ${record}`, async (t) => {
    t.deepEqual(rowMismatches(await web.load(name), expectedRows(record)), [])
  })
}

test("a model's name decides what an image costs", async (t) => {
  const content = [{ type: 'image_url', image_url: { url: 'https://example.com/a.png', detail: 'low' } }]
  const count = async (name) => (await web.load(name)).countChat([{ role: 'user', content }])
  t.is((await count('gpt-4o-mini')) - (await count('openai/gpt-4o')), 2833 - 85)
})

test('bytes, Blobs, Files, Responses and URLs', async (t) => {
  const { url } = await serve(t, tempFolder(t, { 'a model.json': bytes }))
  const address = `${url}a model.json?v=1`
  const sources = [
    bytes,
    Uint8Array.from(bytes).buffer,
    new Blob([bytes]),
    new File([bytes], 'x'),
    [new File([bytes], 'tokenizer.json')],
  ]
  for (const source of [...sources, new Response(bytes), fetch(address), address, new URL(address), [address]]) {
    t.deepEqual(await idsOf(source), bpe.encode(TEXT))
  }
  t.deepEqual(await idsOf(`data:;base64,${bytes.toString('base64')}`), bpe.encode(TEXT))
})

test("a folder's config counts, on a server and among Files", async (t) => {
  const folder = tempFolder(t, BERT)
  const { url } = await serve(t, folder)
  const files = (lead) => Object.entries(BERT).map(([name, text]) => new File([text], lead + name))
  const weights = Object.assign(new File(['x'], 'bert/model.safetensors'), {
    stream: () => t.fail(),
    slice: () => t.fail(),
  })
  const inner = new File([bytes], 'bert/onnx/tokenizer.json')
  const lists = [files(''), [inner, weights, ...files('bert/')], readdirSync(folder).map((name) => url + name)]
  for (const source of [url, `${url}vocab.txt`, ...lists, Object.values(BERT).map((text) => new Blob([text]))]) {
    t.deepEqual(await firstIds(source), CASED)
    t.is((await web.load(source)).applyChatTemplate([{ role: 'user', content: 'a' }]), '[a]')
  }
  t.deepEqual(await firstIds(`${url}vocab.txt`, { config: false }), [2, 5, 6, 7])
})

test("a folder's generation_config.json is fetched", async (t) => {
  const { url } = await serve(t, tempFolder(t, { ...BERT, 'generation_config.json': '{"eos_token_id": [5, 6]}' }))
  t.deepEqual((await web.load(url)).stopIds, [5, 6])
})

test('a vocab.json brings its merges', async (t) => {
  const [vocab, merges] = [
    Object.fromEntries(bpe.listTokens().map(({ token, id }) => [token, id])),
    bpeFields(bpe).merges,
  ]
  const folder = tempFolder(t, {
    'vocab.json': JSON.stringify(vocab),
    'merges.txt': `#version: 0.2\n${merges.join('\n')}`,
  })
  const { url } = await serve(t, folder)
  for (const source of [url, `${url}vocab.json`])
    t.deepEqual(await idsOf(source), node.Tokenizer.fromFile(folder).encode(TEXT))
})

test('of a GGUF file that never ends, the header is enough', async (t) => {
  const header = gguf({ ...bpeFields(bpe), pre: 'gpt-2' })
  let sent = 0
  const endless = new ReadableStream({ pull: (out) => out.enqueue(sent++ === 0 ? header : new Uint8Array(1 << 16)) })
  t.deepEqual(await idsOf(new Response(endless)), node.Tokenizer.fromBytes(header).encode(TEXT))
  t.true(sent < 64)
  await t.throwsAsync(web.load(new File([header.subarray(0, 500)], 'cut.gguf')), {
    code: 'ERR_INVALID_MODEL',
    message: /cut off/,
  })
})

for (const mirror of [false, true]) {
  test(`a hub ${mirror ? 'with no' : 'with a'} list of files`, async (t) => {
    const hub = await startHub({ mirror, lfsFrom: 50 })
    t.teardown(hub.close)
    const options = { endpoint: hub.url }
    hub.commit('a/bert', { ...BERT, 'model.safetensors': 'x', 'in here/tokenizer.json': bytes })
    hub.commit('a/gated', BERT, { gated: true })
    t.deepEqual(await firstIds('a/bert', options), CASED)
    t.false(hub.downloads().includes('model.safetensors'))
    hub.commit('openai/gpt-oss-20b', BERT)
    t.deepEqual(await firstIds('openai/gpt-oss-20b', options), CASED)
    t.deepEqual(await idsOf('a/bert', { ...options, subfolder: 'in here' }), bpe.encode(TEXT))
    t.deepEqual(
      (await web.Tokenizer.fromHub('a/bert', { ...options, file: 'in here/tokenizer.json' })).encode(TEXT),
      bpe.encode(TEXT),
    )
    await t.throwsAsync(web.load('a/none', options), { code: 'ERR_HUB', message: /check the name/ })
    await t.throwsAsync(web.load('a/gated', options), { code: 'ERR_HUB' })
    t.deepEqual(await firstIds('a/gated', { ...options, token: hub.token }), CASED)
    t.false(hub.requests.some(({ side, authorization }) => side !== 'hub' && authorization))
    hub.intercept = (request, response) => request.url.endsWith('config.json') && response.writeHead(503).end()
    await t.throwsAsync(web.load('a/bert', options), { code: 'ERR_HUB', message: /503/ })
  })
}

test('a load that fails names the cause and the fix', async (t) => {
  const folder = tempFolder(t, { 'cut.json': bytes.subarray(0, 999) })
  writeFileSync(join(folder, 'page.json'), '<!DOCTYPE html><title>An app</title>')
  const { url } = await serve(t, folder, (request) => request.url.includes('silent'))
  for (const [source, code, message, options] of [
    [`${url}none.json?key=secret`, 'ERR_FILE', /none.json: the server answered 404.*deployed$/],
    [`${url}page.json`, 'ERR_FILE', /a web page.*deployed/],
    [`${url}none/`, 'ERR_FILE', /no tokenizer files/],
    [`${url}cut.json`, 'ERR_INVALID_MODEL', /cut.json.*cut off/],
    [`${url}silent.json`, 'ERR_FILE', /raise timeout/, { timeout: 50 }],
    [`${url}silent.json`, 'ERR_ABORTED', /aborted/, { signal: AbortSignal.timeout(50) }],
    ['./tokenizer.json', 'ERR_INVALID_ARGUMENT', /pass its bytes/],
    ['gpt-none', 'ERR_UNKNOWN_MODEL', /o200k_base/],
    [5, 'ERR_INVALID_ARGUMENT', /source must be/],
    [[], 'ERR_INVALID_ARGUMENT', /source must be/],
    [[new File(['a'], 'README.md'), new File(['b'], 'a.py')], 'ERR_UNKNOWN_FORMAT', /no known tokenizer/],
  ]) {
    await t.throwsAsync(web.load(source, options), { instanceOf: web.TokenizerError, code, message })
  }
})

test('a call that needs threads or a disk says so', async (t) => {
  const tokenizer = await web.load(bytes)
  for (const call of [
    () => new web.Trainer({}),
    () => web.configure({ threads: 2 }),
    () => web.readCorpus('a'),
    () => web.pack(tokenizer, 'a', { out: 'b' }),
    () => web.Tokenizer.fromFile('a'),
    () => tokenizer.save('a'),
    () => tokenizer.countFiles('a'),
    () => tokenizer.pushToHub('a/b'),
    () => web.load('a/b', { offline: true }),
  ]) {
    await t.throwsAsync(async () => call(), { code: 'ERR_NEEDS_NODE' })
  }
})
