// Real models in every format, against their references' recorded answers.

import { readFileSync } from 'node:fs'

import { bertNormalizer, bertPreTokenizer, Tokenizer as Reference, WordPiece } from 'tokenizers'

import { detectFormat, Tokenizer } from '../../dist/index.js'
import { agreementTexts, disagreements } from '../support/agreement.ts'
import { rowMismatches } from '../support/compare.ts'
import {
  books,
  dataNames,
  dataPath,
  dataTest,
  dataText,
  expectedRows,
  hasData,
  llamaCppCases,
  recordedNames,
  testWith,
} from '../support/data.ts'

const [HUGGING_FACE, SENTENCEPIECE] = ['huggingface', 'sentencepiece'].map(recordedNames)

/** A model's path, its format, and the name of its recorded answers. DeepSeek's folder would add a BOS. */
const MODELS = [
  ...HUGGING_FACE.map((name) => [
    `huggingface/${name}${name === 'deepseek-v3' ? '/tokenizer.json.gz' : ''}`,
    'huggingface',
    `huggingface/${name}`,
  ]),
  ...SENTENCEPIECE.map((name) => [`sentencepiece/${name}.model`, 'sentencepiece', `sentencepiece/${name}`]),
  ...['r50k', 'p50k', 'cl100k', 'o200k'].map((name) => [
    `tiktoken/${name}_base.tiktoken`,
    'tiktoken',
    `tiktoken/${name}_base`,
  ]),
  ['tiktoken/llama3.tiktoken', 'tiktoken', 'huggingface/llama3.1'],
  ...dataNames('models/youtokentome').map((name) => [
    `youtokentome/${name}`,
    'youtokentome',
    `youtokentome/${name.split('.')[0]}`,
  ]),
  ['gpt2', 'gpt2', 'huggingface/gpt2'],
  ['gpt2/vocab.bpe', 'gpt2', 'huggingface/gpt2'],
  ['huggingface/roberta-base/vocab.json', 'gpt2', 'huggingface/roberta-base'],
]

function streamed(tokenizer, ids) {
  const decoder = tokenizer.streamDecoder()
  return ids.map((id) => decoder.push(id)).join('') + decoder.flush()
}

for (const [path, format, answers] of MODELS) {
  dataTest(`${path} gives the recorded ids and text, in every way of encoding`, async (t) => {
    const tokenizer = Tokenizer.fromFile(dataPath(`models/${path}`))
    t.is(detectFormat(dataPath(`models/${path}`)), format)
    const rows = expectedRows(answers)
    t.deepEqual(rowMismatches(tokenizer, rows), [])
    const decodable = rows.filter(({ decoded }) => typeof decoded === 'string')
    t.deepEqual(decodable.filter((row) => streamed(tokenizer, row.ids ?? row.plainIds) !== row.decoded).slice(0, 1), [])
    const [english, unspaced] = books()
    const prose = english.slice(0, 140_000) + unspaced.slice(0, 40_000)
    const texts = [...agreementTexts(tokenizer, { count: 6, largeLength: 50_000 }), prose]
    t.deepEqual(await disagreements(tokenizer, { parseSpecialTokens: true }, texts), [])
  })
}

dataTest('there are real models of each kind to try', (t) => {
  t.true(HUGGING_FACE.length >= 18 && SENTENCEPIECE.length >= 8 && recordedNames('youtokentome').length > 0)
})

for (const [vectors, model] of Object.entries({
  'bert-bge': 'bert-base-uncased',
  falcon: 'falcon',
  'llama-spm': 'llama2',
  qwen2: 'qwen3',
})) {
  testWith(`models/huggingface/${model}`)(`${model} gives llama.cpp's vectors`, (t) => {
    const tokenizer = Tokenizer.fromFile(dataPath(`models/huggingface/${model}`))
    const cases = llamaCppCases(vectors)
    t.deepEqual(
      cases.map(({ text }) => ({ text, ids: [...tokenizer.encode(text, { addSpecialTokens: false })] })),
      cases,
    )
  })
}

