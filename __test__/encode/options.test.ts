// The options of encoding, and what is particular to each method.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { asAsync, collect, failure, streamedIds } from '../support/compare.ts'
import { tiktoken } from '../support/reference.ts'

const cl100k = Tokenizer.fromPretrained('cl100k_base')
const reference = tiktoken('cl100k_base')
const [BOS, EOS, HELLO, WORLD] = [128000, 128001, 9906, 1917]

test('a special token in the text is plain text unless asked for', (t) => {
  const text = 'docs mention <|endoftext|> and <|fim_prefix|>'
  t.deepEqual(cl100k.encode(text), reference.encode_ordinary(text))
  t.is(cl100k.count(text), reference.encode_ordinary(text).length)
  for (const [parseSpecialTokens, allowed] of [
    [true, 'all'],
    [false, []],
    [[], []],
    [['<|fim_prefix|>'], ['<|fim_prefix|>']],
    [['<|endoftext|>'], ['<|endoftext|>']],
  ]) {
    t.deepEqual(cl100k.encode(text, { parseSpecialTokens }), reference.encode(text, allowed, []))
  }
})

test('a list of special tokens is read again at each call', (t) => {
  const [text, options] = ['<|endoftext|>', { parseSpecialTokens: ['<|fim_prefix|>'] }]
  t.deepEqual(cl100k.encode(text, options), reference.encode_ordinary(text))
  options.parseSpecialTokens.push(text)
  t.deepEqual([...cl100k.encode(text, options)], [100257])
})

test('addSpecialTokens, bos, eos and reverse', (t) => {
  const llama3 = Tokenizer.fromPretrained('llama3')
  for (const [options, ids] of [
    [undefined, [BOS, HELLO, WORLD]],
    [{ addSpecialTokens: false }, [HELLO, WORLD]],
    [{ bos: true }, [BOS, HELLO, WORLD]],
    [{ bos: false }, [HELLO, WORLD]],
    [{ eos: true }, [BOS, HELLO, WORLD, EOS]],
    [{ eos: false }, [BOS, HELLO, WORLD]],
    [{ addSpecialTokens: false, bos: true }, [BOS, HELLO, WORLD]],
    [{ addSpecialTokens: false, eos: true }, [HELLO, WORLD, EOS]],
    [{ reverse: true, eos: true }, [EOS, WORLD, HELLO, BOS]],
  ]) {
    t.deepEqual([...llama3.encode('Hello world', options)], ids, JSON.stringify(options))
  }
  t.deepEqual([...llama3.encode('')], [BOS])
  t.deepEqual([...cl100k.encode('Hello', { eos: true })], [HELLO, 100257])
})

test('a lone surrogate is U+FFFD in every method', async (t) => {
  for (const text of ['ok\ud83e', '\udd8aok', 'a\ud83e\ud83e\udd8a\udd8ab', `${'é '.repeat(40_000)}\ud83e`]) {
    const ids = reference.encode_ordinary(text.toWellFormed())
    const out = new Uint32Array(ids.length)
    t.is(cl100k.encodeInto(text, out), ids.length)
    const results = [
      out,
      cl100k.encode(text),
      await cl100k.encodeAsync(text),
      ...(await cl100k.encodeBatch([text])),
      ...cl100k.encodeBatchSync([text]),
      (await cl100k.encodeBatchFlat([text])).ids,
      await streamedIds(cl100k.encodeStream([text])),
      cl100k.tokenize(text).map((token) => cl100k.tokenToId(token)),
    ]
    for (const [at, result] of results.entries()) t.true(result.join() === ids.join(), `method ${at}`)
    t.deepEqual([cl100k.count(text), ...(await cl100k.countBatch([text]))], [ids.length, ids.length])
    t.deepEqual([cl100k.fits(text, ids.length), cl100k.fits(text, ids.length - 1)], [true, false])
  }
})

test('halves of a pair do not join across the texts of a batch, or across bytes in a stream', async (t) => {
  const replaced = reference.encode_ordinary('\ufffd')
  t.deepEqual(await cl100k.encodeBatch(['\ud83e', '\udd8a']), [replaced, replaced])
  const ids = await streamedIds(cl100k.encodeStream(['\ud83e', Buffer.from('a'), '\udd8a']))
  t.deepEqual(ids, [...reference.encode_ordinary('\ufffda\ufffd')])
})

