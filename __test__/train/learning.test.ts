// What training learns, against naive twins and the reference trainers.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import { Tokenizer, Trainer } from '../../dist/index.js'
import { evaluate } from '../support/child.ts'
import { failure } from '../support/compare.ts'
import { learnedBytes, naiveBpe, prose, trained } from '../support/corpus.ts'
import { books, tempFolder } from '../support/data.ts'
import { ask, pythonDataTest, pythonTest } from '../support/python.ts'
import { PATTERNS } from '../support/reference.ts'
import { seeded, trickyTexts } from '../support/text.ts'

const bytesOf = (text) => [...Buffer.from(text)]
const fileOf = (t, lines) => join(tempFolder(t, { 'corpus.txt': `${lines.join('\n')}\n` }), 'corpus.txt')
const GPT2 = /'s|'t|'re|'ve|'m|'ll|'d| ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+(?!\S)|\s+/gu

async function fromFile(options, path) {
  const trainer = new Trainer(options)
  await trainer.addFiles([path])
  return trainer.train()
}

for (const [name, options, split] of [
  ["GPT-2's pattern", { pattern: 'gpt2' }, (text) => text.match(GPT2)],
  ['a pattern that leaves gaps', { pattern: /[a-z]+/i }, (text) => text.match(/[a-z]+/giu) ?? []],
  ['no splitting', { split: 'none' }, (text) => [text]],
  ['special tokens cut out', { split: 'none', specialTokens: ["it's", '42'] }, (text) => text.split(/it's|42/)],
  ['docCap', { split: 'none', docCap: 21 }, (text) => [[...text].slice(0, 21).join('')]],
]) {
  test(`byte-level BPE with ${name} learns the naive twin's tokens, and loses no text`, async (t) => {
    const texts = prose(1, 150)
    const tokenizer = await trained({ vocabSize: 556 + (options.specialTokens?.length ?? 0), ...options }, texts)
    t.deepEqual(learnedBytes(tokenizer, 256, 556), naiveBpe(texts.flatMap(split).map(bytesOf), 256, 300))
    for (const text of trickyTexts(1, 100)) t.is(tokenizer.decode(tokenizer.encode(text)), text.toWellFormed())
  })
}

test('a pattern that can match nothing loses no text either', async (t) => {
  const tokenizer = await trained({ vocabSize: 300, pattern: '[a-z]*' }, prose(1, 20))
  t.is(tokenizer.decode(tokenizer.encode('One, 2 狐!')), 'One, 2 狐!')
})

pythonTest("byte-level BPE learns rustbpe's tokens", async (t) => {
  const texts = [...prose(2, 3000), ...trickyTexts(2, 500).map((text) => text.toWellFormed())]
  const nanochat = String.raw`'(?i:[sdmt]|ll|ve|re)|[^\r\n\p{L}\p{N}]?+\p{L}+|\p{N}{1,2}| ?[^\s\p{L}\p{N}]++[\r\n]*|\s*[\r\n]|\s+(?!\S)|\s+`
  for (const [options, pattern] of [
    [{ vocabSize: 4000 }, PATTERNS.cl100k],
    [{ vocabSize: 4000, pattern: 'o200k' }, PATTERNS.o200k],
    [{ vocabSize: 4000, pattern: String.raw` ?\w+` }, String.raw` ?\w+`],
    [{ vocabSize: 4009, preset: 'nanochat' }, nanochat],
  ]) {
    const [{ tokens }] = ask([{ library: 'rustbpe', texts, size: 4000, pattern }])
    t.deepEqual(learnedBytes(await trained(options, texts), 256, 4000), tokens)
  }
})

for (const [preset, recipe] of [
  ['byte-level-bpe', 'ByteLevelBPETokenizer'],
  ['sentencepiece-bpe', 'SentencePieceBPETokenizer'],
]) {
  pythonTest(`the ${preset} preset gives Hugging Face's vocabulary, merges and stages`, async (t) => {
    const path = fileOf(t, [...prose(3, 3000), '  ', 'indented  \t'])
    const [{ file }] = ask([{ library: 'train_tokenizers', recipe, path, size: 3000 }])
    const tokenizer = await fromFile({ preset, vocabSize: 3000 }, path)
    tokenizer.save(`${path}.json`)
    const saved = JSON.parse(readFileSync(`${path}.json`, 'utf8'))
    for (const part of ['merges', 'vocab', 'unk_token']) t.deepEqual(saved.model[part], file.model[part])
    for (const part of ['normalizer', 'pre_tokenizer', 'post_processor', 'decoder'])
      t.deepEqual(saved[part], file[part])
  })
}

pythonDataTest('on held-out text, each model needs at most 1% more tokens than its reference', async (t) => {
  for (const [index, book] of books().entries()) {
    const name = ['English', 'unspaced'][index]
    const lines = book
      .replace('\ufeff', '')
      .split('\r\n')
      .filter(Boolean)
      .slice(0, index === 0 ? Infinity : 700)
    const [path, texts] = [
      fileOf(
        t,
        lines.filter((_, at) => at % 10 > 0),
      ),
      lines.filter((_, at) => at % 10 === 0),
    ]
    for (const [options, job] of [
      [{ model: 'unigram' }, { library: 'train_sentencepiece' }],
      [{ preset: 'bert-wordpiece' }, { library: 'train_tokenizers', recipe: 'BertWordPieceTokenizer' }],
      [{ preset: 'char-bpe' }, { library: 'train_tokenizers', recipe: 'CharBPETokenizer' }],
    ]) {
      const size = index === 0 ? 3000 : 4000
      const [{ count }] = ask([{ ...job, path, size, texts }])
      const tokenizer = await fromFile({ ...options, vocabSize: size, onWarning: () => {} }, path)
      const own = texts.reduce((sum, text) => sum + tokenizer.count(text, { addSpecialTokens: false }), 0)
      t.true(own <= 1.01 * count, `${name}, ${JSON.stringify(options)}: ${own} against ${count}`)
    }
  }
})

test('one thread, three threads and merged counts give the same bytes', async (t) => {
  const lines = prose(4, 9000)
  const cwd = tempFolder(t, { a: lines.slice(0, 6000).join('\n'), b: lines.slice(6000).join('\n') })
  const script = (
    add,
  ) => `const [{ Trainer }, fs, all] = [require(${JSON.stringify(join(__dirname, '../..'))}), require('fs'), []]
    for (const model of ['bpe', 'unigram', 'wordpiece', 'wordlevel', 'mixed']) {
      const options = { model, vocabSize: 1500 }
      const trainer = new Trainer(options)
      ${add}
      ;(await trainer.train()).save(model + process.pid)
      await trainer.saveCounts('counts' + process.pid)
      all.push([model, 'counts'].map((name) => require('crypto').createHash('sha1').update(fs.readFileSync(name + process.pid)).digest('hex')))
    }
    return all`
  const direct = script(`await trainer.addFiles(['a', 'b'])`)
  const merged = script(`for (const name of ['a', 'b']) {
      const part = new Trainer(options)
      await part.addFiles(name)
      await part.saveCounts(name + '.counts')
    }
    await trainer.addCounts(['b.counts', 'a.counts'])`)
  const run = (body, threads) => evaluate(body, { cwd, env: { LEXMILL_THREADS: threads } })
  const one = await run(direct, '1')
  t.deepEqual(await run(direct, '3'), one)
  t.deepEqual(await run(merged, '2'), one)
})

test('a long document is counted as if it had not been cut', async (t) => {
  const text = prose(5, 6000).join('\n\n')
  const path = join(tempFolder(t, { text }), 'text')
  for (const options of [{}, { pattern: String.raw` ?\w+\b` }, { preset: 'bert-wordpiece' }, { model: 'unigram' }]) {
    const trainers = [0, 1].map(() => new Trainer({ ...options, vocabSize: 600 }))
    await trainers[0].addFiles(path, { documents: 'files' })
    await trainers[1].addTexts([Buffer.from(text)])
    const [tokenizer, statistics] = [await trainers[0].train(), await trainers[0].statistics()]
    t.deepEqual(await trainers[1].statistics(), statistics)
    const pieces = options.pattern
      ? text.match(/ ?[\p{L}\p{N}]+/gu)
      : options.model
        ? text.split(' ')
        : tokenizer.split(text)
    t.like(statistics, { documents: 1, pieces: pieces.length, distinctPieces: new Set(pieces).size })
  }
})

test('one unspaced line of 70,000 characters trains', async (t) => {
  const random = seeded(6)
  const line = Array.from({ length: 70_000 }, () => random.pick([...'狐狸犬猫鳥魚山川'])).join('')
  t.deepEqual(learnedBytes(await trained({ vocabSize: 296 }, [line])), naiveBpe([bytesOf(line)], 256, 40))
  for (const model of ['unigram', 'bpe']) {
    const tokenizer = await trained({ model, byteLevel: false, vocabSize: 500 }, [line])
    t.is(tokenizer.vocabSize, 500)
    t.true(tokenizer.decode(tokenizer.encode(line)) === line && tokenizer.count(line) < 35_000)
  }
})

test('a pair that occurs over 2^32 times has its true count', async (t) => {
  const path = join(tempFolder(t), 'counts')
  const trainer = new Trainer({ vocabSize: 258, split: 'none' })
  await trainer.addTexts(['ab', 'ab', 'ab', 'cd', 'cd'])
  // Each round makes the counts sixteen times as high.
  for (let round = 0; round < 8; round++) {
    await trainer.saveCounts(path)
    await trainer.addCounts(Array(15).fill(path))
  }
  await trainer.train()
  t.deepEqual((await trainer.report()).merges, [
    { left: 'a', right: 'b', id: 256, count: 3 * 2 ** 32 },
    { left: 'c', right: 'd', id: 257, count: 2 * 2 ** 32 },
  ])
})

test("sequences of integers get the naive twin's tokens, and are saved like text", async (t) => {
  const random = seeded(7)
  const sequences = Array.from({ length: 40 }, () =>
    Array.from({ length: random.below(60) }, () => 1500 - random.below(6) ** 3),
  )
  const trainer = new Trainer({ symbols: 1501, vocabSize: 1601 })
  await trainer.addSequences(sequences.map((sequence, at) => (at % 2 ? Int16Array.from(sequence) : sequence)))
  const path = join(tempFolder(t), 'sequences.json')
  ;(await trainer.train()).save(path)
  const [tokenizer, merged] = [Tokenizer.fromFile(path), structuredClone(sequences)]
  t.deepEqual(
    Array.from({ length: 100 }, (_, at) => [...tokenizer.decodeSequence([1501 + at])]),
    naiveBpe(merged, 1501, 100),
  )
  t.deepEqual(
    sequences.map((sequence) => [...tokenizer.encodeSequence(sequence)]),
    merged,
  )
  t.throws(() => tokenizer.encodeSequence([1501]), failure('ERR_INVALID_ARGUMENT', /sequence\[0\].*0 to 1500/))
  await t.throwsAsync(trainer.addSequences([[1], [2, -1]]), failure('ERR_INVALID_ARGUMENT', /item 1\[1\]/))
  await t.throwsAsync(trainer.addTexts(['text']), failure('ERR_INVALID_ARGUMENT', /addSequences/))
  t.throws(() => Tokenizer.fromPretrained('gpt2').encodeSequence([1]), failure('ERR_INVALID_ARGUMENT', /symbols/))
})

test('word-level keeps the most frequent words, and the mixed vocabulary parts of the others too', async (t) => {
  const texts = ['the cat, the dog, the end', 'a cat', 'walking talking barking']
  const tokens = async (options) => (await trained(options, texts)).listTokens().map(({ token }) => token)
  t.deepEqual(await tokens({ model: 'wordlevel', vocabSize: 5 }), ['[UNK]', 'the', ',', 'cat', 'a'])
  t.deepEqual(await tokens({ model: 'wordlevel', vocabSize: 9, minFrequency: 2, split: 'whitespace' }), [
    '[UNK]',
    'the',
  ])
  const alphabet = [...new Set(texts.join('').replaceAll(' ', '▁'))].sort()
  t.deepEqual(await tokens({ model: 'mixed', vocabSize: alphabet.length + 5 }), [
    '[UNK]',
    ...alphabet,
    '▁the',
    '▁cat',
    'alking',
    'king',
  ])
})
