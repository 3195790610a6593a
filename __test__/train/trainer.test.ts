// A Trainer in use: progress, aborts, warnings, reports, counts and errors.

import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import { Tokenizer, Trainer } from '../../dist/index.js'
import { ENTRY, evaluate } from '../support/child.ts'
import { asAsync, failure } from '../support/compare.ts'
import { learnedBytes, naiveBpe, prose, trained } from '../support/corpus.ts'
import { tempFolder } from '../support/data.ts'
import { fixture } from '../support/small-models.ts'

const CORPUS = prose(1, 2000)
const TEXT = `${CORPUS.join('\n')}\n`
const fileOf = (t, content = TEXT) => join(tempFolder(t, { corpus: content }), 'corpus')

function* endless() {
  for (;;) yield* CORPUS
}

test('files, texts, bytes and async texts train alike, also when the calls overlap', async (t) => {
  const lines = CORPUS.map((line) => `${line}\n`)
  const trainer = new Trainer({ vocabSize: 700 })
  const [, , , tokenizer] = await Promise.all([
    trainer.addFiles([fileOf(t, lines.slice(0, 900).join(''))]),
    trainer.addTexts(asAsync(lines.slice(900, 1500))),
    trainer.addTexts(new Set(lines.slice(1500).map((line) => Buffer.from(line)))),
    trainer.train(),
  ])
  t.deepEqual(tokenizer.listMerges(), (await trained({ vocabSize: 700 }, lines)).listMerges())
})

test('maxChars counts code points over all calls, and ends an endless source', async (t) => {
  const trainer = new Trainer({ vocabSize: 300, maxChars: 500_000, docCap: 30 })
  t.deepEqual(await trainer.addTexts(['🦊'.repeat(40), 'é']), { documents: 2, characters: 31, bytes: 122, skipped: 0 })
  t.is((await trainer.addTexts(endless())).characters, 500_000 - 31)
  t.is((await trainer.addFiles(fileOf(t))).characters, 0)
})

test('progress names each phase, and reaches its total', async (t) => {
  for (const [model, phases] of [
    ['bpe', ['count', 'merge']],
    ['unigram', ['count', 'seed', 'prune']],
  ]) {
    const last = new Map()
    const trainer = new Trainer({ model, vocabSize: 700, onProgress: (progress) => last.set(progress.phase, progress) })
    await trainer.addFiles(fileOf(t))
    await trainer.train()
    t.deepEqual([...last.keys()], phases)
    t.is(last.get('count').total, Buffer.byteLength(TEXT))
    for (const { done, total } of last.values()) t.is(done, total)
  }
})

test('an add that fails or is aborted adds nothing', async (t) => {
  let onProgress = () => {}
  const trainer = new Trainer({ vocabSize: 500, onProgress: (progress) => onProgress(progress) })
  await trainer.addTexts(CORPUS.slice(0, 100))
  const before = await trainer.statistics()

  const broken = fileOf(t, Buffer.concat([Buffer.from(TEXT.repeat(8)), Buffer.of(0xe9)]))
  await t.throwsAsync(trainer.addFiles(broken), failure('ERR_INVALID_CORPUS', /corpus: line 16001 is not valid UTF-8/))
  await t.throwsAsync(trainer.addTexts([...CORPUS, 7]), failure('ERR_INVALID_ARGUMENT', /item 2000/))
  await t.throwsAsync(trainer.addTexts([Buffer.of(0xe9)]), failure('ERR_INVALID_CORPUS', /UTF-8/))
  await t.throwsAsync(trainer.addTexts(endless(), { signal: AbortSignal.timeout(50) }), failure('ERR_ABORTED'))
  const stalled = { [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) }
  await t.throwsAsync(trainer.addTexts(stalled, { signal: AbortSignal.timeout(20) }), failure('ERR_ABORTED'))
  await t.throwsAsync(
    trainer.addFiles(Array(50_000).fill(fileOf(t)), { signal: AbortSignal.timeout(20) }),
    failure('ERR_ABORTED'),
  )
  onProgress = () => {
    throw new RangeError('from the callback')
  }
  await t.throwsAsync(trainer.addTexts(endless()), { instanceOf: RangeError })
  onProgress = () => {}

  t.deepEqual(await trainer.statistics(), before)
  t.deepEqual(
    (await trainer.train()).listMerges(),
    (await trained({ vocabSize: 500 }, CORPUS.slice(0, 100))).listMerges(),
  )
})

