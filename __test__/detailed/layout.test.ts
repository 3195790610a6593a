// Pairs, words, truncation, overflow, padding and tensors, against npm's tokenizers.

import { readFileSync } from 'node:fs'

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { failure } from '../support/compare.ts'
import { dataJson, dataPath, dataTest } from '../support/data.ts'
import { referenceFor } from '../support/definitions.ts'
import { ask, pythonTest } from '../support/python.ts'
import { fixture } from '../support/small-models.ts'
import { seeded } from '../support/text.ts'

const WORDS = 'the tokenizer a Model loads, text. é naïve 12 quickly of'.split(' ')
const words = (random, most) => Array.from({ length: random.below(most + 1) }, () => random.pick(WORDS))
const capital = (word) => word[0].toUpperCase() + word.slice(1)
const nulls = (list) => list.map((item) => item ?? null)
const bert = Tokenizer.fromFile(fixture('wordpiece.json'))

const ours = ({ ids, typeIds, attentionMask, specialTokensMask, offsets, wordIds }) => ({
  ids: [...ids],
  typeIds: [...typeIds],
  attentionMask: [...attentionMask],
  specialTokensMask: [...specialTokensMask],
  offsets: offsets.join(' '),
  wordIds,
})

const theirs = (encoding) => ({
  ids: encoding.getIds(),
  typeIds: encoding.getTypeIds(),
  attentionMask: encoding.getAttentionMask(),
  specialTokensMask: encoding.getSpecialTokensMask(),
  offsets: encoding.getOffsets().join(' '),
  wordIds: nulls(encoding.getWordIds()),
})

/** Random settings, saved in the definition for the reference, and as options for us. */
function randomLayout(random) {
  const [side, padSide] = [random.pick(['left', 'right']), random.pick(['left', 'right'])]
  const strategy = random.pick(['longestFirst', 'longestFirst', 'onlyFirst', 'onlySecond'])
  const truncation = random.below(4) > 0 && { maxLength: 8 + random.below(24), stride: random.below(4), side, strategy }
  const [length, multipleOf] = [random.pick([undefined, 32, 40]), random.pick([undefined, 3, 8])]
  const padding = random.below(2) > 0 && { length, multipleOf, side: padSide, id: 1, typeId: random.below(2) }
  const saved = { truncation: null, padding: null }
  if (truncation) {
    const { maxLength: max_length, stride } = truncation
    saved.truncation = { max_length, stride, direction: capital(side), strategy: capital(strategy) }
  }
  if (padding) {
    const strategy = length ? { Fixed: length } : 'BatchLongest'
    const token = { pad_id: 1, pad_type_id: padding.typeId, pad_token: '' }
    saved.padding = { strategy, direction: capital(padSide), pad_to_multiple_of: multipleOf ?? null, ...token }
  }
  return { options: { truncation, padding }, saved }
}

/** npm's tokenizers 0.23.2 stops reading a text at maxLength, and so loses overflow. It is given no longer ones. */
function whole(tokenizer, list, { maxLength = Infinity }) {
  while (tokenizer.count(list.join(' '), { addSpecialTokens: false }) > maxLength) list.pop()
  return list
}

const attempt = (run) => {
  try {
    return run()
  } catch (error) {
    if (error.code !== 'ERR_INVALID_ARGUMENT') throw error
    return undefined
  }
}

