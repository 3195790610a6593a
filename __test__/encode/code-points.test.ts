// Every code point has the class that it has in tiktoken, whose tables are those of Unicode 16.0.

import test from 'ava'
import { Tiktoken } from 'tiktoken'

import { Tokenizer } from '../../dist/index.js'
import { mismatches } from '../support/compare.ts'
import { PATTERNS, rankFile, SINGLE_BYTES, tiktoken } from '../support/reference.ts'
import { everyCodePoint } from '../support/text.ts'

const compare = (context, tokenizer, reference) =>
  mismatches(
    everyCodePoint(context),
    (text) => tokenizer.encode(text),
    (text) => reference.encode_ordinary(text),
  )

for (const name of ['r50k_base', 'cl100k_base', 'o200k_base']) {
  test(`${name} encodes every code point as tiktoken does`, (t) => {
    // Punctuation takes the apostrophe, and a number takes two of the digits.
    t.deepEqual(
      compare((char) => `${char}'s${char}123 `, Tokenizer.fromPretrained(name), tiktoken(name)),
      [],
    )
  })
}

// A real vocabulary seldom merges across the edge of a rare character, and so hides most cuts. This one has a token
// for each pair of bytes that can meet at such an edge, and none for those inside a character.
const PAIRS = SINGLE_BYTES.flatMap(([first]) =>
  SINGLE_BYTES.filter(([second]) => first < 0xc0 && (second & 0xc0) !== 0x80).map(([second]) => [first, second]),
)
const REVEALING = rankFile([...SINGLE_BYTES, ...PAIRS.reverse()])

test('the o200k pattern, which knows the most classes, cuts around every code point as tiktoken does', (t) => {
  const tokenizer = Tokenizer.fromBytes(Buffer.from(REVEALING), { pattern: 'o200k' })
  // Upper, lower and caseless letters, marks, numbers, spaces and the rest are each cut in their own way here.
  const context = (char) => `1${char}Aa${char}..${char}\n`
  t.deepEqual(compare(context, tokenizer, new Tiktoken(REVEALING, {}, PATTERNS.o200k)), [])
})
