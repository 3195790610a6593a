// What a busy process does to lexmill: many workers, work that is cut short, a full disk, and a million calls.

import { spawnSync } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { ENTRY, evaluate } from '../support/child.ts'
import { jsonLines, prose } from '../support/corpus.ts'
import { tempFolder } from '../support/data.ts'
import { tiktoken } from '../support/reference.ts'
import { fixture } from '../support/small-models.ts'

const LEXMILL = `require(${JSON.stringify(ENTRY)})`

/** The source of a worker that runs the body of an async function, and posts what it returns. */
function worker(body, data = 'undefined') {
  const source = `const { pack, Tokenizer, Trainer } = ${LEXMILL}
    const { parentPort, workerData } = require('node:worker_threads')
    ;(async () => { ${body} })().then((result) => parentPort.postMessage(result))`
  return `new (require('node:worker_threads').Worker)(${JSON.stringify(source)}, { eval: true, workerData: ${data} })`
}

test.serial('sixteen workers load and use tokenizers at once', async (t) => {
  const [text, names] = [prose(3, 300).join('\n'), ['gpt2', 'cl100k_base', 'o200k_base', 'p50k_base']]
  const each = `const [name, text] = workerData
    const results = new Set()
    for (let round = 0; round < 10; round++) {
      const tokenizer = Tokenizer.fromPretrained(name, round % 2 ? { cacheBytes: 4096 * round } : {})
      const all = [tokenizer.encode(text), await tokenizer.encodeAsync(text), ...tokenizer.encodeBatchSync([text, text])]
      for (const ids of all) results.add(tokenizer.decode(ids) === text && ids.join())
      Tokenizer.fromFile(${JSON.stringify(fixture('unigram.json'))}).encode(text)
    }
    return [...results]`
  const results = await evaluate(`const [text, names] = ${JSON.stringify([text, names])}
    const one = async (_, at) => (await require('node:events').once(${worker(each, '[names[at % 4], text]')}, 'message'))[0]
    return Promise.all(Array.from({ length: 16 }, one))`)
  t.deepEqual(
    results,
    Array.from({ length: 16 }, (_, at) => [
      tiktoken(names[at % 4])
        .encode_ordinary(text)
        .join(),
    ]),
  )
})

/** Starts each kind of long work, none of which would end soon, and waits until all are under way. */
const LONG_WORK = `const [gpt2, text] = [Tokenizer.fromPretrained('gpt2'), ' word'.repeat(200_000)]
  const endless = function* () { for (;;) yield text }
  const underWay = (start) => new Promise((onProgress) => start(onProgress))
  gpt2.encodeBatch(Array(5000).fill(text))
  await Promise.all([
    underWay((onProgress) => new Trainer({ vocabSize: 300, onProgress }).addTexts(endless())),
    underWay((onProgress) => pack(gpt2, Array(50_000).fill('a.jsonl'), { out: 'out-' + require('node:worker_threads').threadId, shardTokens: 1e5, onProgress })),
    underWay(async (next) => { for await (const ids of gpt2.encodeStream(endless())) next() }),
  ])`

test.serial('a worker is terminated in the middle of batches, streams, training and packing', async (t) => {
  const cwd = tempFolder(t, { 'a.jsonl': jsonLines(prose(1, 2000)) })
  const documents = await evaluate(
    `for (let round = 0; round < 3; round++) {
      const worker = ${worker(LONG_WORK)}
      await require('node:events').once(worker, 'message')
      await worker.terminate()
    }
    // A worker's native work ends, and frees its folder, a moment after the worker does.
    for (let tries = 1; ; tries++) {
      try {
        return (await ${LEXMILL}.pack(Tokenizer.fromPretrained('gpt2'), 'a.jsonl', { out: 'out-3', overwrite: true })).documents
      } catch (error) {
        if (tries === 100 || !error.message.includes('another run')) throw error
        await require('node:timers/promises').setTimeout(100)
      }
    }`,
    { cwd },
  )
  t.is(documents, 2000)
})

test.serial('process.exit in the middle of the same work is clean', async (t) => {
  const cwd = tempFolder(t, { 'a.jsonl': jsonLines(prose(1, 2000)) })
  const body = `const { pack, Trainer } = ${LEXMILL}; ${LONG_WORK}; require('node:fs').writeSync(1, '"bye"'); process.exit(0)`
  t.is(await evaluate(body, { cwd }), 'bye')
  t.false(readdirSync(join(cwd, 'out-0')).includes('manifest.json'))
})

/** Gives a process a disk of 200 KB at ./disk, which no other process sees. */
const SMALL_DISK = [
  'unshare',
  '--mount',
  'sh',
  '-c',
  'mkdir -p disk && mount -t tmpfs -o size=200k none disk && exec "$@"',
  '-',
]
/** Where that is not allowed, a cap on the size of files fails the same writes. */
const SMALL_FILES = ['bash', '-c', 'mkdir -p disk && ulimit -f 200 && exec "$@"', '-']