test('bytes may be a view into a larger buffer, or a shared one', async (t) => {
  const shared = new Uint8Array(new SharedArrayBuffer(15))
  shared.set(Buffer.from('xxHello worldxx'))
  for (const view of [shared.subarray(2, 13), shared.slice().subarray(2, 13)]) {
    t.deepEqual([...cl100k.encode(view)], [HELLO, WORLD])
    t.deepEqual([...(await cl100k.encodeAsync(view))], [HELLO, WORLD])
  }
})

test('encodeInto writes only the ids, and nothing if they do not fit', (t) => {
  const out = new Uint32Array(6).fill(7)
  t.throws(() => cl100k.encodeInto('Hello world', out.subarray(0, 1)), failure('ERR_BUFFER_TOO_SMALL', /2 tokens/))
  t.deepEqual([...out], [7, 7, 7, 7, 7, 7])
  t.is(cl100k.encodeInto('Hello world', out.subarray(1)), 2)
  t.deepEqual([...out], [7, HELLO, WORLD, 7, 7, 7])
})

test('fits is not misled by long tokens, and takes Infinity', (t) => {
  const text = `${' '.repeat(3000)}x`.repeat(10)
  const count = reference.encode_ordinary(text).length
  t.deepEqual(
    [count - 1, count, Infinity].map((most) => cl100k.fits(text, most)),
    [false, true, true],
  )
})

test('tokenize spells tokens as the vocabulary does', (t) => {
  t.deepEqual(Tokenizer.fromPretrained('gpt2').tokenize('Hello world\n'), ['Hello', 'Ġworld', 'Ċ'])
  t.deepEqual(Tokenizer.fromPretrained('llama3').tokenize('Hello'), ['<|begin_of_text|>', 'Hello'])
})

test('encodeStream gives ids before its source ends, and closes the source when left', async (t) => {
  let closed = false
  function* endless() {
    try {
      for (;;) yield 'Hello world\n'.repeat(100)
    } finally {
      closed = true
    }
  }
  for (const source of [endless(), asAsync(endless())]) {
    closed = false
    const stream = cl100k.encodeStream(source)[Symbol.asyncIterator]()
    t.is((await stream.next()).value[0], HELLO)
    await stream.return()
    t.true(closed)
  }
})

test("encodeStream passes on its source's error", async (t) => {
  const error = new Error('the source broke')
  async function* broken() {
    yield 'Hello'
    throw error
  }
  await t.throwsAsync(collect(cl100k.encodeStream(broken())), { is: error })
})

test('encodeStream cannot reverse', (t) => {
  t.throws(() => cl100k.encodeStream(['a'], { reverse: true }), failure('ERR_INVALID_ARGUMENT', /revers/))
})

test('a string is read whole, with its last pair, at each length around that of the first copy', (t) => {
  for (let length = 8186; length < 8198; length++) {
    const text = `${'word '.repeat(2000).slice(0, length - 2)}🦊`
    t.deepEqual(cl100k.encode(text), reference.encode_ordinary(text))
  }
})

test('options that change between calls are read again, and checked again', (t) => {
  const [text, options] = ['Hello<|endoftext|>', {}]
  const plain = [...reference.encode_ordinary(text)]
  for (const [change, ids] of [
    [{}, plain],
    [{ reverse: true }, plain.toReversed()],
    [{ reverse: false, eos: true }, [...plain, 100257]],
    [{ parseSpecialTokens: true }, [HELLO, 100257, 100257]],
    [{ eos: undefined }, [HELLO, 100257]],
    [{ parseSpecialTokens: undefined }, plain],
  ]) {
    t.deepEqual([...cl100k.encode(text, Object.assign(options, change))], ids)
  }
  cl100k.encode(text, {})
  for (const wrong of [5, 'bos', [], { bos: 1 }, { sample: 1 }]) {
    t.throws(() => cl100k.encode(text, wrong), { code: 'ERR_INVALID_ARGUMENT' })
  }
})

test('a long string, which crosses in parts, keeps its surrogate pairs and its lone halves', (t) => {
  const tokenizer = Tokenizer.fromPretrained('o200k_base')
  for (const unit of ['🦊🦊 ', '\ud83e\ud83e\udd8a \udd8a']) {
    for (let shift = 0; shift < 5; shift++) {
      const text = 'x'.repeat(shift) + unit.repeat(30_000)
      const expected = tiktoken('o200k_base').encode_ordinary(text.toWellFormed())
      t.deepEqual([tokenizer.count(text), `${tokenizer.encode(text)}`], [expected.length, `${expected}`])
    }
  }
})
