// The encoding options that choose another segmentation: dropout, Unigram sampling, n-best and longest match.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { agreementTexts, disagreements } from '../support/agreement.ts'
import { failure } from '../support/compare.ts'
import { definitionWith, referenceFor } from '../support/definitions.ts'
import { ranksOf } from '../support/reference.ts'
import { modelFile } from '../support/sentencepiece.ts'
import { trickyTexts } from '../support/text.ts'

const gpt2 = Tokenizer.fromPretrained('gpt2')
const SCORES = { a: -1, b: -1.5, c: -2, ab: -1.2, bc: -2.2, abc: -4, ca: -2.6 }
const unigram = Tokenizer.fromDefinition({
  pre_tokenizer: { type: 'WhitespaceSplit' },
  model: { type: 'Unigram', unk_id: 0, vocab: [['<unk>', 0], ...Object.entries(SCORES)] },
})

/** Every way to cut the text into tokens, with its score, the best first. */
function segmentations(text) {
  if (text === '') return [{ tokens: [], score: 0 }]
  if (text[0] === ' ') return segmentations(text.slice(1))
  const after = (token) =>
    segmentations(text.slice(token.length)).map((rest) => ({
      tokens: [token, ...rest.tokens],
      score: SCORES[token] + rest.score,
    }))
  return Object.keys(SCORES)
    .filter((token) => text.startsWith(token))
    .flatMap(after)
    .sort((a, b) => b.score - a.score)
}

function shares(draws) {
  const counts = {}
  for (const draw of draws) counts[draw] = (counts[draw] ?? 0) + 1 / draws.length
  return counts
}

const draws = (tokenizer, text, sample) =>
  Array.from({ length: 20_000 }, (_, seed) => tokenizer.tokenize(text, { sample: { ...sample, seed } }).join(' '))
const distance = (a, b) =>
  Math.max(...Object.keys({ ...a, ...b }).map((key) => Math.abs((a[key] ?? 0) - (b[key] ?? 0))))

test('the n best are the best of all segmentations, across words too', (t) => {
  for (const [text, count] of [
    ['abcabc', 5],
    ['abcabc', 1000],
    ['abc ca abcab', 9],
  ]) {
    const [actual, all] = [unigram.encodeNBest(text, count), segmentations(text)]
    t.deepEqual(
      actual.map(({ score }) => score.toFixed(6)),
      all.slice(0, count).map(({ score }) => score.toFixed(6)),
    )
    const scores = new Map(all.map(({ tokens, score }) => [tokens.join(), score.toFixed(6)]))
    const spelled = actual.map(({ ids }) => Array.from(ids, (id) => unigram.idToToken(id)).join())
    t.deepEqual(
      spelled.map((tokens) => scores.get(tokens)),
      actual.map(({ score }) => score.toFixed(6)),
    )
    t.is(new Set(spelled).size, actual.length)
  }
})

test('Unigram draws each segmentation in proportion to its probability to the power of alpha', (t) => {
  for (const sample of [{ alpha: 0.5 }, { alpha: 1, nbest: 3 }, { alpha: 0, nbest: -1 }]) {
    const all = segmentations('abcab').slice(0, sample.nbest > 0 ? sample.nbest : undefined)
    const total = all.reduce((sum, { score }) => sum + Math.exp(sample.alpha * score), 0)
    const expected = Object.fromEntries(
      all.map(({ tokens, score }) => [tokens.join(' '), Math.exp(sample.alpha * score) / total]),
    )
    t.true(distance(shares(draws(unigram, 'abcab', sample)), expected) < 0.015)
  }
})

test("dropout draws as the reference's does, also from merges that never win without it", async (t) => {
  const vocab = Object.fromEntries(['a', 'b', 'c', 'ab', 'bc', 'abc', 'abca'].map((token, id) => [token, id]))
  const model = { type: 'BPE', vocab, merges: ['a b', 'b c', 'ab c', 'a bc', 'abc a'] }
  const reference = referenceFor(definitionWith({ model: { ...model, dropout: 0.3 } }))
  const expected = (await reference.encodeBatch(Array(40_000).fill('abcab'))).map((encoding) =>
    encoding.getTokens().join(' '),
  )
  t.true(
    distance(shares(draws(Tokenizer.fromDefinition({ model }), 'abcab', { dropout: 0.3 })), shares(expected)) < 0.03,
  )

  const saved = Tokenizer.fromDefinition({ model: { ...model, dropout: 1 } })
  t.deepEqual([saved.tokenize('abc'), saved.tokenize('abc', { sample: { dropout: 0 } })], [['a', 'b', 'c'], ['abc']])
})

