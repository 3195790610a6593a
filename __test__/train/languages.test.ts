// Several corpora and languages: weights, a shared cap, parity, and the warnings for scripts with marks.

import { join } from 'node:path'

import test from 'ava'

import { Trainer } from '../../dist/index.js'
import { cli } from '../support/child.ts'
import { failure } from '../support/compare.ts'
import { inScript, prose, trained } from '../support/corpus.ts'
import { tempFolder } from '../support/data.ts'
import { ask, pythonTest } from '../support/python.ts'

const TEXTS = { en: prose(1, 900), hi: inScript('hindi', prose(2, 150)), ru: inScript('russian', prose(3, 300)) }
const PARALLEL = { en: prose(4, 40), hi: inScript('hindi', prose(4, 40)), ru: inScript('russian', prose(4, 40)) }
const filesOf = (texts, folder) =>
  Object.fromEntries(Object.entries(texts).map(([name, lines]) => [`${folder}/${name}.txt`, `${lines.join('\n')}\n`]))

function listening(options) {
  const warnings = []
  return [new Trainer({ ...options, onWarning: (message) => warnings.push(message) }), warnings]
}

async function withParity(options, parallel) {
  const trainer = new Trainer({ onWarning: () => {}, parity: true, ...options })
  for (const [language, texts] of Object.entries(TEXTS)) {
    await trainer.addTexts(texts, { language })
    if (parallel) await trainer.addTexts(parallel[language], { language, parallel: true })
  }
  return trainer.train()
}

test('a whole weight is as if the corpus had been given so many times', async (t) => {
  const cwd = tempFolder(t, filesOf(TEXTS, 'corpus'))
  const [en, ru] = ['en', 'ru'].map((name) => join(cwd, `corpus/${name}.txt`))
  for (const model of ['bpe', 'unigram']) {
    const options = { model, vocabSize: 800 }
    const [repeated, byFiles, byCorpora, byCounts, counter] = Array.from({ length: 5 }, () => new Trainer(options))
    await repeated.addFiles([en, ru, ru, ru])
    await Promise.all([byFiles.addFiles(en), byFiles.addFiles(ru, { weight: 3 })])
    t.like(await byCorpora.addCorpora([{ paths: en }, { paths: ru, weight: 3 }]), { documents: 1200 })
    await Promise.all([counter.addFiles(ru), counter.saveCounts(join(cwd, 'counts'))])
    await Promise.all([byCounts.addFiles(en), byCounts.addCounts(join(cwd, 'counts'), { weight: 3 })])
    const outcome = async (trainer) => [(await trainer.train()).listTokens(), await trainer.report()]
    const expected = await outcome(repeated)
    for (const trainer of [byFiles, byCorpora, byCounts]) t.deepEqual(await outcome(trainer), expected)
  }
})

test('a fraction of a weight keeps that share of the pieces, also of those that occur once', async (t) => {
  const words = Array.from(
    { length: 20_000 },
    (_, at) => `w${at.toString(26).replaceAll(/\d/g, (digit) => 'QRSTUVWXYZ'[digit])}`,
  )
  for (const weight of [0.3, 1.5]) {
    const trainer = new Trainer({ vocabSize: 300 })
    await trainer.addTexts(words, { weight })
    const { pieces, documents } = await trainer.statistics()
    t.true(Math.abs(pieces / (20_000 * weight) - 1) < 0.03, String(pieces))
    t.is(documents, 20_000 * weight)
  }
})

test('a cap that stops before later files warns, and addCorpora draws from them all', async (t) => {
  const lines = (letter, count) => `${letter.repeat(9)}\n`.repeat(count)
  const cwd = tempFolder(t, {
    'many/a': lines('a', 900),
    'many/b': lines('b', 900),
    'many/c': lines('c', 10),
    d: lines('d', 900),
  })
  const [first, warnings] = listening({ vocabSize: 300, maxChars: 6000 })
  await first.addFiles(join(cwd, 'many'))
  await first.addTexts(['too late'])
  t.is(warnings.length, 2)
  t.regex(warnings[0], /maxChars.*many.b and 1 more.*addCorpora/)

  const [second, none] = listening({ vocabSize: 260, maxChars: 6000, maxTokenLength: 2 })
  t.like(await second.addCorpora([{ paths: join(cwd, 'many') }, { paths: join(cwd, 'd') }]), { characters: 6000 })
  await second.train()
  // Half goes to each corpus. The short file leaves the rest of its third to the others. A line has eight pairs.
  const counts = Object.fromEntries((await second.report()).merges.map(({ left, count }) => [left, count / 8]))
  t.deepEqual([counts, none], [{ d: 300, a: 145, b: 145, c: 10 }, []])
})

test('the default pattern warns of words that it cuts at their marks', async (t) => {
  const warningsFor = async (options, texts) => {
    const [trainer, warnings] = listening({ vocabSize: 400, ...options })
    await Promise.all([trainer.addTexts(texts), trainer.train()])
    return warnings
  }
  for (const texts of [TEXTS.hi, inScript('thai', TEXTS.en), [...TEXTS.en, ...TEXTS.hi]]) {
    t.regex(String(await warningsFor({}, texts)), /combining marks.*pattern: 'o200k'/)
  }
  for (const options of [{ pattern: 'o200k' }, { pattern: 'cl100k' }, { superwords: true }, { model: 'unigram' }]) {
    t.deepEqual(await warningsFor(options, TEXTS.hi), [])
  }
  t.deepEqual(await warningsFor({}, [...TEXTS.ru, 'cafe\u0301 ❤️']), [])
})

