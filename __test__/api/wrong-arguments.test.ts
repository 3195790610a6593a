// A wrong argument gives a TokenizerError: thrown by a sync method, and as a rejection by an async one.

import { runInNewContext } from 'node:vm'

import test from 'ava'

import { configure, Tokenizer, TokenizerError } from '../../dist/index.js'
import { collect, failure, shown } from '../support/compare.ts'
import { PATTERNS, rankFile, SINGLE_BYTES } from '../support/reference.ts'

const gpt2 = Tokenizer.fromPretrained('gpt2')
const INVALID = failure('ERR_INVALID_ARGUMENT')
const RANKS = Buffer.from(rankFile(SINGLE_BYTES))

const each = (name, values) => values.map((value) => ({ [name]: value }))
const NEVER = [undefined, null, true, {}, Symbol('wrong'), () => {}]
const TEXT = [...NEVER, 5, 5n, ['a'], new Uint16Array(2), new ArrayBuffer(2)]
const TEXTS = [...NEVER, 5, 'text', Buffer.from('a'), Array(2), ...TEXT.map((text) => ['fine', text])]
const IDS = [...NEVER, '12', ['1'], [null], [[1]], Array(2), { length: -1 }]
const COUNT = [null, '3', -1, 1.5, NaN, 3n, {}]
const OPTIONS = [5, 'all', true, []]
const ENCODING = [
  ...OPTIONS,
  ...['addSpecialTokens', 'bos', 'eos', 'reverse'].flatMap((name) => each(name, [1, 'yes'])),
  ...each('parseSpecialTokens', [1, 'all', [1], [''], new Set()]),
]
const DECODING = [
  ...OPTIONS,
  ...each('skipSpecialTokens', [1]),
  ...each('unknownIds', ['ignore', true]),
  ...each('ignoreIds', [1, ['1'], [1.5]]),
]
const STREAMING = [...DECODING, ...each('stop', [5, '', [1], ['']]), ...each('prompt', ['text', 5])]
const SIGNAL = each('signal', [5, {}, new AbortController()])
const LOADING = [...OPTIONS, ...each('cacheBytes', COUNT), ...each('specialTokens', [5, { a: -1 }, { a: '1' }])]

/** For each method, each argument as a good value and then the wrong ones. */
const SYNC = {
  encode: [
    ['a', TEXT],
    [{}, ENCODING],
  ],
  encodeInto: [
    ['a', TEXT],
    [new Uint32Array(4), [...NEVER, [0], new Int32Array(4)]],
    [{}, ENCODING],
  ],
  encodeBatchSync: [
    [['a'], TEXTS],
    [{}, ENCODING],
  ],
  encodeStream: [
    [['a'], [...NEVER, 5]],
    [{}, ENCODING],
  ],
  count: [
    ['a', TEXT],
    [{}, ENCODING],
  ],
  fits: [
    ['a', TEXT],
    [1, [undefined, ...COUNT]],
    [{}, ENCODING],
  ],
  tokenize: [
    ['a', TEXT],
    [{}, ENCODING],
  ],
  decode: [
    [[1], IDS],
    [{}, DECODING],
  ],
  decodeBytes: [
    [[1], IDS],
    [{}, DECODING],
  ],
  streamDecoder: [[{}, STREAMING]],
  decodeStream: [
    [[1], [...NEVER, 5]],
    [{}, STREAMING],
  ],
  tokenToId: [['a', TEXT]],
  idToToken: [[1, [...NEVER, '1', 1.5, NaN]]],
  idToBytes: [[1, [...NEVER, '1', 1.5, NaN]]],
  withSpecialTokens: [[['<a>'], [undefined, null, 5, '<a>', [1], [''], ['\ud83e'], ...each('<a>', COUNT)]]],
  withTokens: [[['<a>'], [...NEVER, '<a>', [1], [''], [null], [{}], [{ content: '<a>', lstrip: 1 }]]]],
}
const STATIC = {
  fromPretrained: [
    ['gpt2', [...NEVER, 5]],
    [{}, LOADING],
  ],
  fromBytes: [
    [RANKS, [...NEVER, 5, [1]]],
    [{ pattern: PATTERNS.gpt2 }, [...OPTIONS, ...each('pattern', [5, {}])]],
  ],
}
const ASYNC = {
  encodeAsync: [
    ['a', TEXT],
    [{}, [...ENCODING, ...SIGNAL]],
  ],
  encodeBatch: [
    [['a'], TEXTS],
    [{}, [...ENCODING, ...SIGNAL]],
  ],
  encodeBatchFlat: [
    [['a'], TEXTS],
    [{}, [...ENCODING, ...SIGNAL]],
  ],
  countBatch: [
    [['a'], TEXTS],
    [{}, [...ENCODING, ...SIGNAL]],
  ],
  decodeBatch: [
    [[[1]], [...NEVER, [1], ...IDS.map((ids) => [[1], ids])]],
    [{}, [...DECODING, ...SIGNAL]],
  ],
}

for (const [method, parameters] of Object.entries({ ...SYNC, ...STATIC, ...ASYNC })) {
  test(method, async (t) => {
    const call = (args) => (method in STATIC ? Tokenizer : gpt2)[method](...args)
    const good = parameters.map(([value]) => value)
    await t.notThrowsAsync(async () => call(good))
    for (const args of parameters.flatMap(([, wrong], at) => wrong.map((value) => good.with(at, value)))) {
      if (method in ASYNC) await t.throwsAsync(call(args), INVALID, shown(args))
      else t.throws(() => call(args), INVALID, shown(args))
    }
  })
}

test('the items of a stream', async (t) => {
  for (const text of TEXT) await t.throwsAsync(collect(gpt2.encodeStream(['a', text])), INVALID, shown(text))
  for (const ids of IDS) {
    t.throws(() => gpt2.streamDecoder().push(ids), INVALID, shown(ids))
    await t.throwsAsync(collect(gpt2.decodeStream([1, ids])), INVALID, shown(ids))
  }
})

test('fromFile, configure and new', (t) => {
  for (const path of [...NEVER, 5]) t.throws(() => Tokenizer.fromFile(path), INVALID, shown(path))
  for (const options of [...OPTIONS, ...each('threads', [0, ...COUNT])]) t.throws(() => configure(options), INVALID)
  t.throws(() => new Tokenizer(), INVALID)
})

test('the error is an Error that names the argument', async (t) => {
  const error = await t.throwsAsync(gpt2.encodeBatch(['a', 'b', 3]), { instanceOf: Error, message: /texts\[2\]/ })
  t.is(error.name, TokenizerError.name)
})

test('arrays from another realm are not wrong', (t) => {
  const [bytes, out] = runInNewContext('[Uint8Array.of(97), new Uint32Array(1)]')
  t.is(gpt2.encodeInto(bytes, out), 1)
  t.is(gpt2.decode(out), 'a')
})
