// The rank tables that the `Tiktoken` constructors take. One that is known for a built-in vocabulary's is never parsed.

import { host } from '../../core/binding.js'
import * as check from '../../core/check.js'
import { TokenizerError } from '../../core/errors.js'
import type { Tokenizer } from '../../core/tokenizer.js'
import { toLatin1 } from '../bytes.js'
import { DROP_IN_HOST } from '../connect.js'
import { tokenizerFrom, tokenizerNamed } from '../engine.js'
import { respelled, TABLE_NAMES, type TableName, TABLES, type TiktokenBPE } from './facts.js'

/** The ranks that have been seen, by their hash. Comparing with one of these is quicker than hashing. */
const seen = new Map<string, string>()
/** The hashes of the tables that `tableOf` gave, whose ranks need not even be written out. */
const ownTables = new WeakMap<object, string>()

function hashOf(ranks: string): string | undefined {
  for (const [hash, known] of seen) if (known === ranks) return hash
  const hash = DROP_IN_HOST.sha256(ranks)
  if (TABLE_NAMES.some((name) => TABLES[name].sha256 === hash)) seen.set(hash!, ranks)
  return hash
}

/** A line is either `token rank`, or a run: a marker, the first rank, and tokens with consecutive ranks. */
function expanded(line: string): string {
  const [, first, ...tokens] = line.trim().split(' ')
  return tokens.length === 0 ? line : tokens.map((token, at) => `${token} ${Number(first) + at}`).join('\n')
}

function runsOf(tokenizer: Tokenizer): string {
  const special = new Set(tokenizer.specialTokens.values())
  const parts: string[] = []
  let next = -1
  for (let id = 0; id < tokenizer.vocabSize; id++) {
    const bytes = special.has(id) ? undefined : tokenizer.idToBytes(id)
    if (bytes === undefined) continue
    if (id !== next) parts.push(`\n! ${id}`)
    parts.push(` ${btoa(toLatin1(bytes))}`)
    next = id + 1
  }
  return parts.join('').trim()
}

/** Its `bpe_ranks` are written out when they are first read. */
export function tableOf(name: TableName): TiktokenBPE {
  const { patterns, specialTokens, sha256 } = TABLES[name]
  const table = {
    pat_str: patterns[0]!,
    special_tokens: { ...specialTokens },
    get bpe_ranks(): string {
      if (!seen.has(sha256)) seen.set(sha256, runsOf(tokenizerNamed(name)))
      return seen.get(sha256)!
    },
  }
  ownTables.set(table, sha256)
  return table
}

function builtIn(
  hash: string | undefined,
  pattern: string,
  specialTokens: Record<string, number>,
): Tokenizer | undefined {
  const candidates = TABLE_NAMES.filter((name) => TABLES[name].sha256 === hash)
  for (const name of candidates.reverse()) {
    const tokenizer = tokenizerNamed(name)
    const hasItsOwn = [...tokenizer.specialTokens].every(([token, id]) => specialTokens[token] === id)
    if (!hasItsOwn || !(TABLES[name].patterns.includes(pattern) || pattern === tokenizer.pattern)) continue
    const more = Object.entries(specialTokens).filter(([token]) => !tokenizer.specialTokens.has(token))
    return more.length > 0 ? tokenizer.withSpecialTokens(Object.fromEntries(more)) : tokenizer
  }
  return undefined
}

function parsed(ranks: string, given: string, specialTokens: Record<string, number>): Tokenizer {
  const pattern = DROP_IN_HOST.isLite ? respelled(given) : given
  const file = host.bytesOf(ranks.split('\n').filter(Boolean).map(expanded).join('\n'))
  try {
    return tokenizerFrom(file, { format: 'tiktoken', specialTokens, pattern })
  } catch (cause) {
    // The engine's own advice is for those who chose the small one themselves.
    if (!(cause instanceof TokenizerError) || cause.code !== 'ERR_NEEDS_FULL_ENGINE') throw cause
    const message =
      "this pat_str is none of the well-known patterns, and the drop-ins' engine on the web has no regexes: first " +
      "await init() from 'lexmill/web', which starts the full one"
    throw new TokenizerError(cause.code, message, { cause })
  }
}

export function loadRanks(table: Partial<TiktokenBPE>, more: Record<string, number>): Tokenizer {
  const ranks = (): string => check.string(table.bpe_ranks, 'the ranks')
  const hash = ownTables.get(table) ?? hashOf(ranks())
  const pattern = check.string(table.pat_str, 'pat_str')
  const specialTokens = { ...table.special_tokens, ...more }
  return builtIn(hash, pattern, specialTokens) ?? parsed(ranks(), pattern, specialTokens)
}
