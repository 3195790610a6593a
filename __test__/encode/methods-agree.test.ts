// Every way to encode gives the same ids, with any options, any cache and any cut of the input.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { agreementTexts, disagreements } from '../support/agreement.ts'
import { asAsync, difference, mismatches, streamedIds } from '../support/compare.ts'
import { tiktoken } from '../support/reference.ts'
import { brokenBytes, seeded, trickyTexts } from '../support/text.ts'

// One vocabulary for each splitter.
for (const name of ['gpt2', 'cl100k_base', 'o200k_base', 'llama3', 'deepseek_v3']) {
  const open = () => Tokenizer.fromPretrained(name)

  test(`${name}: the methods agree`, async (t) => {
    t.deepEqual(await disagreements(open()), [])
    t.deepEqual(await disagreements(open(), { parseSpecialTokens: true }), [])
  })

  test(`${name}: any bytes round-trip, and the methods agree on them`, async (t) => {
    const [tokenizer, random, options] = [open(), seeded(2), { addSpecialTokens: false }]
    const texts = Array.from({ length: 40 }, (_, at) => brokenBytes(random, at === 0 ? 300_000 : random.below(200)))
    texts.push(
      Uint8Array.from({ length: 20_000 }, () => random.below(256)),
      new Uint8Array(3000).fill(0x80),
    )
    for (const bytes of texts)
      t.is(difference(tokenizer.decodeBytes(tokenizer.encode(bytes, options)), bytes), undefined)
    t.deepEqual(await disagreements(tokenizer, options, texts), [])
  })

  test(`${name}: a stream may be cut in two at every place`, async (t) => {
    const [tokenizer, options] = [open(), { parseSpecialTokens: true }]
    const [special] = tokenizer.specialTokens.keys()
    const text = `We'll see 🦊🦊 1234567 狐e\u0301's  \n \r\n  ${special}  ${special}HTTPServer's.\n/\n `.repeat(3)
    const ids = [...tokenizer.encode(text, options)]
    for (const whole of [text, Buffer.from(text)]) {
      for (let at = 0; at <= whole.length; at++) {
        const parts = asAsync([whole.slice(0, at), whole.slice(at)])
        t.deepEqual(await streamedIds(tokenizer.encodeStream(parts, options)), ids, `at ${at}`)
      }
    }
  })
}

for (const options of [
  { addSpecialTokens: false },
  { bos: false, eos: true },
  { reverse: true, eos: true },
  { parseSpecialTokens: ['<|end_of_text|>'] },
]) {
  test(`the methods agree with ${JSON.stringify(options)}`, async (t) => {
    const tokenizer = Tokenizer.fromPretrained('llama3')
    t.deepEqual(await disagreements(tokenizer, options, agreementTexts(tokenizer, { largeLength: 120_000 })), [])
  })
}

test('the methods agree on added tokens that strip spaces or need a whole word', async (t) => {
  const tokenizer = Tokenizer.fromPretrained('gpt2').withTokens([
    { content: '<left>', lstrip: true },
    { content: '<right>', rstrip: true },
    { content: 'fox', singleWord: true },
    'two words',
  ])
  const extra = ['<left>', '<right>', `${' '.repeat(70)}<left>`, `<right>${' '.repeat(70)}`, 'fox', 'two words']
  t.deepEqual(await disagreements(tokenizer, {}, agreementTexts(tokenizer, { extra })), [])
})

test('the methods agree on long stretches with no place to cut', async (t) => {
  const texts = ['a', ' ', '7', ' \n', '狐'].map((unit) => `x ${unit.repeat(140_000)}y z`)
  t.deepEqual(await disagreements(Tokenizer.fromPretrained('o200k_base'), {}, texts), [])
})

test('a batch may have no texts, or very many', async (t) => {
  const tokenizer = Tokenizer.fromPretrained('o200k_base')
  t.deepEqual(await disagreements(tokenizer, {}, []), [])
  const texts = trickyTexts(3, 20_000, 12)
  const ids = texts.map((text) => tokenizer.encode(text))
  t.is(difference((await tokenizer.encodeBatch(texts)).map(String), ids.map(String)), undefined)
  t.is(
    difference(
      await tokenizer.countBatch(texts),
      ids.map(({ length }) => length),
    ),
    undefined,
  )
})

for (const cacheBytes of [0, 1, 5000, 200_000]) {
  test(`a cache of ${cacheBytes} bytes changes no id`, async (t) => {
    const tokenizer = Tokenizer.fromPretrained('o200k_base', { cacheBytes })
    const texts = trickyTexts(4, 300)
    const reference = (text) => tiktoken('o200k_base').encode_ordinary(text)
    t.deepEqual(
      mismatches([...texts, ...texts], (text) => tokenizer.encode(text), reference),
      [],
    )
    t.deepEqual(await disagreements(tokenizer, {}, agreementTexts(tokenizer, { largeLength: 120_000 })), [])
  })
}

test('short strings that cross as one keep their own ids, with NULs and halves of pairs at their ends', (t) => {
  const tokenizer = Tokenizer.fromPretrained('o200k_base')
  const reference = tiktoken('o200k_base')
  const random = seeded(7)
  for (const odd of [[''], ['\ud83e', '\udd8a', ''], ['\0', '', '\0\0']]) {
    const edge = () => odd[random.below(odd.length)]
    const texts = Array.from({ length: 1500 }, (_, at) => edge() + ['', 'low tide', ' 潮'][at % 3] + edge())
    const expected = texts.map((text) => reference.encode_ordinary(text.toWellFormed()))
    t.deepEqual(tokenizer.encodeBatchSync(texts), expected)
  }
})

test('strings around the length up to which they count as short get the same ids in every way', async (t) => {
  const tokenizer = Tokenizer.fromPretrained('o200k_base')
  const reference = tiktoken('o200k_base')
  const texts = [1022, 1023, 1024, 1025].flatMap((length) =>
    ['a ', '🦊', '\u{10FFFD}'].map((part) => ''.padEnd(length, part)),
  )
  for (const text of texts) t.deepEqual(tokenizer.encode(text), reference.encode_ordinary(text.toWellFormed()))
  t.deepEqual(await disagreements(tokenizer, {}, texts), [])
})
