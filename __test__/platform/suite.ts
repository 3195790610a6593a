// What could differ between platforms, in one process with no test runner, so that it also runs under an emulator.
//
// Usage, in the package's folder: node suite.cjs DATA [DIGESTS]
// DATA has real models and their answers. It prints digests of what it has trained, which must equal DIGESTS.

import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import fs from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join, resolve, sep, toNamespacedPath } from 'node:path'
import { pathToFileURL } from 'node:url'
import { Worker } from 'node:worker_threads'
import { gunzipSync } from 'node:zlib'

import { startHub } from '../support/hub-server.ts'

const ENTRY = resolve('dist/index.js')
const { Tokenizer, Trainer, pack, readCorpus } = createRequire(ENTRY)(ENTRY)
const [data, expectedDigests] = process.argv.slice(2)
const PLAIN = { addSpecialTokens: false }

const recorded = (...path) => JSON.parse(gunzipSync(fs.readFileSync(join(data, 'expected', ...path))))
const namesIn = (...path) => (fs.existsSync(join(data, ...path)) ? fs.readdirSync(join(data, ...path)) : [])
const texts = recorded('texts.json.gz')
const book = fs.readFileSync(join(data, 'corpus/small/botchan.txt'), 'utf8').slice(1).split('\r\n').filter(Boolean)
const o200k = Tokenizer.fromPretrained('o200k_base')
const answers = recorded('tiktoken', 'o200k_base.json.gz').map((row) => row.plainIds)
const same = (ids, expected, what?) => assert.equal(`${ids}`, `${expected}`, what)
// Spaces, and letters that no code page has together.
const folder = fs.mkdtempSync(join(tmpdir(), 'lex mill é潮🦊 '))
const digests = []

function open(format, name) {
  if (format === 'tiktoken') return Tokenizer.fromPretrained(name)
  const [inside, start] = format === 'huggingface' ? [[format, name], 'tokenizer.json'] : [[format], `${name}.`]
  const file = namesIn('models', ...inside).find((one) => one.startsWith(start))
  return Tokenizer.fromFile(join(data, 'models', ...inside, file), { config: false })
}

