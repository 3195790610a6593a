// Loads the rank tables that the `Tiktoken` constructors take.

import * as check from '../../check.js'
import { Tokenizer } from '../../tokenizer.js'

/** The shape of js-tiktoken's `ranks/*` modules and of tiktoken's `encoders/*.json`. */
export interface TiktokenBPE {
  pat_str: string
  special_tokens: Record<string, number>
  bpe_ranks: string
}

/** A line is either `token rank`, or a run: a marker, the first rank, and tokens with consecutive ranks. */
function expanded(line: string): string {
  const [, first, ...tokens] = line.trim().split(' ')
  return tokens.length === 0 ? line : tokens.map((token, at) => `${token} ${Number(first) + at}`).join('\n')
}

export function loadRanks(ranks: unknown, specialTokens: Record<string, number>, pattern: unknown): Tokenizer {
  const file = check.string(ranks, 'the ranks').split('\n').filter(Boolean).map(expanded).join('\n')
  const options = { format: 'tiktoken', specialTokens, pattern: check.string(pattern, 'pat_str') } as const
  return Tokenizer.fromBytes(Buffer.from(file), options)
}