test.serial('training can be aborted, and tried again', async (t) => {
  for (const model of ['bpe', 'unigram']) {
    const [trainer, controller] = [new Trainer({ model, split: 'none', vocabSize: 5000 }), new AbortController()]
    await trainer.addTexts(prose(2, 8000))
    const training = trainer.train({ signal: controller.signal })
    setImmediate(() => controller.abort())
    await t.throwsAsync(training, failure('ERR_ABORTED'))
    t.is((await trainer.train()).vocabSize, 5000)
  }
})

test('a corpus that runs out gives a smaller tokenizer and a warning', async (t) => {
  const warnings = []
  t.is((await trained({ vocabSize: 1000, onWarning: (message) => warnings.push(message) }, ['abc'])).vocabSize, 258)
  t.regex(warnings.join(), /only 258 of the 1000 tokens/)
  const body = `const trainer = new (require(${JSON.stringify(ENTRY)}).Trainer)({ vocabSize: 1000 })
    const warned = require('events').once(process, 'warning')
    await Promise.all([trainer.addTexts(['abc']), trainer.train()])
    return (await warned)[0].code`
  t.is(await evaluate(body), 'LEXMILL_FEWER_TOKENS')
})

test("the report's figures are those of encoding the corpus", async (t) => {
  const trainer = new Trainer({ vocabSize: 500, characterCoverage: 0.99 })
  await t.throwsAsync(trainer.report(), failure('ERR_INVALID_ARGUMENT', /before `train`/))
  await trainer.addTexts(CORPUS)
  const [tokenizer, report] = [await trainer.train(), await trainer.report()]
  const [ids, words] = [CORPUS.flatMap((text) => [...tokenizer.encode(text)]), CORPUS.join(' ').split(' ')]
  const [bytes, characters] = [Buffer.byteLength(CORPUS.join('')), [...`▁${words.join('▁')}`]]
  t.like(report, {
    corpus: {
      documents: 2000,
      bytes,
      pieces: words.length,
      distinctPieces: new Set(words).size,
      distinctCharacters: new Set(characters).size,
    },
    vocabSize: 500,
    specialTokens: 1,
    alphabetSize: 499 - report.merges.length,
    tokens: ids.length,
    unknownTokens: ids.filter((id) => id === tokenizer.unkId).length,
    bytesPerToken: bytes / ids.length,
    characterCoverage: characters.filter((char) => tokenizer.tokenToId(char) !== undefined).length / characters.length,
  })
  const [{ left, right, count }] = report.merges
  t.is(count, characters.join('').split(left + right).length - 1)
})

test('counts from version 1 of the format train as their corpus does', async (t) => {
  const trainer = new Trainer({ vocabSize: 356, pattern: String.raw`\S+` })
  t.is((await trainer.addCounts(fixture('prose.counts'))).documents, 50)
  const words = prose(9, 50).join(' ').split(' ')
  t.deepEqual(
    learnedBytes(await trainer.train()),
    naiveBpe(
      words.map((word) => [...Buffer.from(word)]),
      256,
      100,
    ),
  )
})

