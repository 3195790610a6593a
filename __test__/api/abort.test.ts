// Async work can be aborted, and lets the event loop turn.

import { getEventListeners } from 'node:events'

import test from 'ava'

import { Tokenizer, Trainer } from '../../dist/index.js'
import { collect, failure } from '../support/compare.ts'

const gpt2 = Tokenizer.fromPretrained('gpt2')
const ABORTED = { ...failure('ERR_ABORTED'), name: 'AbortError' }
const [SHORT, LONG] = ['Hello world', 'Hello, wide world. '.repeat(1_000_000)]

const CALLS = {
  encodeAsync: (text, options) => gpt2.encodeAsync(text, options),
  encodeBatch: (text, options) => gpt2.encodeBatch([text, text], options),
  encodeBatchFlat: (text, options) => gpt2.encodeBatchFlat([text, text], options),
  countBatch: (text, options) => gpt2.countBatch([text, text], options),
  encodeStream: (text, options) => collect(gpt2.encodeStream([text, text], options)),
  decodeBatch: (text, options) => gpt2.decodeBatch(Array(100).fill(new Uint32Array(text.length >> 7)), options),
}

for (const [name, call] of Object.entries(CALLS)) {
  test.serial(`${name}: a signal that has already fired`, async (t) => {
    const reason = new Error('no longer wanted')
    const error = await t.throwsAsync(call(SHORT, { signal: AbortSignal.abort(reason) }), ABORTED)
    t.is(error.cause, reason)
  })

  // The abort comes from the event loop, so a call that held the loop would finish first.
  test.serial(`${name}: a signal that fires during the work`, async (t) => {
    const controller = new AbortController()
    const pending = call(LONG, { signal: controller.signal })
    setImmediate(() => controller.abort())
    await t.throwsAsync(pending, ABORTED)
    t.deepEqual([...(await gpt2.encodeAsync(SHORT))], [15496, 995])
  })

  test.serial(`${name}: a signal that never fires changes nothing, and keeps no listener`, async (t) => {
    const [{ signal }, text] = [new AbortController(), SHORT.repeat(300)]
    t.deepEqual(await call(text, { signal }), await call(text))
    await new Promise(setImmediate)
    t.deepEqual(getEventListeners(signal, 'abort'), [])
  })
}

test('a stream whose source has stalled is aborted, and the source is told', async (t) => {
  const controller = new AbortController()
  let closed = false
  const iterator = {
    next: () => new Promise(() => setImmediate(() => controller.abort())),
    return: () => new Promise(() => (closed = true)),
  }
  const stream = gpt2.encodeStream({ [Symbol.asyncIterator]: () => iterator }, { signal: controller.signal })
  await t.throwsAsync(collect(stream), ABORTED)
  t.true(closed)
})

test('aborting one call leaves the others alone', async (t) => {
  const controller = new AbortController()
  const doomed = gpt2.encodeAsync(LONG, { signal: controller.signal })
  const other = gpt2.countBatch([' word'.repeat(500_000)])
  controller.abort()
  await t.throwsAsync(doomed, ABORTED)
  t.deepEqual([...(await other)], [500_000])
})

test.serial('any number of calls share a signal with one listener, and all of them stop', async (t) => {
  const controller = new AbortController()
  const options = { signal: controller.signal }
  const trainer = () => new Trainer({ vocabSize: 300 }).addTexts([LONG], options)
  const starts = [...Object.values(CALLS).map((call) => () => call(LONG, options)), trainer]
  const pending = Promise.allSettled(Array.from({ length: 30 }, (_, at) => starts[at % starts.length]()))
  await new Promise(setImmediate)
  t.is(getEventListeners(controller.signal, 'abort').length, 1)
  controller.abort()
  t.deepEqual(new Set((await pending).map(({ reason }) => reason?.code)), new Set(['ERR_ABORTED']))
  t.deepEqual(getEventListeners(controller.signal, 'abort'), [])
})
