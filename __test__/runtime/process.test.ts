// The package in a process: loading it, worker threads, and exiting without help.

import test from 'ava'

import { ENTRY, evaluate } from '../support/child.ts'

const SET_UP = `const [gpt2, text] = [Tokenizer.fromPretrained('gpt2'), ' word'.repeat(500_000)];`

test('require and import give the same classes', async (t) => {
  const same = await evaluate(`const [imported, required] = [await import('lexmill'), require('lexmill')]
    return Object.entries({ Tokenizer, TokenizerError, configure })
      .map(([name, value]) => typeof value === 'function' && imported[name] === value && required[name] === value)`)
  t.deepEqual(same, [true, true, true])
})

test('the process waits for async work, and then exits by itself', async (t) => {
  const lengths = await evaluate(`${SET_UP}
    const ids = await gpt2.encodeAsync(text)
    return [ids.length, (await gpt2.decodeBatch([ids]))[0].length]`)
  t.deepEqual(lengths, [500_000, 2_500_000])
})

test('the process exits after an abort, and with a stream left half read', async (t) => {
  const code = await evaluate(`${SET_UP}
    await gpt2.encodeStream([text, text, text])[Symbol.asyncIterator]().next()
    const controller = new AbortController()
    const pending = gpt2.encodeBatch(Array(20).fill(text), { signal: controller.signal })
    controller.abort()
    return pending.catch((error) => error.code)`)
  t.is(code, 'ERR_ABORTED')
})

test('process.exit during async work is clean', async (t) => {
  const said = await evaluate(`${SET_UP}
    gpt2.encodeBatch(Array(50).fill(text))
    await new Promise(setImmediate)
    require('node:fs').writeSync(1, '"bye"')
    process.exit(0)`)
  t.is(said, 'bye')
})

function startWorker(body) {
  const source = `const { Tokenizer } = require(${JSON.stringify(ENTRY)})
    const { parentPort } = require('node:worker_threads')
    ${SET_UP} ${body}`
  return `new (require('node:worker_threads').Worker)(${JSON.stringify(source)}, { eval: true })`
}

test('worker threads encode beside the main thread, and transfer their ids', async (t) => {
  const worker = startWorker('gpt2.encodeAsync(text).then((ids) => parentPort.postMessage(ids, [ids.buffer]))')
  const results = await evaluate(`${SET_UP}
    const workers = [1, 2, 3].map(async () => (await require('node:events').once(${worker}, 'message'))[0])
    const all = await Promise.all([...workers, gpt2.encodeAsync(text)])
    return all.map((ids) => [ids.length, ...new Set(ids)])`)
  t.deepEqual(results, Array(4).fill([500_000, 1573]))
})

test('a worker that is terminated during async work harms nothing', async (t) => {
  const worker = startWorker(`gpt2.encodeBatch(Array(50).fill(text))
    gpt2.decodeBatch(Array(50).fill(new Uint32Array(100_000)))
    parentPort.postMessage('started')`)
  const count = await evaluate(`${SET_UP}
    for (let round = 0; round < 4; round++) {
      const worker = ${worker}
      await require('node:events').once(worker, 'message')
      await worker.terminate()
    }
    return (await gpt2.encodeAsync(text)).length`)
  t.is(count, 500_000)
})
