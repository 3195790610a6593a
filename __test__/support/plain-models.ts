// One small model in each plain format, written by hand, with a text and the tokens that it must give.

import { byteLevelAlphabet } from 'tokenizers'

import { rankFile, SINGLE_BYTES } from './reference.ts'

const lines = (...items) => `${items.join('\n')}\n`
const json = (tokens) => JSON.stringify(Object.fromEntries(tokens.map((token, id) => [token, id])), null, 1)
const BYTE_LEVEL = json([...byteLevelAlphabet().sort(), 'lo', 'low', 'Ġlow', 'er', '<|endoftext|>'])
const MERGES = lines('#version: 0.2', 'l o', 'lo w', 'Ġ low', 'e r')

export const TEXT = 'low lower é'

/** The first of a model's files is the one to load. */
export const PLAIN_MODELS = {
  'vocab.json and merges.txt': {
    format: 'gpt2',
    files: { 'vocab.json': BYTE_LEVEL, 'merges.txt': MERGES },
    tokens: 'low Ġlow er Ġ Ã ©',
  },
  'encoder.json and vocab.bpe': {
    format: 'gpt2',
    files: { 'vocab.bpe': MERGES, 'encoder.json': BYTE_LEVEL },
    tokens: 'low Ġlow er Ġ Ã ©',
  },
  'vocab.txt and merges.txt': {
    format: 'vocab-merges',
    files: {
      'vocab.txt': lines('<unk>', ...'lower', 'é', '</w>', 'lo', 'low', 'low</w>', 'er'),
      'merges.txt': lines('l o', 'lo w', 'low </w>', 'e r'),
    },
    tokens: 'low</w> low er </w> é </w>',
  },
  'subword-nmt codes': {
    format: 'subword-nmt',
    files: { codes: lines('#version: 0.2', 'l o', 'lo w</w>', 'e r</w>', 'l o') },
    tokens: 'low</w> lo w er</w> é</w>',
  },
  'subword-nmt codes with no version': {
    format: 'subword-nmt',
    files: { codes: lines('l o', 'lo w', 'low </w>', 'r </w>') },
    tokens: 'low</w> low e r</w> é </w>',
  },
  'a WordPiece vocab.txt': {
    format: 'wordpiece',
    files: { 'vocab.txt': lines('[PAD]', '[UNK]', '[CLS]', '[SEP]', 'low', '##er', 'e', '中') },
    tokens: '[CLS] low low ##er e [SEP]',
  },
  'unigram.tsv': {
    format: 'unigram-tsv',
    files: { 'unigram.tsv': lines('<unk>\t0', '▁\t-3', '▁low\t-2.5', 'er\t-3.25', '▁lower\t-9', 'e\t-4', 'r\t-4e0') },
    tokens: '▁low ▁low er ▁ <unk>',
  },
  'a JSON of words': {
    format: 'vocab-json',
    files: { 'words.json': json(['[UNK]', 'low', 'é']) },
    tokens: 'low [UNK] é',
  },
  'a byte-level JSON alone': {
    format: 'vocab-json',
    files: { 'encoder.json': BYTE_LEVEL },
    tokens: 'low Ġlow er Ġ Ã ©',
  },
  'a rank file': {
    format: 'tiktoken',
    files: {
      'tokenizer.model': rankFile([...SINGLE_BYTES, 'lo', 'low', ' low', 'er'].map((token) => Buffer.from(token))),
    },
    options: { pattern: 'gpt2' },
    tokens: 'low Ġlow er Ġ Ã ©',
  },
  'a YouTokenToMe model': {
    format: 'youtokentome',
    files: {
      model: lines(
        '6 4',
        '9601 4',
        '108 5',
        '111 6',
        '119 7',
        '101 8',
        '114 9',
        '4 5 10',
        '6 7 11',
        '10 11 12',
        '8 9 13',
        '1 0 2 3',
      ),
    },
    tokens: '▁low ▁low er ▁ <UNK>',
  },
}
