// The built-in vocabularies match their reference libraries on seeded random text.

import test from 'ava'
import { Tiktoken } from 'tiktoken'
import { Tokenizer as HuggingFace } from 'tokenizers'

import { Tokenizer } from '../../dist/index.js'
import { mismatches, rowMismatches } from '../support/compare.ts'
import { dataTest, dataText } from '../support/data.ts'
import { OPENAI, PATTERNS, rankFile, specialTokensOf, tiktoken } from '../support/reference.ts'
import { trickyTexts } from '../support/text.ts'

for (const [seed, name] of OPENAI.entries()) {
  test(`${name} matches tiktoken`, (t) => {
    const [tokenizer, reference] = [Tokenizer.fromPretrained(name), tiktoken(name)]
    const special = [...Object.keys(specialTokensOf(name)).slice(0, 20), '<|endoftext', '<|fim_middle|>']
    const texts = [...trickyTexts(seed, 1500, 150, special), ...trickyTexts(seed + 100, 3, 50_000, special)]
    const [plain, parsed] = [(text) => reference.encode_ordinary(text), (text) => reference.encode(text, 'all')]
    t.deepEqual(
      mismatches(texts, (text) => tokenizer.encode(text), plain),
      [],
    )
    const some = texts.slice(0, 300)
    t.deepEqual(
      mismatches(some, (text) => tokenizer.encode(text, { parseSpecialTokens: true }), parsed),
      [],
    )
    t.deepEqual(
      mismatches(texts, (text) => tokenizer.decode(tokenizer.encode(text)), String),
      [],
    )
  })
}

test('llama3 splits and merges as tiktoken does with the same tokens', (t) => {
  const tokenizer = Tokenizer.fromPretrained('llama3')
  const tokens = Array.from({ length: 128_000 }, (_, id) => tokenizer.idToBytes(id))
  const reference = new Tiktoken(rankFile(tokens), {}, PATTERNS.llama3)
  const encode = (text) => tokenizer.encode(text, { addSpecialTokens: false })
  t.deepEqual(
    mismatches(trickyTexts(7, 1500), encode, (text) => reference.encode_ordinary(text)),
    [],
  )
})

// These ids are those of Hugging Face tokenizers 0.23.
const SAMPLE = "Hello, WORLD's 12345 狐さようなら!\n\n  naïve🦊 <think> \n "
const SAMPLE_IDS = {
  llama3: [
    128000, 9906, 11, 51991, 596, 220, 4513, 1774, 112362, 238, 30813, 101200, 105110, 2268, 220, 95980, 588, 9468, 99,
    232, 366, 27963, 29, 720, 220,
  ],
  deepseek_v3: [
    19923, 14, 84784, 734, 223, 6895, 1883, 223, 20916, 6296, 33836, 4970, 2596, 223, 112752, 3574, 102, 235, 818,
    37947, 32, 539, 223,
  ],
}

for (const [name, model] of Object.entries({ llama3: 'llama3.1', deepseek_v3: 'deepseek-v3' })) {
  test(`${name} gives the known ids of a sample`, (t) => {
    t.deepEqual([...Tokenizer.fromPretrained(name).encode(SAMPLE)], SAMPLE_IDS[name])
  })

  dataTest(`${name} matches Hugging Face tokenizers`, async (t) => {
    const json = dataText(`models/huggingface/${model}/tokenizer.json.gz`)
    const added = JSON.parse(json).added_tokens.map(({ content }) => content)
    const texts = trickyTexts(8, 2000, 200, [...added.slice(0, 5), ...added.slice(-15)])
    const encodings = await HuggingFace.fromString(json).encodeBatch(texts, { addSpecialTokens: true })
    const rows = texts.map((text, at) => ({ text, ids: encodings[at].getIds() }))
    t.deepEqual(rowMismatches(Tokenizer.fromPretrained(name), rows), [])
  })
}
