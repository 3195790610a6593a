// A whole vocabulary as lists, a text's merges step by step, and text from a list of tokens.

import * as check from '../check.js'
import { TokenizerError } from '../errors.js'
import { native, type TokenizerHandle } from '../binding.js'
import type { MergeRule, TextDecodeOptions, TokenInfo, TokenKind } from '../types.js'
import type { Lookups } from './lookups.js'
import type { Plan } from '../encoders.js'

function spelled(tokenizer: TokenizerHandle, ids: Uint32Array): string[] {
  return native.idsToTokens(tokenizer, ids).map((token) => token ?? '')
}

export function listTokens(tokenizer: TokenizerHandle): TokenInfo[] {
  const rows = JSON.parse(native.listTokens(tokenizer)) as [number, string, TokenKind, number | null][]
  return rows.map(([id, token, kind, score]) => ({ id, token, kind, ...(score !== null && { score }) }))
}

export function listMerges(tokenizer: TokenizerHandle): MergeRule[] {
  const ids = native.listMerges(tokenizer)
  const tokens = spelled(tokenizer, ids)
  return Array.from({ length: ids.length / 3 }, (_, rank) => {
    const at = 3 * rank
    return { left: tokens[at]!, right: tokens[at + 1]!, token: tokens[at + 2]!, id: ids[at + 2]! }
  })
}

export function traceMerges(tokenizer: TokenizerHandle, { encoder }: Plan, text: string): string[][][] {
  return native.traceMerges(encoder, text).map((steps) => steps.map((ids) => spelled(tokenizer, Uint32Array.from(ids))))
}

export function decodeTokens(
  tokenizer: Lookups,
  tokens: readonly string[],
  options: TextDecodeOptions | undefined,
): string {
  const all = Array.from(check.array(tokens, 'tokens'), (token, at) => check.string(token, `tokens[${at}]`))
  const others =
    options?.unknownIds === 'skip' ? [] : [...new Set(all.filter((token) => tokenizer.tokenToId(token) === undefined))]
  const stray = others.find((token) => !token.isWellFormed() || !isUnknownText(tokenizer, token))
  if (stray !== undefined) {
    const message = `${JSON.stringify(stray)} is not a token of this vocabulary: to leave it out, pass unknownIds: 'skip'`
    throw new TokenizerError('ERR_UNKNOWN_TOKEN_ID', message)
  }
  // As tokens of their own they go through the decoder as any others do.
  const knowing =
    others.length > 0 ? tokenizer.withTokens(others.map((content) => ({ content, normalized: false }))) : tokenizer
  return knowing.decode(
    all.map((token) => knowing.tokenToId(token) ?? -1),
    options,
  )
}

/** Whether the model has no token for some of it, as for what `unknownAsText` gives. */
function isUnknownText(tokenizer: Lookups, token: string): boolean {
  return tokenizer.unkId !== undefined && tokenizer.countMissing(token) > 0
}
