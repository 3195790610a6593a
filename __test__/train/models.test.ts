// Trained models: their options, their files in the references, and training from a base.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'
import { Tokenizer as Reference } from 'tokenizers'

import { detectFormat, Tokenizer } from '../../dist/index.js'
import { difference, failure } from '../support/compare.ts'
import { prose, trained } from '../support/corpus.ts'
import { dataPath, tempFolder, testWith } from '../support/data.ts'
import { ask, pythonTest } from '../support/python.ts'
import { trickyTexts } from '../support/text.ts'

const CORPUS = prose(1, 1500)
const HELD_OUT = [
  ...prose(2, 60),
  '',
  ' a  b ',
  'a <0x41> b',
  'Ω unseen ΩΩ',
  ...trickyTexts(3, 150).map((text) => text.toWellFormed()),
]
const ids = (tokenizer, text, options) => [...tokenizer.encode(text, options)]
const spellings = (tokenizer) => tokenizer.listTokens().map(({ token }) => token)

function saved(t, tokenizer, format) {
  const path = join(tempFolder(t), 'model')
  tokenizer.save(path, { format })
  return path
}

async function agreesWithHuggingFace(t, tokenizer, texts = HELD_OUT) {
  const path = saved(t, tokenizer)
  t.is(detectFormat(path), 'huggingface')
  const [reference, loaded] = [Reference.fromFile(path), Tokenizer.fromFile(path)]
  for (const text of texts.filter((one) => !/<unk>/.test(one))) {
    const expected = (await reference.encode(text)).getIds()
    for (const one of [tokenizer, loaded])
      t.is(difference(ids(one, text, { parseSpecialTokens: true }), expected), undefined, text)
  }
}

/** Each with whether it gives back a line of the corpus, or any text at all. */
for (const [options, keeps] of [
  [{}, 'all'],
  [{ split: 'none' }, 'all'],
  [{ split: 'whitespace', specialTokens: { '<|a|>': 0, '<|b|>': 300, '<|far|>': 2000 } }, 'all'],
  [{ split: 'punctuation', maxTokenLength: 5 }, 'all'],
  [{ pattern: String.raw`\p{L}+`, normalize: 'nfc', lowercase: true }],
  [{ wordMarker: '_', split: 'punctuation' }, 'corpus'],
  [{ wordMarker: '▁', split: 'none' }, 'corpus'],
  [{ byteFallback: true, characterCoverage: 0.99 }, 'corpus'],
  [{ byteLevel: false, pattern: 'gpt2' }, 'corpus'],
  [{ suffix: '@@' }, 'corpus'],
  [{ prefix: '++', unkToken: '<?>' }, 'corpus'],
  [{ prefix: '##', suffix: '</w>' }],
  [{ model: 'unigram' }, 'corpus'],
  [{ model: 'unigram', byteFallback: true, specialTokens: ['<pad>', '</s>'] }, 'corpus'],
  [
    { model: 'unigram', normalize: 'nfkc', byteFallback: true, seedSize: 2000, emIterations: 1, shrinkFactor: 0.5 },
    'corpus',
  ],
  [{ model: 'unigram', byteLevel: true }, 'all'],
  [{ model: 'wordpiece' }],
  [{ model: 'wordlevel' }],
  [{ model: 'mixed' }, 'corpus'],
  ...['byte-level-bpe', 'nanochat'].map((preset) => [{ preset }, 'all']),
  ...['sentencepiece-bpe', 'sentencepiece', 'youtokentome'].map((preset) => [{ preset }, 'corpus']),
  ...['char-bpe', 'bert-wordpiece'].map((preset) => [{ preset }]),
  [{ preset: 'sentencepiece', model: 'bpe', byteFallback: true }, 'corpus'],
]) {
  test(`${JSON.stringify(options)} has its size, and the same ids in Hugging Face tokenizers`, async (t) => {
    const tokenizer = await trained({ ...options, vocabSize: 900 }, CORPUS)
    t.is(tokenizer.listTokens().filter(({ id }) => id < 900).length, 900)
    t.is(new Set(spellings(tokenizer)).size, tokenizer.listTokens().length)
    await agreesWithHuggingFace(t, tokenizer)
    for (const text of { all: HELD_OUT, corpus: CORPUS.slice(0, 200) }[keeps] ?? [])
      t.is(tokenizer.decode(tokenizer.encode(text)), text)
  })
}

