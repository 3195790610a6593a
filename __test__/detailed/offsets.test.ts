// Offsets, words and the lookups between them, against recorded answers and npm's tokenizers.

import { readdirSync } from 'node:fs'

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { difference, failure, shown } from '../support/compare.ts'
import { dataPath, dataTest, expectedRows } from '../support/data.ts'
import * as make from '../support/definitions.ts'
import { seeded, trickyText } from '../support/text.ts'

const ROUNDS = Number(process.env.LEXMILL_TEST_ROUNDS ?? 1)
const AS_RECORDED = { parseSpecialTokens: true, padding: false, truncation: false }
const o200k = Tokenizer.fromPretrained('o200k_base')

function faults(tokenizer, rows) {
  const found = rows.flatMap(({ text, ...row }) => {
    const encoding = tokenizer.encodeDetailed(text, AS_RECORDED)
    return ['ids', 'offsets', 'wordIds'].flatMap((field) => {
      const fault = difference([...encoding[field]].map(String), row[field].map(String))
      return fault ? [`${field} of ${shown(text)}: ${fault}`] : []
    })
  })
  return rows.length > 0 ? found.slice(0, 3) : ['there were no rows']
}

dataTest('every model gives the recorded offsets and word ids', (t) => {
  const names = readdirSync(dataPath('expected/huggingface')).map((name) => name.replace('.json.gz', ''))
  const models = [
    ...names.map((name) => [name, () => Tokenizer.fromFile(dataPath(`models/huggingface/${name}`), { config: false })]),
    ['llama3.1', () => Tokenizer.fromPretrained('llama3')],
    ['deepseek-v3', () => Tokenizer.fromPretrained('deepseek_v3')],
  ]
  for (const [name, load] of models) t.deepEqual(faults(load(), expectedRows(`huggingface/${name}`)), [], name)
})

for (const type of Object.keys(make.MODELS)) {
  test(`any pipeline around ${type} gives the ids of encode, the reference's words, and spans in the text`, async (t) => {
    const random = seeded(11)
    for (let round = 0; round < 100 * ROUNDS; round++) {
      const { definition, contents } = make.randomDefinition(random, type)
      const ours = Tokenizer.fromDefinition(definition)
      const texts = Array.from({ length: 10 }, (_, at) => make.sampleText(random, at % 4 ? 10 : 60, contents))
      const expected = await make.referenceFor(definition).encodeBatch(texts)
      const wrong = texts.filter((text, at) => {
        const { ids, offsets, wordIds } = ours.encodeDetailed(text, AS_RECORDED)
        const isSpan = ([start, end]) => start <= end && end <= text.length && text.slice(start, end).isWellFormed()
        const words = expected[at].getWordIds().map((word) => word ?? null)
        return difference(ids, expected[at].getIds()) || difference(wordIds, words) || !offsets.every(isSpan)
      })
      t.deepEqual(wrong.slice(0, 1), [], make.brief(definition))
    }
  })
}

test('a text with no layout has the fields of its laid-out row, and flatOffsets has its offsets', (t) => {
  const random = seeded(13)
  const fields = (encoding, text) => ({
    ...encoding.toJSON(),
    flat: [...encoding.flatOffsets],
    lookups: [0, 1, 2, text.length >> 1].map((at) => [encoding.charToToken(at), encoding.wordToChars(at)]),
  })
  for (let round = 0; round < 300 * ROUNDS; round++) {
    const { definition, contents } = make.randomDefinition(random, ['BPE', 'WordPiece', 'Unigram'][round % 3])
    for (const tokenizer of [Tokenizer.fromDefinition(definition), o200k]) {
      const text = make.sampleText(random, 30, contents)
      const options = { ...AS_RECORDED, offsetUnit: round % 4 ? 'utf16' : 'utf8' }
      // Padding to a multiple of one adds nothing, but takes the long way.
      const laidOut = tokenizer.encodeDetailed(text, { ...options, padding: { multipleOf: 1, id: 0 } })
      t.deepEqual(fields(tokenizer.encodeDetailed(text, options), text), fields(laidOut, text), shown(text))
      t.deepEqual([...laidOut.flatOffsets], laidOut.offsets.flat())
    }
  }
})

