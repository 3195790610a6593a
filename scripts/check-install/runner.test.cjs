// Runs under Jest and Vitest, each in Node's own environment and in jsdom.

const { Tokenizer } = require('lexmill')
const { encode } = require('lexmill/gpt-tokenizer')
const { getEncoding } = require('lexmill/tiktoken')
const tokenizers = require('lexmill/tokenizers')

test('lexmill and its drop-in modules work', async () => {
  const tokenizer = Tokenizer.fromPretrained('gpt-4o')
  const texts = Array(20_000).fill('Hello')
  const other = new tokenizers.Tokenizer(tokenizers.BPE.init({ a: 13225 }, []))
  const all = [
    (await tokenizer.encodeBatch(texts)).at(-1),
    (await tokenizer.encodeDetailedBatch(texts, { padding: true })).at(-1).ids,
    tokenizer.encode(Buffer.from('Hello')),
    getEncoding('o200k_base').encode('Hello'),
    encode('Hello'),
    (await other.encode('a')).getIds(),
  ]
  expect(all.join()).toBe(Array(6).fill(13225).join())
  expect(tokenizer.decode(Uint32Array.of(13225))).toBe('Hello')
})
