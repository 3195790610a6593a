// Comparing vocabularies on each file or language, and pruning one to a corpus.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'
import { Tokenizer as Reference } from 'tokenizers'

import { compare, describeModel, prune, Tokenizer } from '../../dist/index.js'
import { cli } from '../support/child.ts'
import { failure, warningsOf } from '../support/compare.ts'
import { inScript, prose, trained } from '../support/corpus.ts'
import { dataPath, tempFolder, testWith } from '../support/data.ts'
import { ranksOf, tiktoken } from '../support/reference.ts'
import { trickyTexts } from '../support/text.ts'

const LINES = prose(1, 80)
const TEXTS = {
  en: LINES.join('\n'),
  hi: inScript('hindi', LINES).join('\n'),
  ru: inScript('russian', LINES).join('\n'),
}
const folderOf = (t) =>
  tempFolder(t, Object.fromEntries(Object.entries(TEXTS).map(([name, text]) => [`all/${name}.txt`, text])))
const gpt2 = Tokenizer.fromPretrained('gpt2')
const idsOf = (text) => [...tiktoken('gpt2').encode_ordinary(text)]

test("each file's figures, and the tokens that never occur, are those of tiktoken's ids", async (t) => {
  const folder = join(folderOf(t), 'all')
  const perByte = (text) => idsOf(text).length / Buffer.byteLength(text)
  const [{ parts, unusedIds }] = await compare([gpt2], folder, { byFile: true, unused: true })
  const expected = Object.entries(TEXTS).map(([name, text]) => ({
    name: join(folder, `${name}.txt`),
    tokens: idsOf(text).length,
    bytesPerToken: Buffer.byteLength(text) / idsOf(text).length,
    tokensPerWord: idsOf(text).length / text.split(/\s+/).length,
    unknownTokens: 0,
    ratioToBest: perByte(text) / perByte(TEXTS.en),
  }))
  t.deepEqual(parts, expected)
  const used = new Set(Object.values(TEXTS).flatMap(idsOf))
  t.deepEqual(
    unusedIds,
    [...Array(ranksOf('gpt2').size).keys()].filter((id) => !used.has(id)),
  )
})

test.serial('languages are compared by their tokens if they are parallel, and share a cap', async (t) => {
  const folder = folderOf(t)
  const at = (name) => join(folder, 'all', `${name}.txt`)
  const latin = await trained({ vocabSize: 200, byteLevel: false }, LINES)
  const languages = { English: at('en'), Hindi: [at('hi')] }
  const [first, second] = await compare([gpt2, latin], languages, { parallel: true })
  t.like(first.parts, [
    { name: 'English', ratioToBest: 1 },
    { name: 'Hindi', ratioToBest: idsOf(TEXTS.hi).length / idsOf(TEXTS.en).length },
  ])
  t.is(second.parts[1].unknownTokens, latin.encode(TEXTS.hi).filter((id) => id === latin.unkId).length)

  const start = (text) => idsOf([...text].slice(0, 500).join('')).length
  t.like((await compare([gpt2], languages, { maxChars: 1000 }))[0].parts, [
    { tokens: start(TEXTS.en) },
    { tokens: start(TEXTS.hi) },
  ])
  t.regex(
    JSON.stringify(await warningsOf(() => compare([gpt2], join(folder, 'all'), { maxChars: 1000 }))),
    /hi\.txt and 1 more/,
  )
  await t.throwsAsync(
    compare([gpt2], languages, { parallel: true, maxChars: 9 }),
    failure('ERR_INVALID_ARGUMENT', /parallel/),
  )
})

test("the command's tables, list and page have every part, and keep names as text", async (t) => {
  const cwd = tempFolder(t, {
    'all/en/a.txt': TEXTS.en,
    'all/en/b.txt': TEXTS.en,
    'all/<b>.txt': TEXTS.hi,
    'all/none.txt': '',
  })
  const run = async (...args) => (await cli(['compare', '-m', 'gpt2', ...args, 'all'], { cwd })).stdout
  const tokens = (2 * idsOf(TEXTS.en).length).toLocaleString('en')
  t.regex(await run('--languages'), new RegExp(`^en +${tokens} .* 1\\.00\\nnone +0 +– +– +0 +–\\n`, 'm'))
  t.is(JSON.parse(await run('--json'))[0].parts.length, 4)
  t.regex(await run('--unused'), /^50255\t"Ġgazed"$/m)
  const page = await run('--languages', '--html', '-')
  t.true(page.includes(`<td>${tokens}</td>`) && page.includes('&#60;b&#62;') && page.includes('width: 100.0%'))
  t.notRegex(page, /<b>|<script|NaN/)
})

