// `lexmill/tiktoken`: stands in for the npm packages tiktoken and js-tiktoken.

import * as check from '../core/check.js'
import { TokenizerError } from '../core/errors.js'
import { vocabularyOfModel } from '../core/load/model-names.js'
import { isRegistered } from '../core/load/registry.js'
import { BuiltIn, type JsTiktoken, Tiktoken } from './tiktoken/encoding.js'
import type { TiktokenBPE } from './tiktoken/facts.js'

export { Tiktoken }
export type { JsTiktoken, TiktokenBPE }

const ENCODINGS = ['gpt2', 'r50k_base', 'p50k_base', 'p50k_edit', 'cl100k_base', 'o200k_base', 'o200k_harmony'] as const

export type TiktokenEncoding = (typeof ENCODINGS)[number]
/** Or one that `registerModel` was given. */
type Name = TiktokenEncoding | (string & {})
/** Any of OpenAI's model names, with dated versions and fine-tunes. */
export type TiktokenModel = string
type SpecialTokens = Record<string, number>

function encodingOf(model: string, refusal: string): TiktokenEncoding {
  const name = check.string(model, 'model') === 'gpt2' || isRegistered(model) ? model : vocabularyOfModel(model)
  if (name === undefined) throw new TokenizerError('ERR_UNKNOWN_MODEL', refusal)
  return name as TiktokenEncoding
}

function open<Ranks extends string | TiktokenBPE>(source: BuiltIn, extra: SpecialTokens | undefined): Tiktoken<Ranks> {
  if (!list_encoding_names().includes(source.name as TiktokenEncoding) && !isRegistered(source.name)) {
    throw new TokenizerError('ERR_UNKNOWN_MODEL', source.plain ? 'Unknown encoding' : 'Invalid encoding')
  }
  return new Tiktoken<Ranks>(source, extra)
}

export function list_encoding_names(): TiktokenEncoding[] {
  return [...ENCODINGS]
}

export function get_encoding(encoding: Name, extend_special_tokens?: SpecialTokens): Tiktoken {
  return open(new BuiltIn(encoding, false), extend_special_tokens)
}

export function get_encoding_name_for_model(model: TiktokenModel): TiktokenEncoding {
  return encodingOf(model, `Invalid model: ${check.string(model, 'model')}`)
}

/** Python's name for `get_encoding_name_for_model`. */
export const encoding_name_for_model = get_encoding_name_for_model

export function encoding_for_model(model: TiktokenModel, extend_special_tokens?: SpecialTokens): Tiktoken {
  return get_encoding(get_encoding_name_for_model(model), extend_special_tokens)
}

export function getEncoding(encoding: Name, extendSpecialTokens?: SpecialTokens): JsTiktoken {
  return open(new BuiltIn(encoding, true), extendSpecialTokens)
}

export function getEncodingNameForModel(model: TiktokenModel): TiktokenEncoding {
  return encodingOf(model, 'Unknown model')
}

export function encodingForModel(model: TiktokenModel, extendSpecialTokens?: SpecialTokens): JsTiktoken {
  return getEncoding(getEncodingNameForModel(model), extendSpecialTokens)
}
