// SentencePiece's models and options, against sentencepiece itself on small generated models.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { disagreements } from '../support/agreement.ts'
import { difference, failure } from '../support/compare.ts'
import { books, dataPath, recordedNames, tempFolder } from '../support/data.ts'
import { CHARSMAP, sampleText } from '../support/definitions.ts'
import { ask, pythonDataTest, pythonTest } from '../support/python.ts'
import { modelFile, randomModel, TYPES } from '../support/sentencepiece.ts'
import { seeded } from '../support/text.ts'

/** Any ids, but for a control piece just after a byte: docs/compatibility.md says why. */
function randomIds(random, tokenizer) {
  const ids = []
  for (let count = random.below(7); count > 0; count--) {
    const id = random.below(random.below(4) ? tokenizer.vocabSize : 3)
    if (tokenizer.idToKind(ids.at(-1) ?? id) !== 'byte' || tokenizer.idToKind(id) !== 'special') ids.push(id)
  }
  return ids
}

for (const type of Object.keys(TYPES)) {
  pythonTest(`${type} models give the reference's normalized text, ids and decoding`, (t) => {
    const random = seeded(5)
    const models = Array.from({ length: 150 }, () => randomModel(random, type))
    const folder = tempFolder(t, Object.fromEntries(models.map(({ file }, at) => [at, file])))
    const tokenizers = models.map(({ file }) => Tokenizer.fromBytes(file))
    const jobs = tokenizers.map((tokenizer, at) => ({
      library: 'sentencepiece',
      path: join(folder, String(at)),
      texts: Array.from({ length: 20 }, (_, index) => sampleText(random, index % 5 ? 8 : 90)),
      ids: Array.from({ length: 10 }, () => randomIds(random, tokenizer)),
    }))
    for (const [at, answer] of ask(jobs).entries()) {
      const [tokenizer, { texts, ids }] = [tokenizers[at], jobs[at]]
      const row = (text, normalized, ids) => JSON.stringify([text, normalized, ids])
      const actual = texts.map((text) => row(text, tokenizer.normalize(text), [...tokenizer.encode(text)]))
      const expected = texts.map((text, index) => row(text, answer.normalized[index], answer.ids[index]))
      t.is(difference(actual, expected), undefined, models[at].options)
      t.deepEqual(
        ids.map((some) => tokenizer.decode(some, { skipSpecialTokens: true })),
        answer.decoded,
        models[at].options,
      )
    }
  })

  test(`with any options of a ${type} model, every way to encode agrees`, async (t) => {
    const random = seeded(6)
    for (let round = 0; round < 30; round++) {
      const { file, options } = randomModel(random, type)
      const text = (count) => Array.from({ length: count }, () => sampleText(random)).join('')
      const texts = [text(1), text(150), text(round % 5 ? 150 : 15_000)]
      t.deepEqual(
        await disagreements(Tokenizer.fromBytes(file), { parseSpecialTokens: round % 3 === 0 }, texts),
        [],
        options,
      )
    }
  })
}

pythonDataTest("on a whole book, Unigram's 32-bit sums round as the reference's do, also in a stream", async (t) => {
  const text = books().join('')
  const paths = recordedNames('sentencepiece')
    .filter((name) => /t5|chatglm|xlm|_ja_|llama2/.test(name))
    .map((name) => dataPath(`models/sentencepiece/${name}.model`))
  for (const [at, { ids }] of ask(paths.map((path) => ({ library: 'sentencepiece', path, texts: [text] }))).entries()) {
    const tokenizer = Tokenizer.fromFile(paths[at])
    t.is(difference(tokenizer.encode(text), ids[0]), undefined)
    t.is(difference(await tokenizer.encodeAsync(text), ids[0]), undefined)
  }
})

pythonDataTest("n-best lists are the reference's", (t) => {
  const [path, texts] = [
    dataPath('models/sentencepiece/spm-test_model.model'),
    ['I saw a girl with a telescope.', 'New York', 'unbelievable 狐 things'],
  ]
  const [{ nbest }] = ask([{ library: 'sentencepiece', path, texts, nbest: 12 }])
  const tokenizer = Tokenizer.fromFile(path)
  t.deepEqual(
    texts.map((text) => tokenizer.encodeNBest(text, 12).map(({ ids }) => [...ids])),
    nbest,
  )
})

const PIECES = [
  ['▁', -1],
  ['a', -2],
  ['b', -2],
  ['▁a', -1.5],
  ['ab', -2.5],
  ['<x>', 0, 'userDefined'],
  ['ba', -1, 'unused'],
]

test('each kind of piece does its job', (t) => {
  const tokenizer = Tokenizer.fromBytes(modelFile('unigram', PIECES))
  t.deepEqual(tokenizer.tokenize(' a  ba<x>éé<s>'), ['▁a', '▁', 'b', 'a', '<x>', '<unk>'])
  t.deepEqual(tokenizer.tokenize('a</s>', { parseSpecialTokens: true, bos: true }), ['<s>', '▁a', '</s>'])
  t.deepEqual(
    [0, 1, 3, 8, 9, 10].map((id) => tokenizer.idToKind(id)),
    ['unknown', 'special', 'normal', 'added', 'unused', undefined],
  )
  t.is(tokenizer.decodeTokens(['▁a', 'b', '▁', '<unk>', '</s>'], { skipSpecialTokens: true }), 'ab  ⁇ ')
})

test('with byte fallback, a character that Unigram lacks becomes its bytes', (t) => {
  const tokenizer = Tokenizer.fromBytes(modelFile('unigram', PIECES, { byteFallback: true }))
  t.deepEqual(tokenizer.tokenize('aé'), ['▁a', '<0xC3>', '<0xA9>'])
  t.is(tokenizer.decode(tokenizer.encode('aé 🦊')), 'aé 🦊')
  t.is(tokenizer.idToKind(tokenizer.tokenToId('<0xC3>')), 'byte')
})

test('the character map and the options for spaces apply', (t) => {
  const normalize = (options) => Tokenizer.fromBytes(modelFile('char', PIECES, options)).normalize(' ﬁ\t b ')
  t.is(normalize({ charsmap: CHARSMAP }), '▁fi▁b')
  t.is(normalize({ charsmap: CHARSMAP, squeeze: false, prefix: false }), '▁fi▁▁b▁')
  t.is(normalize({ suffix: true, escape: false }), 'ﬁ\t b ')
})

test('a model with a U+0000 piece loads', (t) => {
  for (const type of ['unigram', 'bpe'])
    t.deepEqual(Tokenizer.fromBytes(modelFile(type, [...PIECES, ['\0', -1]])).tokenize('a\0'), ['▁a', '\0'])
})

test('a stray offset in the character map, or a cut anywhere, gets an error', (t) => {
  const charsmap = Buffer.from(CHARSMAP)
  charsmap.writeUInt32LE(0x7fff_fc00, 4)
  t.throws(
    () => Tokenizer.fromBytes(modelFile('unigram', PIECES, { charsmap })),
    failure('ERR_INVALID_MODEL', /character map.*unit 0/),
  )
  const file = readFileSync(join(__dirname, '../fixtures/version-1/sentencepiece-unigram.model'))
  for (let length = 20; length < file.length; length += length < 300 || length > file.length - 1200 ? 1 : 13) {
    t.throws(
      () => Tokenizer.fromBytes(file.subarray(0, length)),
      failure('ERR_INVALID_MODEL', /cut off/),
      `at ${length}`,
    )
  }
})