for (const [format, options] of [
  ['tiktoken', { specialTokens: ['<|endoftext|>'] }],
  ['tiktoken', { preset: 'nanochat' }],
  ['tiktoken', { pattern: String.raw` ?\w+` }],
  ['sentencepiece', { model: 'unigram' }],
  ['sentencepiece', { preset: 'sentencepiece', byteFallback: true }],
  ['sentencepiece', { preset: 'sentencepiece', model: 'bpe', specialTokens: { '<pad>': 0, '</s>': 1, '<unk>': 2 } }],
  ['youtokentome', { preset: 'youtokentome', characterCoverage: 0.999 }],
]) {
  pythonTest(`${JSON.stringify(options)} has the same ids in ${format}`, async (t) => {
    const tokenizer = await trained({ ...options, vocabSize: 900 }, CORPUS)
    // YouTokenToMe crashes on some control characters.
    const texts = format === 'youtokentome' ? HELD_OUT.slice(0, 64) : HELD_OUT
    const job = {
      library: format,
      path: saved(t, tokenizer, format),
      texts,
      ...(format === 'tiktoken' && { pattern: tokenizer.pattern }),
    }
    t.deepEqual(
      texts.map((text) => ids(tokenizer, text)),
      ask([job])[0].ids,
    )
  })
}

test('special tokens have their usual places, or the chosen ones, and their roles', async (t) => {
  const specials = async (options) =>
    Object.fromEntries((await trained({ ...options, vocabSize: 400 }, CORPUS)).specialTokens)
  t.deepEqual(await specials({ specialTokens: ['<|a|>', '<|b|>'] }), { '<|a|>': 398, '<|b|>': 399 })
  t.deepEqual(await specials({ preset: 'byte-level-bpe', specialTokens: ['<s>'] }), { '<s>': 0 })
  t.deepEqual(await specials({ preset: 'youtokentome', specialTokens: { '<PAD>': 7, '<UNK>': 0 } }), {
    '<PAD>': 7,
    '<UNK>': 0,
  })
  const bert = await trained({ preset: 'bert-wordpiece', vocabSize: 400 }, CORPUS)
  t.deepEqual([bert.padId, bert.unkId, bert.maskId, ids(bert, 'Ω')], [0, 1, 4, [2, 1, 3]])
  t.is((await trained({ preset: 'nanochat', vocabSize: 400 }, CORPUS)).bosId, 391)
})

test('the alphabet follows coverage, its cap and the initial characters', async (t) => {
  const texts = [`${'a'.repeat(90)}${'b'.repeat(6)}ccd`]
  const alphabet = async (options) =>
    spellings(await trained({ ...options, vocabSize: 50 }, texts))
      .filter((token) => token.length === 1)
      .join('')
  t.is(await alphabet({ byteLevel: false }), 'abcd▁')
  t.is(await alphabet({ characterCoverage: 0.95 }), 'ab▁')
  t.is(await alphabet({ maxAlphabet: 4, initialAlphabet: ['z'] }), 'abz▁')
})