test.serial('a full disk fails a save, and leaves the old file whole and nothing else', async (t) => {
  const cwd = tempFolder(t, { 'a.jsonl': jsonLines(prose(1, 5000)) })
  const canMount = spawnSync(SMALL_DISK[0], [...SMALL_DISK.slice(1), 'true'], { cwd }).status === 0
  const [faults, left, ids] = await evaluate(
    `const { pack, Trainer } = ${LEXMILL}
    const [small, gpt2] = [Tokenizer.fromFile(${JSON.stringify(fixture('bpe.json'))}), Tokenizer.fromPretrained('gpt2')]
    const trainer = new Trainer({ vocabSize: 300, split: 'none' })
    await trainer.addTexts([require('node:crypto').randomBytes(500_000).toString('hex')])
    small.save('disk/a.lexmill')
    const faults = []
    for (const write of [() => gpt2.save('disk/a.lexmill'), () => gpt2.save('disk/'), () => trainer.saveCounts('disk/a.lexmill'), () => pack(gpt2, 'a.jsonl', { out: 'disk/out', dtype: 'uint32' })]) {
      try { await write() } catch (error) { faults.push([error.code, /space|is full|too large/i.test(error.message)]) }
    }
    const left = require('node:fs').readdirSync('disk', { recursive: true }).filter((name) => !/^out(.manifest.partial.json)?$/.test(name))
    return [faults, left, [...Tokenizer.fromFile('disk/a.lexmill').encode('some text')]]`,
    { cwd, launcher: canMount ? SMALL_DISK : SMALL_FILES },
  )
  t.deepEqual([faults, left], [Array(4).fill(['ERR_FILE', true]), ['a.lexmill']])
  t.deepEqual(ids, [...Tokenizer.fromFile(fixture('bpe.json')).encode('some text')])
})

test.serial("fs calls do not wait for the pool, even with one thread of libuv's", async (t) => {
  const order = await evaluate(
    `const [controller, order] = [new AbortController(), []]
    const texts = Array(100_000).fill(' word'.repeat(200_000))
    const busy = Tokenizer.fromPretrained('gpt2').countBatch(texts, controller).catch((error) => order.push(error.code))
    for (let round = 0; round < 50; round++) await require('node:fs').promises.readFile('package.json')
    order.push('read')
    controller.abort()
    await busy
    return order`,
    { env: { UV_THREADPOOL_SIZE: '1' } },
  )
  t.deepEqual(order, ['read', 'ERR_ABORTED'])
})

test.serial('a million mixed calls grow memory by under 5% after a warm-up', async (t) => {
  const [warm, last] = await evaluate(
    `const lines = ${JSON.stringify(prose(2, 200))}
    const [llama, bert] = [Tokenizer.fromPretrained('llama3', { cacheBytes: 1 << 20 }), Tokenizer.fromFile(${JSON.stringify(fixture('wordpiece.json'))}, { cacheBytes: 1 << 20 })]
    const [ids, out] = [llama.encode(lines[0]), new Uint32Array(1000)]
    const often = [
      (text) => llama.encode(text),
      (text) => llama.encodeInto(text, out),
      (text) => bert.count(text),
      (text) => llama.fits(text, 10),
      (text) => bert.encodeDetailed(text).offsets,
      () => llama.decode(ids),
      () => llama.streamDecoder({ stop: ['END'] }).push(ids),
    ]
    const seldom = [
      (text) => llama.encodeBatch([text, text]),
      (text) => bert.encodeForModel([text]),
      (text) => llama.encodeChat([{ role: 'user', content: text }]),
      (text) => llama.chunk(text, { maxTokens: 12 }),
      async (text) => { for await (const part of llama.encodeStream([text, text])) break },
      (text) => llama.encodeAsync(text, { signal: AbortSignal.abort() }).catch(() => {}),
      () => llama.decodeBatch([ids, [1e7]]).catch(() => {}),
      () => Tokenizer.fromPretrained('llama3'),
    ]
    const samples = []
    for (let call = 1; call <= 1_250_000; call++) {
      const text = lines[call % 200] + call.toString(36)
      if (call % 25 > 0) often[call % often.length](text)
      else await seldom[(call / 25) % seldom.length](text)
      if (call % 5000 === 0) samples.push(process.memoryUsage.rss())
      if (call % 50_000 === 0) gc()
    }
    // The collector makes a sawtooth, so its peaks are compared.
    return [Math.max(...samples.slice(0, 50)), Math.max(...samples.slice(-50))]`,
    // Left alone, V8 takes millions of calls to grow its young generation, and to collect its old one even once.
    { flags: ['--min-semi-space-size=16', '--expose-gc'] },
  )
  t.log(`${(warm / 1e6).toFixed(1)} MB, and then ${(last / 1e6).toFixed(1)} MB`)
  t.true(last < 1.05 * warm)
})