for (const name of ['wordpiece.json', 'bpe.json', 'unigram.json']) {
  const definition = JSON.parse(readFileSync(fixture(name), 'utf8'))
  const tokenizer = Tokenizer.fromDefinition(definition)

  test(`${name}: pairs, truncation, overflow and padding are the reference's`, async (t) => {
    const random = seeded(21)
    let compared = 0
    for (let round = 0; round < 600; round++) {
      const { options, saved } = randomLayout(random)
      const addSpecialTokens = random.below(4) > 0
      const input = () => whole(tokenizer, words(random, 10), options.truncation).join(' ')
      const [text, pair] = [input(), random.below(2) ? input() : undefined]
      const settings = { ...options, pair, addSpecialTokens }
      const label = JSON.stringify([text, settings])
      const actual = attempt(() => tokenizer.encodeDetailed(text, settings))
      const encode = () => referenceFor({ ...definition, ...saved }).encode(text, pair, { addSpecialTokens })
      if (actual === undefined) {
        // A stride that leaves no room makes the reference panic, so it is asked with none.
        saved.truncation.stride = 0
        const unstrided = attempt(() =>
          tokenizer.encodeDetailed(text, { ...settings, truncation: { ...options.truncation, stride: 0 } }),
        )
        t.is(
          await encode().then(
            () => true,
            () => false,
          ),
          unstrided !== undefined,
          label,
        )
        continue
      }
      const expected = await encode()
      t.deepEqual(
        [actual, ...actual.overflowing].map(ours),
        [expected, ...expected.getOverflowing()].map(theirs),
        label,
      )
      const fromFile = Tokenizer.fromDefinition({ ...definition, ...saved }).encodeDetailed(text, {
        pair,
        addSpecialTokens,
      })
      t.deepEqual(fromFile.ids, actual.ids, label)
      compared++
    }
    t.true(compared > 350)
  })

  pythonTest(`${name}: long texts and lists of words overflow as in tokenizers 0.23.3`, (t) => {
    const random = seeded(26)
    const cases = Array.from({ length: 400 }, () => {
      const [{ options, saved }, isWords] = [randomLayout(random), random.below(3) === 0]
      const input = () => (isWords ? words(random, 24) : words(random, 24).join(' '))
      const [text, pair] = [input(), random.below(2) ? input() : undefined]
      return { text, pair, saved, actual: attempt(() => tokenizer.encodeDetailed(text, { ...options, pair })) }
    }).filter(({ actual }) => actual)
    const asked = cases.map(({ text, pair, saved }) => ({ text, pair, saved }))
    const [{ rows }] = ask([{ library: 'tokenizers', path: fixture(name), cases: asked }])
    t.true(cases.length > 200)
    cases.forEach(({ actual }, at) =>
      t.deepEqual([actual, ...actual.overflowing].map(ours), rows[at], JSON.stringify(asked[at])),
    )
  })

  test(`${name}: each of a list of words is encoded alone, and has offsets of its own`, async (t) => {
    const [random, reference] = [seeded(25), referenceFor(definition)]
    for (let round = 0; round < 40; round++) {
      const [list, bare] = [words(random, 8), { addSpecialTokens: false }]
      const alone = await reference.encodeBatch(list, bare)
      const { ids, offsets, wordIds } = tokenizer.encodeDetailed(list, bare)
      t.deepEqual(
        [...ids],
        alone.flatMap((word) => word.getIds()),
      )
      t.deepEqual(
        offsets,
        alone.flatMap((word) => word.getOffsets()),
      )
      t.deepEqual(
        wordIds,
        alone.flatMap((word, at) => word.getIds().map(() => at)),
      )
    }
  })

  test(`${name}: the lookups are the reference's`, async (t) => {
    const [random, reference] = [seeded(22), referenceFor(definition)]
    for (let round = 0; round < 40; round++) {
      const [text, pair] = [`a ${words(random, 6).join(' ')}`, `of ${words(random, 6).join(' ')}`]
      const [actual, expected] = [tokenizer.encodeDetailed(text, { pair }), await reference.encode(text, pair)]
      t.deepEqual(actual.sequenceIds, nulls(expected.getSequenceIds()))
      const answers = (encoding) =>
        Array.from({ length: 50 }, (_, at) => [
          nulls(['tokenToChars', 'tokenToWord', 'tokenToSequence'].map((lookup) => encoding[lookup](at))),
          nulls(
            ['charToToken', 'charToWord', 'wordToTokens', 'wordToChars'].flatMap((lookup) =>
              [0, 1].map((sequence) => encoding[lookup](at, sequence)),
            ),
          ),
        ])
      t.deepEqual(answers(actual), answers(expected), `${text} | ${pair}`)
    }
  })

  test(`${name}: tensors are the reference's padded batch`, async (t) => {
    const random = seeded(23)
    for (let round = 0; round < 60; round++) {
      const { options, saved } = randomLayout(random)
      if (!options.padding || !options.truncation) continue
      Object.assign(options.truncation, { strategy: 'longestFirst', stride: 0 })
      Object.assign(saved.truncation, { strategy: 'LongestFirst', stride: 0 })
      const text = () => whole(tokenizer, words(random, 12), options.truncation).join(' ')
      const inputs = Array.from({ length: 1 + random.below(6) }, () => (round % 2 ? [text(), text()] : text()))
      // The reference's encodeBatch takes no pairs, so its rows are padded here, by its own method.
      const reference = referenceFor({ ...definition, ...saved })
      const rows = await Promise.all(inputs.map((input) => reference.encode(...[input].flat())))
      const { side: direction, typeId: padTypeId } = options.padding
      const width = Math.max(...rows.map((row) => row.getLength()))
      for (const row of rows) row.pad(width, { direction, padTypeId, padId: 1 })
      const expected = rows.map(theirs)
      const dtype = random.pick(['int32', 'int64'])
      const { dims, inputIds, attentionMask, tokenTypeIds } = await tokenizer.encodeForModel(inputs, {
        ...options,
        dtype,
      })
      t.deepEqual(dims, [inputs.length, expected[0].ids.length])
      t.true(inputIds instanceof (dtype === 'int32' ? Int32Array : BigInt64Array))
      t.deepEqual(
        [inputIds, attentionMask, tokenTypeIds].map((tensor) => Array.from(tensor, Number)),
        ['ids', 'attentionMask', 'typeIds'].map((field) => expected.flatMap((row) => row[field])),
      )
    }
  })
}