test('counts that are damaged, or of another splitting, are refused', async (t) => {
  const [sound, path] = [readFileSync(fixture('prose.counts')), fileOf(t)]
  const trainer = new Trainer({ vocabSize: 356, pattern: String.raw`\S+` })
  await t.throwsAsync(trainer.addCounts(path), failure('ERR_INVALID_CORPUS', /not a file of piece counts/))
  for (const bytes of [sound.subarray(0, -3), sound.subarray(0, 300), sound.with(600, sound[600] ^ 1)]) {
    writeFileSync(path, bytes)
    await t.throwsAsync(trainer.addCounts(path), failure('ERR_INVALID_CORPUS', /cut off or damaged/))
  }
  t.is((await trainer.statistics()).pieces, 0)
  const other = new Trainer({ vocabSize: 356 })
  await t.throwsAsync(other.addCounts(fixture('prose.counts')), failure('ERR_INVALID_CORPUS', /other splitting/))
})

test('an empty corpus, or a size below the alphabet, is a clear error', async (t) => {
  for (const model of ['bpe', 'unigram', 'wordpiece', 'wordlevel', 'mixed']) {
    for (const texts of [[], ['']])
      await t.throwsAsync(trained({ model, vocabSize: 300 }, texts), failure('ERR_INVALID_CORPUS', /empty/))
  }
  await t.throwsAsync(
    trained({ model: 'wordpiece', vocabSize: 300 }, ['  ']),
    failure('ERR_INVALID_CORPUS', /only spaces/),
  )
  for (const model of ['bpe', 'unigram', 'wordpiece', 'mixed']) {
    const training = trained({ model, byteLevel: false, vocabSize: 20 }, CORPUS)
    await t.throwsAsync(
      training,
      failure('ERR_INVALID_ARGUMENT', /vocabSize is 20, below the \d+ characters.*characterCoverage/),
    )
  }
})

for (const [options, message] of [
  [undefined, /vocabSize must be/],
  [{ vocabSize: NaN }, /not NaN/],
  [{ vocabSize: 256, specialTokens: ['<s>'] }, /below the 256 .* at least 257/],
  [{ vocabSize: 300, minFreq: 2 }, /no option "minFreq"/],
  [{ vocabSize: 300, model: 'BPE' }, /model must be one of bpe/],
  [{ vocabSize: 300, base: 'gpt2' }, /base must be a Tokenizer/],
  [{ vocabSize: 300, extend: true }, /needs a `base`/],
  [{ vocabSize: 300, byteLevel: true, suffix: '</w>' }, /`suffix` cannot go with a byte-level/],
  [{ vocabSize: 300, pattern: 'gpt2', split: 'none' }, /`split` cannot go with a `pattern`/],
  [{ vocabSize: 300, seedSize: 10 }, /`seedSize`/],
  [{ vocabSize: 300, specialTokens: { '<a>': 1, '<b>': 1 } }, /both have the id 1/],
  [{ vocabSize: 300, specialTokens: ['\n'] }, /token of a byte/],
  [{ vocabSize: 300, base: Tokenizer.fromPretrained('gpt2'), extend: true }, /at least 50258/],
]) {
  test(`a Trainer is refused at once with ${message}`, (t) => {
    t.throws(() => new Trainer(options), failure('ERR_INVALID_ARGUMENT', message))
  })
}

test('a bad pattern and a huge size are refused at once too', (t) => {
  t.throws(() => new Trainer({ vocabSize: 300, pattern: '(' }), failure('ERR_INVALID_PATTERN'))
  t.throws(() => new Trainer({ vocabSize: 1e9 }), failure('ERR_LIMIT'))
})

test('memory follows the distinct pieces, and not the bytes', async (t) => {
  const body = `const trainer = new (require(${JSON.stringify(ENTRY)}).Trainer)({ vocabSize: 1000 })
    const pass = () => trainer.addFiles(Array(10).fill(${JSON.stringify(fileOf(t, TEXT.repeat(10)))}))
    await pass()
    const before = process.memoryUsage.rss()
    for (let count = 0; count < 9; count++) await pass()
    return [process.memoryUsage.rss() - before, (await trainer.statistics()).bytes]`
  const [growth, bytes] = await evaluate(body)
  t.true(bytes > 100e6 && growth < 12e6, `${growth} bytes more after ${bytes}`)
})