test('tokens keep to maxTokenLength, and to one script where that is asked', async (t) => {
  const longest = (tokenizer) =>
    Math.max(
      ...spellings(tokenizer)
        .slice(1)
        .map((token) => [...token.replace(/^##/, '')].length),
    )
  for (const model of ['bpe', 'unigram', 'wordpiece', 'wordlevel', 'mixed']) {
    t.is(longest(await trained({ model, maxTokenLength: 3, vocabSize: 600 }, CORPUS)), 3, model)
  }
  const mixes = async (options) =>
    spellings(await trained({ ...options, vocabSize: 900 }, CORPUS)).some((token) => /[a-z][,.]/.test(token))
  t.deepEqual(
    await Promise.all(
      [{ model: 'unigram' }, { model: 'unigram', splitByScript: false }, { splitByScript: true }].map(mixes),
    ),
    [false, true, false],
  )
})

test("each token's byte length adds up to the text's", async (t) => {
  const tokenizer = await trained({ vocabSize: 600, specialTokens: ['<|end|>'] }, CORPUS)
  const [lengths, text] = [tokenizer.tokenByteLengths(), HELD_OUT.join('')]
  t.is(
    ids(tokenizer, `${text}<|end|>`, { parseSpecialTokens: true }).reduce((sum, id) => sum + lengths[id], 0),
    Buffer.byteLength(text),
  )
})

const NEW_WORDS = Array.from(
  { length: 30 },
  (_, at) => `hyperkalaemia${at % 2 ? ',' : ''} and ᚠᚢᚦ nephrotoxicity ${CORPUS[at]}`,
)

async function checkBase(t, base, checkFile) {
  const fresh = await trained({ base, vocabSize: 1600 }, CORPUS)
  t.deepEqual(
    [fresh.modelType, fresh.vocabSize, [...fresh.specialTokens.keys()].sort()],
    [base.modelType, 1600, [...base.specialTokens.keys()].sort()],
  )
  t.deepEqual(fresh.split(HELD_OUT[0]), base.split(HELD_OUT[0]))
  t.deepEqual(fresh.tokenize(''), base.tokenize(''))
  await checkFile(fresh)

  const wider = await trained({ base, extend: true, vocabSize: base.vocabSize + 80 }, NEW_WORDS)
  t.is(wider.vocabSize, base.vocabSize + 80)
  t.is(difference(spellings(wider).slice(0, -80), spellings(base)), undefined)
  t.true(wider.count('hyperkalaemia nephrotoxicity') < base.count('hyperkalaemia nephrotoxicity'))
  t.false(wider.encode('ᚠᚢᚦ', { addSpecialTokens: false }).includes(wider.unkId))
  await checkFile(wider)
}

const BASE_TEXTS = [...HELD_OUT.slice(0, 60), NEW_WORDS[0], 'Ω unseen']

for (const options of [
  { specialTokens: ['<|end|>'] },
  { preset: 'bert-wordpiece' },
  { preset: 'char-bpe' },
  { model: 'unigram' },
  { model: 'unigram', lowercase: true },
  { preset: 'sentencepiece', model: 'bpe' },
]) {
  test(`a model from ${JSON.stringify(options)} is a base to train anew from, or to extend`, async (t) => {
    await checkBase(t, await trained({ ...options, vocabSize: 400 }, [...CORPUS, 'hyp nephrox']), (one) =>
      agreesWithHuggingFace(t, one, BASE_TEXTS),
    )
  })
}

test('gpt2 is such a base', (t) =>
  checkBase(t, Tokenizer.fromPretrained('gpt2'), (one) => agreesWithHuggingFace(t, one, BASE_TEXTS)))

for (const name of ['bert-base-uncased', 'roberta-base', 't5-small', 'llama2', 'clip']) {
  testWith(`models/huggingface/${name}`)(`${name} is such a base`, (t) =>
    checkBase(t, Tokenizer.fromFile(dataPath(`models/huggingface/${name}`)), (one) =>
      agreesWithHuggingFace(t, one, BASE_TEXTS),
    ),
  )
}

test('a pipeline with no tokens is a base too', async (t) => {
  const parts = { normalizer: { type: 'Lowercase' }, pre_tokenizer: { type: 'CharDelimiterSplit', delimiter: ';' } }
  const base = Tokenizer.fromDefinition({ ...parts, model: { type: 'WordLevel', vocab: {}, unk_token: '[UNK]' } })
  const tokenizer = await trained({ base, vocabSize: 3 }, ['New York;Paris;new york;Rome;PARIS;new York'])
  t.deepEqual(tokenizer.tokenize('PARIS;Rome;New York'), ['paris', '[UNK]', 'new york'])
  t.like(JSON.parse(readFileSync(saved(t, tokenizer), 'utf8')), parts)
  await t.throwsAsync(
    trained({ base, vocabSize: 3, pattern: 'gpt2' }, []),
    failure('ERR_INVALID_ARGUMENT', /`pattern`.*`base`/),
  )
})
