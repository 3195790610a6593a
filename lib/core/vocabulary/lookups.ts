// The methods of the Tokenizer that the files of this folder call back.

import type { AddedToken, Ids, ModelType, Text, TextDecodeOptions } from '../types.js'

export interface Lookups {
  readonly modelType: ModelType
  readonly unkId: number | undefined
  tokenToId(token: Text): number | undefined
  normalize(text: Text): string
  countMissing(text: Text): number
  decode(ids: Ids, options?: TextDecodeOptions): string
  withTokens(tokens: readonly AddedToken[]): Lookups
}
