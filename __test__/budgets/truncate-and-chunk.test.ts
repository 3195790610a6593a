// truncate, chunk and the optimistic count keep their promises on every kind of model.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { failure, mayBeLeftOut, shown } from '../support/compare.ts'
import { dataPath, dataTest } from '../support/data.ts'
import { fixture, SMALL_MODELS } from '../support/small-models.ts'
import { seeded, trickyText } from '../support/text.ts'

const o200k = Tokenizer.fromPretrained('o200k_base')
const PROSE = ['The tokenizer loads a model. ', 'It is quick!\n', '\n\n']

const MODELS = [
  [test, 'o200k_base', () => o200k],
  [test, 'llama3', () => Tokenizer.fromPretrained('llama3')],
  ...SMALL_MODELS.map((name) => [test, name, () => Tokenizer.fromFile(fixture(name))]),
  ...['llama2', 't5-small', 'bert-base-uncased'].map((name) => [
    dataTest,
    name,
    () => Tokenizer.fromFile(dataPath(`models/huggingface/${name}`)),
  ]),
]

for (const [declare, name, load] of MODELS) {
  declare(`${name}: truncate gives a whole-character end of the text, within the limit and not far below it`, (t) => {
    const [tokenizer, random] = [load(), seeded(31)]
    for (let round = 0; round < 500; round++) {
      const text = trickyText(random, random.pick([0, 10, 100, 1000]), PROSE)
      const [most, keep] = [2 + random.below(random.pick([8, 200])), random.pick(['start', 'end'])]
      const kept = tokenizer.truncate(text, most, { keep })
      const count = tokenizer.count(kept)
      const promises = {
        slice: keep === 'start' ? text.startsWith(kept) : text.endsWith(kept),
        whole: kept.isWellFormed(),
        within: count <= most,
        generous: tokenizer.count(text) <= most ? kept === text : count >= most / 2 - 12,
      }
      t.deepEqual(
        Object.keys(promises).filter((promise) => !promises[promise]),
        [],
        `${most} at the ${keep} of ${shown(text)}`,
      )
    }
  })

  declare(`${name}: chunks cover the text in order, each within the limit`, (t) => {
    const [tokenizer, random] = [load(), seeded(32)]
    for (let round = 0; round < 150; round++) {
      const text = trickyText(random, random.pick([0, 10, 300, 2000]), PROSE)
      const maxTokens = 16 + random.below(random.pick([8, 200]))
      const overlap = random.below(2) * random.below(maxTokens - 2)
      const chunks = tokenizer.chunk(text, { maxTokens, overlap })
      const broken = chunks.filter(({ text: part, start, end, count }, at) => {
        const before = chunks[at - 1] ?? { start: -1, end: 0 }
        const repeated = tokenizer.count(text.slice(start, before.end), { addSpecialTokens: false })
        const follows =
          start > before.start &&
          end > before.end &&
          (start < before.end
            ? repeated <= overlap && overlap > 0
            : mayBeLeftOut(tokenizer, text, [before.end, start], maxTokens))
        return !(
          follows &&
          part === text.slice(start, end) &&
          part.isWellFormed() &&
          count === tokenizer.count(part) &&
          count <= maxTokens
        )
      })
      t.deepEqual(
        [broken.slice(0, 1), mayBeLeftOut(tokenizer, text, [chunks.at(-1)?.end ?? 0, text.length], maxTokens)],
        [[], true],
        `${maxTokens}, ${overlap}: ${shown(text)}`,
      )
    }
  })
}

const texts = (chunks) => chunks.map(({ text }) => text)

test('chunks end at paragraphs and sentences where they can, and repeat the overlap', (t) => {
  t.deepEqual(texts(o200k.chunk('One two three four.\n\nFive six. Seven eight nine ten.', { maxTokens: 8 })), [
    'One two three four.\n\n',
    'Five six. Seven eight nine ten.',
  ])
  t.deepEqual(texts(o200k.chunk('a b c d e f g', { maxTokens: 4, overlap: 1 })), ['a b c d', ' d e f g'])
})

test('a character is never broken, and an impossible size gets an error', (t) => {
  t.deepEqual(texts(o200k.chunk('🦊🦊🦊', { maxTokens: 4 })), ['🦊', '🦊', '🦊'])
  t.is(o200k.truncate('🦊🦊', 2), '')
  t.throws(() => o200k.chunk('a🦊', { maxTokens: 1 }), failure('ERR_INVALID_ARGUMENT', /🦊.*raise it/))
  t.throws(() => o200k.chunk('text', { maxTokens: 4, overlap: 4 }), failure('ERR_INVALID_ARGUMENT', /overlap/))
  t.throws(() => o200k.chunk('text'), failure('ERR_INVALID_ARGUMENT', /maxTokens/))
  t.throws(
    () => Tokenizer.fromFile(fixture('wordpiece.json')).truncate('text', 1),
    failure('ERR_INVALID_ARGUMENT', /special tokens/),
  )
})

test('the optimistic count takes each marker for one token', (t) => {
  t.is(o200k.countOptimistic('<|im_start|>user\nHello<|im_end|>'), o200k.count('user\nHello') + 2)
  t.is(o200k.countOptimistic('a <| b |> c'), o200k.count('a <| b |> c'))
})
