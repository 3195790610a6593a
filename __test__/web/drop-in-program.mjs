// A program for js-tiktoken, tiktoken and gpt-tokenizer. It runs on the originals in Node, and on the thin packages in bundles.

import api, { encode, isWithinTokenLimit } from 'gpt-tokenizer'
import { modelToEncodingMap } from 'gpt-tokenizer/mapping'
import gpt4 from 'gpt-tokenizer/model/gpt-4'
import { encodingForModel, getEncoding } from 'js-tiktoken'
import { Tiktoken } from 'js-tiktoken/lite'
import ranks from 'js-tiktoken/ranks/p50k_base'
import { get_encoding } from 'tiktoken'
import { Tiktoken as Lite } from 'tiktoken/lite'

const TEXT = "The tides DON'T turn at 6:45,\r\n    潮の満ち引き 🦊\ufffd "

function fault(call) {
  try {
    return call()
  } catch ({ message }) {
    return message
  }
}

function withJsTiktoken(encoding) {
  const ids = encoding.encode(`${TEXT}<|endoftext|>`, 'all')
  return [ids, encoding.decode(ids), encoding.decode(ids.slice(0, -5)), fault(() => encoding.encode('<|endoftext|>'))]
}

function withTiktoken(encoding) {
  const ids = encoding.encode(TEXT)
  const [stable, completions] = encoding.encode_with_unstable('hello fanta')
  const single = encoding.encode_single_token(new TextEncoder().encode(' the'))
  return [[...ids], [...encoding.decode(ids)], [...stable], completions.map(String).sort(), single]
}

/** Each comes at once, as in the originals. No module of the bundle gave the table `foreign`, or the patterns. */
export function results({ foreign, patterns }) {
  const chat = [{ role: 'user', content: TEXT }]
  return {
    named: [getEncoding('gpt2'), encodingForModel('gpt-4o'), getEncoding('cl100k_base', { '<a>': 100_300 })].map(
      withJsTiktoken,
    ),
    tables: [ranks, ...patterns.map((pat_str) => ({ ...foreign, pat_str }))].map((table) =>
      withJsTiktoken(new Tiktoken(table)),
    ),
    ranks: [ranks.bpe_ranks.length, ranks.bpe_ranks.slice(-400), ranks.special_tokens],
    bytes: [get_encoding('p50k_edit'), new Lite(foreign.bpe_ranks, foreign.special_tokens, foreign.pat_str)].map(
      withTiktoken,
    ),
    gpt: [
      encode(TEXT),
      [...api.encodeGenerator(TEXT)],
      [...api.decodeGenerator(encode(TEXT))].join(''),
      [2, 200].map((limit) => isWithinTokenLimit(TEXT, limit)),
      gpt4.encodeChat(chat),
      modelToEncodingMap['gpt-4'],
    ],
  }
}
