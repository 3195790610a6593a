// What SentencePiece's users do: train as spm_train does, add pieces, and see what an unknown piece stands for.

import { join } from 'node:path'

import test from 'ava'

import { detectFormat, Tokenizer, Trainer } from '../../dist/index.js'
import { failure, mismatches } from '../support/compare.ts'
import { prose, trained } from '../support/corpus.ts'
import { dataPath, dataTest, tempFolder } from '../support/data.ts'
import { ask, pythonTest } from '../support/python.ts'
import { fixture } from '../support/small-models.ts'
import { trickyTexts } from '../support/text.ts'

const LINES = [...prose(1, 400), 'the boat<n>sails\tfar', 'the\tboat sails <n> b']
const preset = (options) => trained({ preset: 'sentencepiece', vocabSize: 400, ...options }, LINES)

pythonTest('what the preset saves as a .model, sentencepiece opens, and gives the same ids', async (t) => {
  const folder = tempFolder(t)
  const tokenizers = [
    await preset({}),
    await preset({ normalize: 'nfkc', specialTokens: ['<cls>'] }),
    await preset({ model: 'bpe', lowercase: true, userDefinedSymbols: ['<n>'], byteFallback: true, vocabSize: 600 }),
    await preset({ normalize: 'none', userDefinedSymbols: ['<n>', 'a b'] }),
    Tokenizer.fromFile(fixture('sentencepiece-bpe.model')).withTokens(['Zorvik', 'New York']),
    Tokenizer.fromFile(fixture('sentencepiece-unigram.model')).withTokens(['Zorvik', 'New York']),
  ]
  const texts = [...prose(2, 30), ...trickyTexts(1, 300, 40, ['<n>', 'a b', 'Zorvik', 'New York', 'ｆｕｌｌ', '<cls>'])]
  const paths = tokenizers.map((_, at) => join(folder, `${at}.model`))
  tokenizers.forEach((tokenizer, at) => tokenizer.save(paths[at]))
  const answers = ask(paths.map((path) => ({ library: 'sentencepiece_pieces', path, texts })))
  for (const [at, tokenizer] of tokenizers.entries()) {
    const own = (text) => [[...tokenizer.encode(text)], tokenizer.tokenize(text, { unknownAsText: true })]
    t.deepEqual(
      texts.filter((text, index) => `${own(text)}` !== `${answers[at][index]}`).slice(0, 2),
      [],
      `model ${at}`,
    )
  }
})

test('the preset keeps BOS and EOS, takes a tab as a space, and has user-defined symbols', async (t) => {
  const tokenizer = await preset({ specialTokens: ['<cls>'], userDefinedSymbols: ['<n>'], normalize: 'nfkc' })
  t.deepEqual(
    [0, 1, 2, 3, 4].map((id) => tokenizer.idToToken(id)),
    ['<unk>', '<s>', '</s>', '<cls>', '<n>'],
  )
  t.deepEqual([tokenizer.bosId, tokenizer.eosId, tokenizer.normalize('ｆar\tﬁ')], [1, 2, '▁far▁fi'])
  const ids = tokenizer.encode('the boat<n>sails')
  t.deepEqual([ids.includes(4), tokenizer.decode(ids)], [true, 'the boat<n>sails'])

  const [plain, folder] = [await preset({}), tempFolder(t)]
  t.deepEqual(plain.encode('the\tboat\r\nsails'), plain.encode('the boat sails'))
  plain.save(join(folder, 'tok.model'))
  t.is(detectFormat(join(folder, 'tok.model')), 'sentencepiece')
  Tokenizer.fromFile(fixture('bpe.json')).save(join(folder, 'other.model'))
  t.is(detectFormat(join(folder, 'other.model')), 'huggingface')
  await t.throwsAsync(preset({ normalize: 'nfd' }), failure('ERR_INVALID_ARGUMENT', /'nfkc'/))
  const overBytes = trained({ vocabSize: 300, userDefinedSymbols: ['<n>'] }, LINES)
  await t.throwsAsync(overBytes, failure('ERR_INVALID_ARGUMENT', /userDefinedSymbols.*sentencepiece/))
})

dataTest('a token that is added to a .model is found anywhere, and the text comes back', (t) => {
  const tokenizer = Tokenizer.fromFile(dataPath('models/sentencepiece/llama2.model')).withTokens(['Zorvik', 'New York'])
  for (const text of ['we met Zorvik today', '(Zorvik)', 'Zorvik', 'in New York.']) {
    const ids = tokenizer.encode(text)
    t.deepEqual([ids.some((id) => id >= 32000), tokenizer.decode(ids)], [true, text])
  }
})

dataTest('an unknown piece is given as its text on request, which decodeTokens takes back', (t) => {
  const tokenizer = Tokenizer.fromFile(dataPath('models/sentencepiece/t5-small.model'))
  const tokens = tokenizer.tokenize('a 世界 b', { unknownAsText: true })
  t.deepEqual([tokens, tokenizer.tokenize('a 世界 b')[3]], [['▁', 'a', '▁', '世界', '▁', 'b'], '<unk>'])
  t.is(tokenizer.decodeTokens(tokens), 'a 世界 b')
  t.throws(() => tokenizer.decodeTokens(['▁a-b-c']), failure('ERR_UNKNOWN_TOKEN_ID'))
})

test('the error for a Unigram model as unigram.tsv gives the options with which it saves', async (t) => {
  const [path, options] = [join(tempFolder(t), 'unigram.tsv'), { model: 'unigram', vocabSize: 400 }]
  const usual = await trained(options, LINES)
  t.throws(() => usual.save(path, { format: 'unigram-tsv' }), failure('ERR_CANNOT_SAVE', /split: 'words'/))
  const byWords = await trained({ ...options, split: 'words' }, [LINES.join('\n')])
  byWords.save(path, { format: 'unigram-tsv' })
  const [saved, texts] = [Tokenizer.fromFile(path), [...prose(2, 30), ...trickyTexts(1, 50)]]
  t.deepEqual(
    mismatches(
      texts,
      (text) => saved.encode(text),
      (text) => byWords.encode(text),
    ),
    [],
  )
})

test('spaces between the matches of a pattern are not unknown words, and a model of sequences refuses text', async (t) => {
  const words = await trained({ model: 'wordlevel', pattern: /\b\w+\b/, vocabSize: 10 }, ['the quick fox'])
  t.deepEqual(
    [words.tokenize('the quick cat'), words.tokenize('the, fox')],
    [
      ['the', 'quick', '[UNK]'],
      ['the', '[UNK]', 'fox'],
    ],
  )
  const trainer = new Trainer({ symbols: 4, vocabSize: 5 })
  await trainer.addSequences([[0, 1, 0, 1]])
  const sequences = await trainer.train()
  t.throws(() => sequences.encode('ab'), failure('ERR_UNENCODABLE', /encodeSequence/))
})
