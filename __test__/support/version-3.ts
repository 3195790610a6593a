// What the kept files in version 3 of lexmill's format were saved from. Between them they have all that it adds.

import { readFileSync } from 'node:fs'

import { Tokenizer } from '../../dist/index.js'
import { tempFolder } from './data.ts'
import { gguf } from './gguf.ts'
import { fixture } from './small-models.ts'

const PIECES = readFileSync(fixture('sentencepiece-unigram.model'))
const vocabulary = (tokens) => Object.fromEntries(tokens.split(' ').map((token, id) => [token, id]))
const of = (file) => Tokenizer.fromBytes(Buffer.from(file))
const folder = (t, config, files) =>
  Tokenizer.fromFile(tempFolder(t, { ...files, 'tokenizer_config.json': JSON.stringify(config) }))

export const VERSION_3 = {
  marian: (t) =>
    folder(
      t,
      { tokenizer_class: 'MarianTokenizer' },
      {
        'source.spm': PIECES,
        'vocab.json': JSON.stringify(vocabulary('</s> <unk> <pad> >>fr<< ▁the ▁ a b e t 狐')),
      },
    ),
  wav2vec2: (t) =>
    folder(
      t,
      { tokenizer_class: 'Wav2Vec2CTCTokenizer', do_lower_case: true },
      {
        'vocab.json': JSON.stringify(vocabulary('<pad> <s> </s> <unk> | A B E T H')),
      },
    ),
  xlnet: (t) =>
    folder(
      t,
      { tokenizer_class: 'XLNetTokenizer', extra_special_tokens: { image_token: '<image>' } },
      { 'spiece.model': PIECES },
    ),
  'gguf-wordpiece': () =>
    of(
      gguf({
        model: 'bert',
        tokens: '[UNK] [CLS] [SEP] ▁a ▁the b'.split(' '),
        unknown_token_id: 0,
        bos_token_id: 1,
        seperator_token_id: 2,
      }),
    ),
  'gguf-bpe': () =>
    of(
      gguf({
        model: 'gemma4',
        tokens: ['<s>', 'bab', 'aba a', 'a', 'b', '▁', 'ab', '\n', '\n\n'],
        token_type: Int32Array.of(3, 4, 4, 1, 1, 1, 1, 1, 1),
        merges: ['a b'],
        bos_token_id: 0,
      }),
    ),
  keemena: () => of('# whitespace_marker=▁\n<unk>\t-99\tunk\n▁the\t-1\n▁a\t-2\nb\t-2\n'),
  'added-piece': () => of(PIECES).withTokens(['bab']),
  'absent-unknown': () =>
    of(JSON.stringify({ model: { type: 'BPE', vocab: vocabulary('a b ab'), merges: ['a b'], unk_token: '<unk>' } })),
}