test('a large batch has the rows of encode', async (t) => {
  const random = seeded(24)
  const texts = Array.from({ length: 5000 }, () => words(random, 20).join(' '))
  const { dims, inputIds } = await bert.encodeForModel(texts, { dtype: 'int32' })
  const row = (text) => [...bert.encode(text), ...Array(dims[1]).fill(bert.padId)].slice(0, dims[1])
  t.is(inputIds.join(), texts.flatMap(row).join())
  t.deepEqual((await bert.encodeForModel([])).dims, [0, 0])
})

test('causal labels are the next tokens, and -100 where there is none', async (t) => {
  const gpt2 = Tokenizer.fromPretrained('gpt2')
  const labels = async (side) => {
    const options = { labels: 'causal', dtype: 'int32', padding: { side } }
    return [...(await gpt2.encodeForModel(['one two three', 'one two'], options)).labels]
  }
  const [, two, three] = gpt2.encode('one two three')
  t.deepEqual(await labels('right'), [two, three, -100, two, -100, -100])
  t.deepEqual(await labels('left'), [two, three, -100, -100, two, -100])
})

test('impossible settings get an error that says why', async (t) => {
  const text = 'the tokenizer '.repeat(30)
  for (const [options, message] of [
    [{ truncation: { maxLength: 16, stride: 14 } }, /stride/],
    [{ truncation: { maxLength: 1 } }, /maxLength/],
    [{ truncation: { maxLength: 16, strategy: 'onlySecond' } }, /pair/],
    [{ truncation: { maxLength: 16, strategy: 'onlySecond' }, pair: 'a' }, /./],
    [{ truncation: { maxLength: -1 } }, /maxLength/],
    [{ truncation: 'yes' }, /truncation/],
    [{ padding: { multipleOf: 0 } }, /multipleOf/],
    [{ padding: { side: 'top' } }, /side/],
    [{ pair: 7 }, /pair/],
  ]) {
    t.throws(
      () => bert.encodeDetailed(text, options),
      failure('ERR_INVALID_ARGUMENT', message),
      JSON.stringify(options),
    )
  }
  t.throws(() => bert.encodeDetailed('a', { padding: { length: 2 ** 30 } }), failure('ERR_LIMIT'))
  await t.throwsAsync(bert.encodeForModel(['a', text], { padding: false }), failure('ERR_INVALID_ARGUMENT', /padding/))
  await t.throwsAsync(
    bert.encodeForModel([text], { padding: { length: 8 } }),
    failure('ERR_INVALID_ARGUMENT', /truncation/),
  )
  await t.throwsAsync(bert.encodeForModel([['a']]), failure('ERR_INVALID_ARGUMENT', /inputs\[0\]/))
  await t.throwsAsync(bert.encodeForModel(['a'], { signal: AbortSignal.abort() }), failure('ERR_ABORTED'))
})

test('the tokens that a template adds are counted', (t) => {
  t.deepEqual(
    [
      bert.countAddedTokens(),
      bert.countAddedTokens({ pair: true }),
      bert.countAddedTokens({ addSpecialTokens: false }),
    ],
    [2, 3, 0],
  )
})

dataTest("the truncation and padding in a model's file are the defaults", (t) => {
  const tokenizer = Tokenizer.fromFile(dataPath('models/huggingface/all-MiniLM-L6-v2'))
  const { truncation, padding } = dataJson('models/huggingface/all-MiniLM-L6-v2/tokenizer.json')
  t.deepEqual(
    ['word', 'word '.repeat(1000)].map((text) => tokenizer.encodeDetailed(text).length),
    [padding.strategy.Fixed ?? padding.pad_to_multiple_of, truncation.max_length],
  )
})