test('a field that its owner changes leaves the others as they were', (t) => {
  const encoding = o200k.encodeDetailed('low tide')
  encoding.ids.fill(0)
  encoding.flatOffsets.fill(0)
  t.deepEqual(encoding.tokens, o200k.encodeDetailed('low tide').tokens)
  t.deepEqual(encoding.offsets.flat(), [0, 3, 3, 8])

  const lookedUp = o200k.encodeDetailed('low tide')
  t.is(lookedUp.charToToken(5), 1)
  lookedUp.flatOffsets.fill(0)
  t.is(lookedUp.charToToken(5), 1)
})

test('the fields of a long text are those of its laid-out row, whichever is read first', (t) => {
  // The columns of the first fit the array that ids come through, those of the second only without the words.
  for (const words of [16_000, 20_000, 70_000]) {
    const text = ' tide'.repeat(words)
    const laidOut = o200k.encodeDetailed(text, { padding: { multipleOf: 1, id: 0 } })
    const encoding = o200k.encodeDetailed(text)
    for (const field of ['flatOffsets', 'wordIds', 'ids', 'tokens', 'typeIds', 'attentionMask']) {
      t.is(difference(encoding[field], laidOut[field]), undefined, field)
    }
  }
})

test('offsets count UTF-16 units, or bytes on request', (t) => {
  t.deepEqual(o200k.encodeDetailed('a🦊b').offsets.at(-1), [3, 4])
  t.deepEqual(o200k.encodeDetailed('a🦊b', { offsetUnit: 'utf8' }).offsets.at(-1), [5, 6])
  t.throws(() => o200k.encodeDetailed('a', { offsetUnit: 'chars' }), failure('ERR_INVALID_ARGUMENT', /offsetUnit/))
})

/** The characters that each token's bytes touch. */
function touched(text, ids) {
  const owners = []
  for (const { 0: char, index } of text.matchAll(/./gsu)) {
    owners.push(...Array.from(Buffer.from(char), () => [index, index + char.length]))
  }
  let at = 0
  return Array.from(ids, (id) => [owners[at][0], owners[(at += o200k.idToBytes(id).length) - 1][1]])
}

test('a token spans the characters that its bytes touch, encoding and decoding', (t) => {
  const random = seeded(12)
  for (let round = 0; round < 300; round++) {
    const text = trickyText(random, round % 50 ? 40 : 5000)
    const [ids, encoding] = [o200k.encode(text), o200k.encodeDetailed(text)]
    t.deepEqual([encoding.ids, encoding.offsets], [ids, touched(text, ids)])
    t.deepEqual(o200k.decodeDetailed(ids), { text, offsets: touched(text, ids) })
  }
})

test('a lone surrogate keeps its place', (t) => {
  t.deepEqual(o200k.encodeDetailed('a \ud83e b').offsets.at(-1), [3, 5])
})

test('tokens are words, subwords or special', (t) => {
  const { tokens, kinds } = o200k.encodeDetailed('the lexmill, 🦊<|endoftext|>', { parseSpecialTokens: true })
  t.deepEqual(tokens.slice(0, 4), ['the', 'Ġlex', 'mill', ','])
  t.deepEqual(kinds, ['word', 'subword', 'subword', 'word', ...kinds.slice(4, -1).fill('subword'), 'special'])
})

dataTest('decoding gives spans through SentencePiece and WordPiece decoders', (t) => {
  const parts = (name, text) => {
    const tokenizer = Tokenizer.fromFile(dataPath(`models/${name}`))
    const decoded = tokenizer.decodeDetailed(tokenizer.encode(text), { skipSpecialTokens: true })
    return decoded.offsets.map((span) => decoded.text.slice(...span))
  }
  t.deepEqual(parts('huggingface/llama2', 'red fox'), ['', 'red', ' fo', 'x'])
  t.deepEqual(parts('sentencepiece/llama2.model', 'red 🦊'), ['red', ' ', '🦊', '🦊', '🦊', '🦊'])
  t.deepEqual(parts('huggingface/bert-base-uncased', 'Tokenizers.'), ['', 'token', 'izer', 's', '.', ''])
})

dataTest('a SentencePiece model gives offsets through its character map and its whitespace rules', (t) => {
  const tokenizer = Tokenizer.fromFile(dataPath('models/sentencepiece/t5-small.model'))
  const text = '  The   ﬁrst ｗｏｒｄ'
  const { offsets, tokens } = tokenizer.encodeDetailed(text)
  t.deepEqual(tokens, ['▁The', '▁first', '▁word'])
  t.deepEqual(
    offsets.map((span) => text.slice(...span).trim()),
    ['The', 'ﬁrst', 'ｗｏｒｄ'],
  )
})
