// A whole vocabulary as lists, and a text's merges step by step.

import type { Plan } from './encoders.js'
import { native, type TokenizerHandle } from './native.js'
import type { MergeRule, TokenInfo, TokenKind } from './types.js'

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