const checks = {
  'every model gives its recorded ids and text'() {
    let models = 0
    for (const format of namesIn('expected').filter((name) => !name.includes('.'))) {
      for (const file of namesIn('expected', format)) {
        const [tokenizer, rows] = [open(format, file.replace('.json.gz', '')), recorded(format, file)]
        for (const [at, { ids, plainIds, decoded }] of (rows.rows ?? rows).entries()) {
          const what = `${format}/${file}, text ${at}`
          if (plainIds) same(tokenizer.encode(texts[at], PLAIN), plainIds, what)
          if (ids) same(tokenizer.encode(texts[at], { parseSpecialTokens: true }), ids, what)
          if (typeof decoded === 'string') assert.equal(tokenizer.decode(ids ?? plainIds), decoded, what)
        }
        models++
      }
    }
    assert(models >= 40)
    return `${models} models`
  },

  async 'batches, one large text and a stream'() {
    const [many, expected] = [texts, answers].map((all) => Array(8).fill(all).flat())
    same((await o200k.encodeBatch(many)).join('|'), expected.join('|'))
    same(o200k.encodeBatchSync(many).join('|'), expected.join('|'))
    const [lines, streamed] = [book.map((line) => `${line}\n`), []]
    const whole = o200k.encode(lines.join(''))
    same(await o200k.encodeAsync(lines.join('')), whole)
    for await (const ids of o200k.encodeStream(lines)) streamed.push(...ids)
    same(streamed, whole)
  },

  async workers() {
    const source = `const { workerData: [entry, texts], parentPort } = require('node:worker_threads')
      parentPort.postMessage(require(entry).Tokenizer.fromPretrained('o200k_base').encodeBatchSync(texts).join('|'))`
    const ask = () =>
      new Promise((done, fail) =>
        new Worker(source, { eval: true, workerData: [ENTRY, texts] }).on('message', done).on('error', fail),
      )
    for (const ids of await Promise.all([ask(), ask(), ask()])) same(ids, answers.join('|'))
  },

  'the built-in templates have plain newlines'() {
    const messages = [{ role: 'user', content: 'Hi' }]
    const text = ['llama3', 'deepseek_v3', 'o200k_harmony']
      .map((name) => Tokenizer.fromPretrained(name).applyChatTemplate(messages, { now: new Date(2026, 0, 15) }))
      .join('')
    assert.doesNotMatch(text, /\r/)
    digests.push(text)
  },

  "a pattern's effort is limited, and long runs are within the limit"() {
    const splitting = (Regex) =>
      Tokenizer.fromDefinition({
        pre_tokenizer: { type: 'Split', pattern: { Regex }, behavior: 'Isolated', invert: false },
        model: { type: 'WordLevel', vocab: { '?': 0 }, unk_token: '?' },
      })
    // The back reference keeps it on the regex engine.
    assert.throws(() => splitting('(x+x+)+y\\1?').encode(`${'x'.repeat(60)} y`), { code: 'ERR_PATTERN_LIMIT' })
    const words = splitting(' ?[\\p{L}\\p{M}]+|\\s+(?!\\S)|\\s+|(\\x01)\\1|\\S')
    assert.equal(words.count(`${' '.repeat(1e6)}${'é'.repeat(1e6)}`), 2)
    const [text, start] = [book.join(' ').repeat(4), performance.now()]
    words.count(text)
    return `a regex splits at ${(text.length / 1000 / (performance.now() - start)).toFixed(1)} MB/s`
  },

  async 'training, and saving over a file that is open'() {
    const [corpus, path] = [join(folder, 'a book.txt'), join(folder, 'モデル', 'tokenizer.lexmill')]
    fs.writeFileSync(corpus, book.join('\r\n'))
    let earlier
    for (const model of ['bpe', 'unigram', 'wordpiece']) {
      const trainer = new Trainer({ model, vocabSize: 1000 })
      await trainer.addFiles(corpus)
      const trained = await trainer.train()
      const reader = earlier && fs.openSync(path, 'r')
      trained.save(path)
      if (reader) fs.closeSync(reader)
      // The one that came from the replaced file is untouched.
      if (earlier) same(earlier.tokenizer.encode(book[9]), earlier.ids)
      earlier = { tokenizer: Tokenizer.fromFile(path), ids: trained.encode(book[9]) }
      same(earlier.tokenizer.encode(book[9]), earlier.ids)
      digests.push(trained.listTokens().map(({ token }) => token))
    }
    assert.deepEqual(fs.readdirSync(join(folder, 'モデル')), ['tokenizer.lexmill'])
  },

  async 'packing, by each way of writing a path'() {
    const corpus = join(folder, 'données')
    fs.mkdirSync(corpus)
    fs.writeFileSync(join(corpus, 'part 0.jsonl'), book.map((text) => JSON.stringify({ text })).join('\r\n'))
    fs.writeFileSync(join(corpus, '_SUCCESS'), '')
    const expected = book.flatMap((line) => [...o200k.encode(line), o200k.eosId])
    const ways = [
      (path) => path,
      (path) => path.replaceAll(sep, '/'),
      (path) => path + sep,
      toNamespacedPath,
      pathToFileURL,
    ]
    for (const [at, way] of ways.entries()) {
      const out = join(folder, `shards ${at}`)
      for (const overwrite of [false, true]) {
        const { shards } = await pack(o200k, way(corpus), { out: way(out), shardTokens: 30_000, overwrite })
        const bytes = Buffer.concat(shards.map(({ file }) => fs.readFileSync(join(out, file))))
        same(new Uint32Array(Uint8Array.from(bytes).buffer), expected)
      }
      Tokenizer.fromFile(join(folder, 'モデル')).save(way(join(folder, `model ${at}`) + sep))
      assert.equal((await Tokenizer.load(way(join(folder, `model ${at}`)))).modelType, 'wordpiece')
    }
  },

  async 'compressed corpora and kept files'() {
    const rows = []
    for (const name of fs.readdirSync('__test__/fixtures/corpus').filter((one) => /^(?!chats).*parquet$/.test(one))) {
      for await (const some of readCorpus(join('__test__/fixtures/corpus', name))) rows.push(...some)
    }
    assert(rows.length > 100)
    const kept = fs.readdirSync('__test__/fixtures/version-1').filter((name) => name.endsWith('.lexmill'))
    digests.push(
      rows,
      kept.sort().map((name) => `${Tokenizer.fromFile(join('__test__/fixtures/version-1', name)).encode(book[9])}`),
    )
  },

  async "the hub's cache, with links and with none"() {
    const hub = await startHub()
    hub.commit('a/b', { 'tokenizer.json': fs.readFileSync(join(data, 'models/huggingface/gpt2/tokenizer.json')) })
    for (const disabled of ['0', '1']) {
      process.env.HF_HUB_DISABLE_SYMLINKS = disabled
      for (const offline of [false, true]) {
        const options = { endpoint: hub.url, cacheDir: join(folder, `cache ${disabled}`), offline, token: false }
        same((await Tokenizer.fromHub('a/b', options)).encode('Hello world'), [15496, 995])
      }
    }
    await hub.close()
  },
}

async function main() {
  for (const [name, check] of Object.entries(checks)) {
    const note = await check()
    console.log(`ok  ${name}${note ? `: ${note}` : ''}`)
  }
  const all = digests.map((one) => createHash('sha256').update(JSON.stringify(one)).digest('hex').slice(0, 8)).join('-')
  if (expectedDigests) assert.equal(all, expectedDigests)
  fs.rmSync(folder, { recursive: true })
  console.log(`passed on ${process.platform} ${process.arch} with ${all}`)
}

void main()