pythonTest("parity gives the merges of tokenizers' ParityBpeTrainer", async (t) => {
  const ratios = { en: 1, hi: 2.5, ru: 1.7 }
  for (const [options, parallel, theirs] of [
    [{}, PARALLEL, {}],
    [{}, undefined, { ratio: [1, 1, 1] }],
    [{ parityRatios: ratios }, undefined, { ratio: Object.values(ratios) }],
    [{ sharedMerges: 300 }, PARALLEL, { global_merges: 300 }],
    [{ parityWindow: 20 }, PARALLEL, { variant: 'window', window_size: 20 }],
    [
      { parityWindow: 9, parityRatios: ratios, sharedMerges: 5 },
      undefined,
      { variant: 'window', window_size: 9, ratio: Object.values(ratios), global_merges: 5 },
    ],
    // The languages run out of pairs, one after another.
    [{ minFrequency: 12 }, PARALLEL, { min_frequency: 12 }],
  ]) {
    const job = {
      library: 'train_parity',
      texts: Object.values(TEXTS),
      parallel: parallel ? Object.values(parallel) : null,
    }
    const [expected] = ask([{ ...job, options: { num_merges: 1000, ...theirs } }])
    const tokenizer = await withParity({ ...options, pattern: 'gpt2', vocabSize: 1256 }, parallel)
    t.deepEqual(
      tokenizer.listMerges().map(({ left, right }) => [left, right]),
      expected,
      JSON.stringify(options),
    )
  }
})

test('parity evens out what the same text costs in each language', async (t) => {
  const said = { en: prose(5, 60), hi: inScript('hindi', prose(5, 60)), ru: inScript('russian', prose(5, 60)) }
  const worstToBest = (tokenizer) => {
    const counts = Object.values(said).map((lines) => tokenizer.count(lines.join(' '), { addSpecialTokens: false }))
    return Math.max(...counts) / Math.min(...counts)
  }
  for (const options of [{ pattern: 'o200k' }, { byteLevel: false }, { model: 'wordpiece' }]) {
    const plain = worstToBest(await trained({ ...options, vocabSize: 900 }, Object.values(TEXTS).flat()))
    const fair = worstToBest(await withParity({ ...options, vocabSize: 900 }, PARALLEL))
    t.true(fair < 1.1 && plain > fair + 0.1, `${plain} and ${fair}`)
  }
})

test('labels that would have no effect, or are too few, are refused', async (t) => {
  const refused = (promise, message) => t.throwsAsync(promise, failure('ERR_INVALID_ARGUMENT', message))
  const plain = new Trainer({ vocabSize: 300 })
  await refused(plain.addTexts(TEXTS.en, { language: 'en' }), /`language` needs.*`parity`/)
  await refused(plain.addTexts(TEXTS.en, { weight: 0 }), /weight/)
  await refused(plain.addCorpora(['corpus/']), /corpora\[0\]/)
  const trainer = new Trainer({ vocabSize: 300, parity: true })
  await refused(trainer.addTexts(TEXTS.en), /needs its `language`/)
  await trainer.addTexts(TEXTS.en, { language: 'en' })
  await refused(trainer.addTexts([...TEXTS.hi, 7], { language: 'hi' }), /item 150/)
  await refused(trainer.train(), /two languages/)
  await trainer.addTexts(TEXTS.ru, { language: 'ru' })
  await refused(trainer.saveCounts(join(tempFolder(t), 'counts')), /languages apart/)
  await trainer.addTexts(PARALLEL.en, { language: 'en', parallel: true })
  await refused(trainer.train(), /"ru" has no parallel text/)
  await refused(withParity({ vocabSize: 300, parityRatios: { de: 2 } }), /"de"/)
  t.throws(
    () => new Trainer({ vocabSize: 300, parity: true, model: 'unigram' }),
    failure('ERR_INVALID_ARGUMENT', /parity/),
  )
})

test('the command takes languages from a folder, and weights from --corpus', async (t) => {
  const cwd = tempFolder(t, { ...filesOf(TEXTS, 'corpus'), ...filesOf(PARALLEL, 'parallel') })
  const merges = async (...args) => {
    const { status, stdout, stderr } = await cli(['train', '-n', '500', '-o', 'out.json', '--json', ...args], { cwd })
    return status === 0 ? { merges: JSON.parse(stdout).merges, stderr } : { stderr }
  }
  const trainer = new Trainer({ vocabSize: 500, parity: true, pattern: 'o200k' })
  for (const language of Object.keys(TEXTS)) {
    await trainer.addFiles(join(cwd, `corpus/${language}.txt`), { language })
    await trainer.addFiles(join(cwd, `parallel/${language}.txt`), { language, parallel: true })
  }
  await trainer.train()
  const fair = await merges('--parity', '--pattern', 'o200k', '--parallel', 'parallel', 'corpus')
  t.deepEqual(fair, { merges: (await trainer.report()).merges, stderr: '' })
  t.deepEqual(
    await merges('--corpus', 'corpus/ru.txt=2', 'corpus/en.txt'),
    await merges('corpus/en.txt', 'corpus/ru.txt', 'corpus/ru.txt'),
  )
  t.regex((await merges('--max-chars', '9000', 'corpus')).stderr, /--max-chars was reached.*--corpus/)
  t.regex((await merges('corpus/hi.txt')).stderr, /--pattern o200k/)
  t.regex((await merges('--parity', 'corpus/hi.txt', 'parallel/hi.txt')).stderr, /both be the language "hi"/)
  for (const flags of [['--corpus', 'corpus/hi.txt'], ['corpus/hi.txt']]) {
    const { stderr } = await merges('--parity', '--corpus', 'parallel/hi.txt', 'corpus/en.txt', ...flags)
    t.regex(stderr, /named "hi", so they count as one language/)
  }
})