test('a seed repeats a draw, another seed or none does not, and the text always comes back', (t) => {
  const text = 'Tokenization with dropout regularizes the representation. '.repeat(200)
  const draw = (seed) => gpt2.encode(text, { sample: { dropout: 0.2, seed } })
  t.deepEqual(draw(7), draw(7))
  t.notDeepEqual(draw(7), draw(8))
  t.notDeepEqual(draw(), draw())
  t.is(gpt2.decode(draw(7)), text)
  t.is(gpt2.count(text, { sample: { dropout: 1 } }), text.length)
})

const PIECES = Object.entries({ '▁': -1, '▁a': -2, the: -3, th: -2, t: -4, h: -4, e: -4, ...SCORES })
for (const [name, tokenizer, options] of [
  ['byte-level dropout', gpt2, { sample: { dropout: 0.2, seed: 1 } }],
  ['dropout with no splitter', Tokenizer.fromBytes(modelFile('bpe', PIECES)), { sample: { dropout: 0.4, seed: -2 } }],
  ['Unigram sampling', unigram, { sample: { alpha: 0.2, seed: 3 } }],
  [
    'Unigram sampling with no splitter',
    Tokenizer.fromBytes(modelFile('unigram', PIECES)),
    { sample: { nbest: 4, seed: 4 } },
  ],
  ['longest match', gpt2, { longestMatch: true }],
]) {
  test(`under ${name}, every way to encode agrees`, async (t) => {
    t.deepEqual(
      await disagreements(
        tokenizer,
        options,
        agreementTexts(tokenizer, { count: 8, largeLength: 120_000, extra: ['abcab', ' abc'] }),
      ),
      [],
    )
  })
}

test('longest match takes the longest token at each step of each piece', (t) => {
  const [tokenizer, ranks] = [Tokenizer.fromPretrained('cl100k_base'), ranksOf('cl100k_base')]
  const greedy = (bytes) => {
    if (bytes.length === 0) return []
    let length = Math.min(bytes.length, 128)
    while (!ranks.has(bytes.toString('latin1', 0, length))) length--
    return [ranks.get(bytes.toString('latin1', 0, length)), ...greedy(bytes.subarray(length))]
  }
  const words = [
    'unbelievably',
    ' antidisestablishmentarianism',
    ' привет',
    '你好世界',
    ...trickyTexts(1, 300, 12).map((text) => text.replace(/\P{L}/gu, '')),
  ]
  t.deepEqual(
    words.map((word) => [...tokenizer.encode(word, { longestMatch: true })]),
    words.map((word) => greedy(Buffer.from(word))),
  )
  t.true(words.some((word) => tokenizer.encode(word).join() !== greedy(Buffer.from(word)).join()))
  t.deepEqual(unigram.tokenize('abca xab', { longestMatch: true }), ['abc', 'a', '<unk>', 'ab'])
})

test('an option that does not fit the model says so', (t) => {
  t.throws(() => gpt2.encode('a', { sample: { alpha: 0.1 } }), failure('ERR_INVALID_ARGUMENT', /BPE.*dropout/))
  t.throws(() => unigram.encode('a', { sample: { dropout: 0.1 } }), failure('ERR_INVALID_ARGUMENT', /Unigram.*alpha/))
  t.throws(() => gpt2.encodeNBest('a', 2), failure('ERR_INVALID_ARGUMENT', /Unigram/))
  t.throws(() => gpt2.encode('a', { sample: { dropout: 1.5 } }), failure('ERR_INVALID_ARGUMENT', /dropout.*1\.5/))
  t.throws(() => gpt2.encode('a', { sample: { dropout: 0.1 }, longestMatch: true }), failure('ERR_INVALID_ARGUMENT'))
})
