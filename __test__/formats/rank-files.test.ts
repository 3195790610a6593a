// A rank file of one's own, with its pattern and special tokens, matches tiktoken.

import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

import test from 'ava'
import { Tiktoken } from 'tiktoken'

import { Tokenizer } from '../../dist/index.js'
import { disagreements } from '../support/agreement.ts'
import { failure, mismatches, rowMismatches } from '../support/compare.ts'
import { dataPath, dataTest, expectedRows, tempFolder } from '../support/data.ts'
import { PATTERNS, rankFile, SINGLE_BYTES } from '../support/reference.ts'
import { seeded, trickyText } from '../support/text.ts'

const ALPHABET = [..."aaabbcA1  \n'.é狐🦊"]
const draw = (random, length) => Array.from({ length }, () => random.pick(ALPHABET)).join('')

/** Tokens joined from two others, tokens that no merge may reach, and ranks in any order. */
function randomRanks(random) {
  const tokens = [...Buffer.from(ALPHABET.join(''))].map((byte) => String.fromCharCode(byte))
  const latin1 = (text) => Buffer.from(text).toString('latin1')
  for (let round = 0; round < 150; round++) {
    const [sample, start] = [latin1(draw(random, 6)), random.below(4)]
    tokens.push(
      sample.slice(start, start + 2 + random.below(3)),
      (random.pick(tokens) + random.pick(tokens)).slice(0, 40),
    )
    if (round % 5 === 0) tokens.push(latin1(draw(random, 2 + random.below(4))))
  }
  const longer = [...new Set(tokens)].filter(({ length }) => length > 1).map((token) => Buffer.from(token, 'latin1'))
  const all = [...SINGLE_BYTES, ...longer]
  return rankFile(random.below(3) === 0 ? all : random.shuffled(all))
}

const OWN_PATTERNS = {
  'words and spaces': String.raw`\S+|\s+`,
  'lines as pieces': String.raw`[^\n]+\n?|\n`,
  'gaps between matches': String.raw`\p{L}+|\d`,
  'counted repeats': String.raw`(?s).{1,5}`,
  'looking ahead': String.raw` ?\w+(?=\.)|\w{1,2}|\s+(?!\S)|[\s\S]`,
  'looking behind': String.raw`(?<=a)[bc]+|\b\w\w|[\s\S]`,
  anchors: String.raw`^.{3}|\s+$|\p{Lu}?\p{Ll}+|[\s\S]`,
  'scripts and class operations': String.raw`\p{Han}+|[\p{L}&&[^\p{Han}]]+|(?i:'S|'A)|\p{N}{1,2}|[^\p{L}\p{N}]`,
}

for (const [seed, [name, pattern]] of Object.entries({ ...OWN_PATTERNS, ...PATTERNS }).entries()) {
  test(`random vocabularies match tiktoken: ${name}`, async (t) => {
    const random = seeded(seed)
    const specialTokens = { '<|end|>': 1000, '<狐>': 1007 }
    const fragments = [...ALPHABET, ...Object.keys(specialTokens)]
    for (let round = 0; round < 6; round++) {
      const ranks = randomRanks(random)
      const tokenizer = Tokenizer.fromBytes(Buffer.from(ranks), { pattern, specialTokens })
      const reference = new Tiktoken(ranks, specialTokens, pattern)
      const texts = Array.from({ length: 60 }, (_, at) =>
        at % 3
          ? draw(random, random.below(60)) + random.pick(fragments) + draw(random, 3)
          : trickyText(random, 100, fragments),
      )
      texts.push(draw(random, 3000).replace(/[^abcé]/gu, 'a'))
      if (round === 0)
        texts.push(Array.from({ length: 300 }, () => draw(random, 400) + random.pick(fragments)).join(''))
      const options = { parseSpecialTokens: round % 2 === 0 }
      const expected = (text) => reference.encode(text, options.parseSpecialTokens ? 'all' : [], [])
      t.deepEqual(
        mismatches(texts, (text) => tokenizer.encode(text, options), expected),
        [],
        `round ${round}`,
      )
      if (round < 2) t.deepEqual(await disagreements(tokenizer, options, texts.slice(-20)), [], `round ${round}`)
      reference.free()
    }
  })
}