// One copy of the file has had its tokens beyond ASCII encoded twice, so there it is not its twin.
dataTest(
  "BERT's vocab.txt gives its twin's ids on ASCII, and the reference's for the same file on all text",
  async (t) => {
    const path = dataPath('models/wordpiece/bert-base-cased-vocab.txt')
    const [tokenizer, rows] = [Tokenizer.fromFile(path), expectedRows('huggingface/bert-base-cased')]
    t.deepEqual(
      rowMismatches(
        tokenizer,
        rows.filter(({ text }) => Buffer.byteLength(text) === text.length),
      ),
      [],
    )

    const reference = new Reference(await WordPiece.fromFile(path))
    reference.setNormalizer(bertNormalizer({ lowercase: false, stripAccents: false }))
    reference.setPreTokenizer(bertPreTokenizer())
    const encodings = await reference.encodeBatch(rows.map(({ text }) => text))
    t.deepEqual(
      rowMismatches(
        tokenizer,
        rows.map(({ text }, at) => ({ text, plainIds: encodings[at].getIds() })),
      ),
      [],
    )
  },
)

testWith('models/subword-nmt')('subword-nmt codes give its recorded output', (t) => {
  const tokenizer = Tokenizer.fromBytes(readFileSync(dataPath('models/subword-nmt/bpe.ref')))
  const marked = (token) => (token.endsWith('</w>') ? token.slice(0, -4) : `${token}@@`)
  const lines = dataText('models/subword-nmt/corpus.en').split('\n')
  const expected = dataText('models/subword-nmt/corpus.bpe.ref.en').split('\n')
  const actual = lines.map((line) => tokenizer.tokenize(line).map(marked).join(' '))
  t.deepEqual(actual.flatMap((line, at) => (line === expected[at].trim() ? [] : [line, expected[at]])).slice(0, 4), [])
})

dataTest('plain text never yields a special id, where the reference lets it', (t) => {
  for (const name of HUGGING_FACE.filter((one) => /t5|albert|xlnet|xlm/.test(one))) {
    const tokenizer = Tokenizer.fromFile(dataPath(`models/huggingface/${name}`))
    const special = new Set([...tokenizer.specialTokens.values()].filter((id) => id !== tokenizer.unkId))
    const ids = tokenizer.encode([...tokenizer.specialTokens.keys()].join(' a'), { addSpecialTokens: false })
    t.deepEqual(
      [...ids].filter((id) => special.has(id)),
      [],
    )
  }
})

dataTest('truncation and padding saved in a file change neither encode nor count', (t) => {
  const tokenizer = Tokenizer.fromFile(dataPath('models/huggingface/all-MiniLM-L6-v2'))
  t.deepEqual([tokenizer.count('word'), tokenizer.encode('word '.repeat(1000)).length], [3, 1002])
})

dataTest("a folder's config files name the roles", (t) => {
  const roles = (name) => {
    const tokenizer = Tokenizer.fromFile(dataPath(`models/${name}`))
    const ids = ['bos', 'eos', 'pad', 'unk', 'cls', 'sep', 'mask'].map((role) => tokenizer[`${role}Id`])
    return [...ids.map((id) => (id === undefined ? '-' : tokenizer.idToToken(id))), tokenizer.maxLength]
      .join(' ')
      .trim()
  }
  if (hasData('models/huggingface/albert'))
    t.is(roles('huggingface/albert'), '[CLS] [SEP] <pad> <unk> [CLS] [SEP] [MASK] 512')
  t.is(roles('huggingface/qwen3/tokenizer.json.gz'), '- <|im_end|> <|endoftext|> - - - - 131072')
  t.is(roles('huggingface/bert-base-uncased'), '- - [PAD] [UNK] [CLS] [SEP] [MASK]')
  t.is(roles('sentencepiece/llama2.model'), '<s> </s> - <unk> - - -')
})

dataTest('Llama 2 streams broken bytes without taking anything back', (t) => {
  for (const path of ['huggingface/llama2', 'sentencepiece/llama2.model']) {
    const tokenizer = Tokenizer.fromFile(dataPath(`models/${path}`))
    const decoder = tokenizer.streamDecoder()
    t.deepEqual(
      ['<0x0A>', '<0xE4>', '▁the'].map((token) => decoder.push(tokenizer.tokenToId(token))),
      ['\n', '', '\ufffd the'],
    )
    const ids = tokenizer.encode('red fox 狐', { addSpecialTokens: false })
    const afterPrompt = tokenizer.streamDecoder({ prompt: ids.subarray(0, 1) })
    t.is([...ids.subarray(1)].map((id) => afterPrompt.push(id)).join(''), ' fox 狐')
  }
})