/** The corpus keeps its tokens, and any other text comes back as it did. */
async function checkPruned(t, original, format) {
  const folder = tempFolder(t, { corpus: TEXTS.en })
  const { tokenizer, oldIds } = await prune(original, join(folder, 'corpus'))
  t.true(tokenizer.vocabSize < original.vocabSize && tokenizer.vocabSize === oldIds.length)
  t.deepEqual(
    tokenizer.encode(TEXTS.en).map((id) => oldIds[id]),
    original.encode(TEXTS.en),
  )
  t.deepEqual(
    tokenizer.listTokens().map(({ token }) => token),
    Array.from(oldIds, (id) => original.idToToken(id)),
  )
  t.deepEqual([...tokenizer.specialTokens.keys()], [...original.specialTokens.keys()])
  const texts = [TEXTS.ru, ...prose(2, 30), ...trickyTexts(1, 30, 60).map((text) => text.toWellFormed())]
  if (original.modelType !== 'wordlevel') {
    for (const text of texts) t.is(tokenizer.decode(tokenizer.encode(text)), original.decode(original.encode(text)))
  }
  tokenizer.save(join(folder, 'pruned'), { format })
  t.deepEqual(Tokenizer.fromFile(join(folder, 'pruned')).encodeBatchSync(texts), tokenizer.encodeBatchSync(texts))
  if (format !== undefined) return
  t.deepEqual((await Reference.fromFile(join(folder, 'pruned')).encode(TEXTS.en)).getIds(), [
    ...tokenizer.encode(TEXTS.en),
  ])
}

test('a pruned tokenizer is described as one from the files of its original', async (t) => {
  const folder = folderOf(t)
  const path = join(folder, 'tokenizer.json')
  gpt2.save(path)
  const { tokenizer } = await prune(Tokenizer.fromFile(path), join(folder, 'all'))
  t.like(describeModel(tokenizer), { format: 'huggingface', files: [path] })
})

for (const name of ['gpt2', 'llama3'])
  test(`${name} is pruned to a corpus`, (t) => checkPruned(t, Tokenizer.fromPretrained(name)))

for (const options of [
  { superwords: true, specialTokens: ['<|end|>'] },
  { preset: 'sentencepiece', model: 'bpe', byteFallback: true },
  { model: 'unigram' },
  { preset: 'bert-wordpiece' },
  { preset: 'char-bpe' },
  { model: 'wordlevel' },
]) {
  test(`a model from ${JSON.stringify(options)} is pruned to a corpus`, async (t) => {
    const format = options.preset === 'sentencepiece' ? 'sentencepiece' : undefined
    await checkPruned(t, await trained({ ...options, vocabSize: 2000 }, prose(3, 2000)), format)
  })
}

for (const path of [
  'huggingface/qwen3',
  'huggingface/t5-small',
  'huggingface/bert-base-cased',
  'sentencepiece/llama2.model',
  'gguf/gpt-neox.gguf.gz',
]) {
  testWith(`models/${path}`)(`${path} is pruned to a corpus`, (t) =>
    checkPruned(t, Tokenizer.fromFile(dataPath(`models/${path}`)), path.startsWith('hugging') ? undefined : 'lexmill'),
  )
}

test('minCount drops the rarer tokens too, and the command writes the old ids', async (t) => {
  const cwd = tempFolder(t, { corpus: 'x tide tide ocean', empty: '' })
  const { status } = await cli(
    ['prune', '-m', 'gpt2', '--min-count', '2', '-o', 'out.json', '--ids-out', 'ids.json', 'corpus'],
    { cwd },
  )
  t.is(status, 0)
  const tokenizer = Tokenizer.fromFile(join(cwd, 'out.json'))
  const oldIds = JSON.parse(readFileSync(join(cwd, 'ids.json'), 'utf8'))
  t.deepEqual(
    Array.from(tokenizer.encode(' tide'), (id) => oldIds[id]),
    idsOf(' tide'),
  )
  t.true(tokenizer.count(' ocean') > 1)
  await t.throwsAsync(prune(gpt2, join(cwd, 'empty')), failure('ERR_INVALID_CORPUS', /empty/))
})