const SMALL = rankFile([...SINGLE_BYTES, 'ab', 'xyz'])
const open = (ranks, options) => Tokenizer.fromBytes(Buffer.from(ranks), options)

test('a token that no merge reaches is given only for a whole piece', (t) => {
  t.deepEqual([...open(SMALL, { pattern: '\\S+|\\s' }).encode('xyz xyzab')], [257, 32, 120, 121, 122, 256])
})

test('fromFile takes a path or a URL', (t) => {
  const path = join(tempFolder(t, { 'own.tiktoken': SMALL }), 'own.tiktoken')
  for (const place of [path, pathToFileURL(path)]) {
    const tokenizer = Tokenizer.fromFile(place, { pattern: 'cl100k', specialTokens: { '<s>': 300 } })
    t.deepEqual([...tokenizer.encode('abc<s>', { parseSpecialTokens: true })], [256, 99, 300])
    t.deepEqual([tokenizer.vocabSize, tokenizer.decode([300, 257])], [301, '<s>xyz'])
  }
  t.throws(() => Tokenizer.fromFile(`${path}.missing`), failure('ERR_FILE', /own\.tiktoken\.missing/))
})

test('an unknown file needs its pattern, whatever its name', (t) => {
  const path = join(tempFolder(t, { 'cl100k_base.tiktoken': SMALL }), 'cl100k_base.tiktoken')
  t.throws(() => Tokenizer.fromFile(path), failure('ERR_PATTERN_REQUIRED', /pattern/))
  t.throws(() => open(SMALL), failure('ERR_PATTERN_REQUIRED', /pattern/))
})

for (const name of ['r50k_base', 'p50k_base', 'cl100k_base', 'o200k_base']) {
  dataTest(`the file of ${name} is known without a pattern`, (t) => {
    const tokenizer = Tokenizer.fromFile(dataPath(`models/tiktoken/${name}.tiktoken`))
    t.deepEqual(rowMismatches(tokenizer, expectedRows(`tiktoken/${name}`)), [])
  })
}

test('a file that lacks single bytes, or is damaged, is refused', (t) => {
  const options = { pattern: 'gpt2' }
  t.throws(() => open(rankFile([...SINGLE_BYTES.slice(0, 200), 'ab']), options), failure('ERR_INVALID_MODEL', /byte/))
  for (const last of ['YWJj', 'YWJj x', '!!!! 258', 'YWJj -1', 'YWJj 5']) {
    t.throws(() => open(`${SMALL}${last}\n`, options), failure('ERR_INVALID_MODEL'), last)
  }
})

test('a pattern that is no regex is refused', (t) => {
  for (const pattern of ['(a', '[a', '*', '\\p{Nope}']) {
    t.throws(() => open(SMALL, { pattern }), failure('ERR_INVALID_PATTERN'), pattern)
  }
})

test('a pattern that backtracks without end finishes, or throws', async (t) => {
  const tokenizer = open(SMALL, { pattern: '(x+x+)+y' })
  for (const text of ['x'.repeat(60), `${'x'.repeat(60)} y`, `${'x'.repeat(60)} y`.repeat(100)]) {
    for (const encode of [async () => tokenizer.encode(text), () => tokenizer.encodeAsync(text)]) {
      // Nothing matches, and tiktoken drops what does not match.
      const outcome = await encode().then(
        ({ length }) => length,
        ({ code }) => code,
      )
      t.true(outcome === 0 || outcome === 'ERR_PATTERN_LIMIT', String(outcome))
    }
  }
  t.deepEqual([...tokenizer.encode('xxy')], [120, 120, 121])
})
