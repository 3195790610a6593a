// What the kept file in version 4 of lexmill's format was saved from.

import { readFileSync } from 'node:fs'

import { Tokenizer } from '../../dist/index.js'
import { tempFolder } from './data.ts'
import { fixture } from './small-models.ts'

export const RESPONSE_TEMPLATE = {
  start_anchor: '<bot>',
  fields: { thinking: { open: '(', close: ')' }, content: { close: ['<one>', '<two>'] } },
}

/** A model that stops at two tokens, and has a response_template. */
export function replyingModel(t) {
  const folder = tempFolder(t)
  const bare = Tokenizer.fromBytes(readFileSync(fixture('bpe.json'))).withSpecialTokens(['<bot>', '<one>', '<two>'])
  bare.save(folder)
  const eos_token_id = ['<one>', '<two>'].map((token) => bare.tokenToId(token))
  const files = {
    'tokenizer.json': readFileSync(`${folder}/tokenizer.json`),
    'tokenizer_config.json': JSON.stringify({ eos_token: '<one>', response_template: RESPONSE_TEMPLATE }),
    'generation_config.json': JSON.stringify({ eos_token_id, temperature: 0.6 }),
  }
  return tempFolder(t, files)
}
