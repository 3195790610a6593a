// decode, decodeBytes and decodeBatch, with their options and their errors.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { difference, failure } from '../support/compare.ts'
import { tiktoken } from '../support/reference.ts'
import { seeded } from '../support/text.ts'

const cl100k = Tokenizer.fromPretrained('cl100k_base')
const [HELLO, WORLD, END, GAP] = [9906, 1917, 100257, 100270]

test('random ids decode as in tiktoken, with U+FFFD for broken characters', async (t) => {
  const random = seeded(9)
  // The first ids are the single bytes.
  const id = () => random.below(random.pick([256, 100_256]))
  const batch = Array.from({ length: 3000 }, (_, at) => Uint32Array.from({ length: at === 5 ? 100_000 : at % 20 }, id))
  const bytes = batch.map((ids) => Buffer.from(tiktoken('cl100k_base').decode(ids)))
  const hex = (all) => all.map((some) => Buffer.from(some).toString('hex'))
  t.is(difference(hex(batch.map((ids) => cl100k.decodeBytes(ids))), hex(bytes)), undefined)
  t.is(
    difference(
      batch.map((ids) => cl100k.decode(ids)),
      bytes.map(String),
    ),
    undefined,
  )
  t.is(difference(await cl100k.decodeBatch(batch), bytes.map(String)), undefined)
})

test('ids may come in any kind of array', async (t) => {
  const ids = [HELLO, WORLD]
  const kinds = [
    ...[Array, Uint32Array, Int32Array, Uint16Array, Int16Array].map((Kind) => Kind.from(ids)),
    BigInt64Array.from(ids, BigInt),
    Uint32Array.of(0, ...ids, 0).subarray(1, 3),
    { length: 2, ...ids },
  ]
  for (const kind of kinds) t.is(cl100k.decode(kind), 'Hello world')
  t.deepEqual(
    await cl100k.decodeBatch(kinds),
    kinds.map(() => 'Hello world'),
  )
  t.deepEqual([cl100k.decode([]), await cl100k.decodeBatch([]), await cl100k.decodeBatch([[]])], ['', [], ['']])
})

test('nothing is cleaned up: spaces before punctuation, a byte-order mark and NUL all stay', (t) => {
  const gpt2 = Tokenizer.fromPretrained('gpt2')
  for (const text of ['wait , what !', '\ufeffa\0b']) t.is(gpt2.decode(gpt2.encode(text)), text)
})

const DECODERS = {
  decode: (ids, options) => cl100k.decode(ids, options),
  decodeBytes: (ids, options) => Buffer.from(cl100k.decodeBytes(ids, options)).toString(),
  decodeBatch: async (ids, options) => (await cl100k.decodeBatch([[HELLO], ids], options))[1],
  streamDecoder(ids, options) {
    const decoder = cl100k.streamDecoder(options)
    return Array.from(ids, (id) => decoder.push(id)).join('') + decoder.flush()
  },
}

for (const [name, decode] of Object.entries(DECODERS)) {
  test(`${name} names a bad id, or skips it on request`, async (t) => {
    for (const id of [GAP, 100277, -1, 1.5, NaN, Infinity, 2 ** 32 - 1, 2 ** 32 + HELLO]) {
      const naming = (message) => message.includes(String(id))
      await t.throwsAsync(async () => decode([HELLO, id]), failure('ERR_UNKNOWN_TOKEN_ID', naming))
      t.is(await decode([HELLO, id, WORLD], { unknownIds: 'skip' }), 'Hello world')
    }
    for (const ids of [Int32Array.of(-1), BigInt64Array.of(-1n)]) {
      await t.throwsAsync(async () => decode(ids), failure('ERR_UNKNOWN_TOKEN_ID', /-1/))
    }
  })

  test(`${name} takes skipSpecialTokens and ignoreIds`, async (t) => {
    t.is(await decode([HELLO, END, WORLD]), 'Hello<|endoftext|> world')
    t.is(await decode([HELLO, END, WORLD], { skipSpecialTokens: true }), 'Hello world')
    t.is(await decode([-100, HELLO, GAP, WORLD, END], { ignoreIds: [-100, GAP, WORLD] }), 'Hello<|endoftext|>')
  })
}

test('spaces are cleaned up on request, by the calls that give a whole text', async (t) => {
  const gpt2 = Tokenizer.fromPretrained('gpt2')
  const ids = gpt2.encode("wait , what ! I do n't , we 've : ' a ' .")
  const [options, expected] = [{ cleanUpSpaces: true }, "wait, what! I don't, we've :'a '."]
  t.deepEqual([gpt2.decode(ids, options), ...(await gpt2.decodeBatch([ids], options))], [expected, expected])
  t.throws(() => gpt2.streamDecoder(options), failure('ERR_INVALID_ARGUMENT', /cleanUpSpaces/))
})
