// Results own their memory, and inputs are free to change as soon as a call returns.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { collect, difference, streamedIds } from '../support/compare.ts'
import { tiktoken } from '../support/reference.ts'

const gpt2 = Tokenizer.fromPretrained('gpt2')
const transfer = (array) => structuredClone(array, { transfer: [array.buffer] })

for (const [size, repeats] of Object.entries({ short: 2, long: 30_000 })) {
  const text = 'Hello, wide world. '.repeat(repeats)
  const ids = tiktoken('gpt2').encode_ordinary(text)

  test(`each ${size} result has a buffer of its own, which can be transferred`, async (t) => {
    const results = [
      gpt2.encode(text),
      gpt2.encode(text),
      await gpt2.encodeAsync(text),
      ...(await gpt2.encodeBatch([text, text])),
      ...gpt2.encodeBatchSync([text, text]),
      ...Object.values(await gpt2.encodeBatchFlat([text, text])),
      ...(await collect(gpt2.encodeStream([text, text]))),
      await gpt2.countBatch([text]),
      gpt2.decodeBytes(ids),
      gpt2.idToBytes(995),
    ]
    const copies = results.map((result) => result.slice())
    for (const [at, result] of results.entries()) {
      t.is(result.buffer.byteLength, result.byteLength, `result ${at}`)
      t.is(difference(transfer(result), copies[at]), undefined, `result ${at}`)
      t.is(result.length, 0, `result ${at} was moved, not copied`)
    }
    t.is(difference(gpt2.encode(text), ids), undefined)
  })

  for (const [fate, spoil] of Object.entries({ overwritten: (array) => array.fill(0), detached: transfer })) {
    test(`a ${size} input may be ${fate} right after an async call`, async (t) => {
      const [bytes, ownIds] = [new TextEncoder().encode(text), ids.slice()]
      const [texts, batch] = [[bytes, text], [ownIds]]
      const pending = Promise.all([
        gpt2.encodeAsync(bytes),
        gpt2.encodeBatch(texts),
        gpt2.encodeBatchFlat([bytes]),
        gpt2.countBatch(texts),
        gpt2.decodeBatch(batch),
      ])
      spoil(bytes)
      spoil(ownIds)
      texts.length = batch.length = 0
      const [single, [first, second], flat, counts, [decoded]] = await pending
      for (const result of [single, first, second, flat.ids]) t.is(difference(result, ids), undefined)
      t.deepEqual([...counts], [ids.length, ids.length])
      t.is(difference(decoded, text), undefined)
    })
  }

  test(`the source of a ${size} stream may reuse its buffer`, async (t) => {
    function* parts() {
      const [all, room] = [Buffer.from(text), Buffer.alloc(repeats + 3)]
      for (let at = 0; at < all.length; at += room.length) yield room.subarray(0, all.copy(room, 0, at))
    }
    t.is(difference(await streamedIds(gpt2.encodeStream(parts())), ids), undefined)
  })
}
