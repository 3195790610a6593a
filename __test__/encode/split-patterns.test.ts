// The newer split patterns match tiktoken's regex engine without one, and a user can tell which models need one.

import { join } from 'node:path'

import test from 'ava'
import { Tiktoken } from 'tiktoken'

import { describeModel, registerModel, Tokenizer } from '../../dist/index.js'
import { cli } from '../support/child.ts'
import { mismatches } from '../support/compare.ts'
import { tempFolder } from '../support/data.ts'
import { rankFile, SINGLE_BYTES, tiktoken } from '../support/reference.ts'
import { seeded, trickyText, trickyTexts } from '../support/text.ts'

const [LEAD, ENDING] = [String.raw`[^\r\n\p{L}\p{N}]?`, "(?i:'s|'t|'re|'ve|'m|'ll|'d)"]
const SPACES = String.raw`\s*[\r\n]+|\s+(?!\S)|\s+`

function words(but, ending) {
  const [upper, lower] = [String.raw`\p{Lu}\p{Lt}`, String.raw`\p{Ll}`].map(
    (cased) => String.raw`[${cased}\p{Lm}\p{Lo}\p{M}${but}]`,
  )
  return `${LEAD}${upper}*${lower}+${ending}|${LEAD}${upper}+${lower}*${ending}`
}

const NEWER = {
  'qwen3.5': String.raw`${ENDING}|${LEAD}[\p{L}\p{M}]+|\p{N}| ?[^\s\p{L}\p{M}\p{N}]+[\r\n]*|${SPACES}`,
  tekken: String.raw`${words('', '')}|\p{N}| ?[^\s\p{L}\p{N}]+[\r\n/]*|${SPACES}`,
  kimi: String.raw`[\p{Han}]+|${words(String.raw`&&[^\p{Han}]`, `${ENDING}?`)}|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n]*|${SPACES}`,
}

/** Any two bytes merge, so a piece that ends in the wrong place shows. */
const PAIRS = rankFile([
  ...SINGLE_BYTES,
  ...seeded(1).shuffled(Array.from({ length: 1 << 16 }, (_, two) => Buffer.of(two >> 8, two & 255))),
])
/** Han's letters, numbers, symbols and marks, and their neighbours that are not Han. */
const HAN = [...'潮汐々〇〡⺀⼈〆、あ한\u{16FF0}\u{20000}\uF900\uFA6E\u9FFF\u4DC0']

for (const [seed, [name, pattern]] of Object.entries(NEWER).entries()) {
  test(`${name} is on the fast path, and matches tiktoken`, (t) => {
    const [tokenizer, reference] = [
      Tokenizer.fromBytes(Buffer.from(PAIRS), { pattern }),
      new Tiktoken(PAIRS, {}, pattern),
    ]
    t.true(tokenizer.fastPath)
    const texts = [...trickyTexts(seed, 3000, 150, HAN), trickyText(seeded(seed), 100_000, HAN)]
    const expected = (text) => reference.encode_ordinary(text)
    t.deepEqual(
      mismatches(texts, (text) => tokenizer.encode(text), expected),
      [],
    )
  })
}

test('digits keep their groups from one block to the next, with and without a search for special tokens', (t) => {
  const tokenizer = Tokenizer.fromPretrained('o200k_base')
  const texts = ['', 'a', 'a ', '٣'].map((start) => start + '1234567'.repeat(20_000))
  const expected = (text) => tiktoken('o200k_base').encode_ordinary(text)
  for (const parseSpecialTokens of [false, true]) {
    t.deepEqual(
      mismatches(texts, (text) => tokenizer.encode(text, { parseSpecialTokens }), expected),
      [],
    )
  }
})

test('describeModel and inspect tell of a pattern that runs on a regex engine', async (t) => {
  const tokenizer = Tokenizer.fromBytes(Buffer.from(rankFile(SINGLE_BYTES)), { pattern: String.raw`(\S)\1*|\s+` })
  registerModel('by-regex', tokenizer)
  t.deepEqual([describeModel('by-regex').fastPath, describeModel('deepseek_v3').fastPath], [false, true])
  const path = join(tempFolder(t, {}), 'own.lexmill')
  tokenizer.save(path, { format: 'lexmill' })
  const { status, stderr } = await cli(['inspect', '--model', path, '--text', 'tide'])
  t.is(status, 0)
  t.regex(stderr, /off the fast path/)
})
