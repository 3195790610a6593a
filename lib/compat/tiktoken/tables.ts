// The rank tables that the `Tiktoken` constructors take. A table that is a built-in vocabulary's is never parsed.

import '../../node/connect.js'

import { createHash } from 'node:crypto'

import * as check from '../../core/check.js'
import { native } from '../../core/binding.js'
import { handleOf, Tokenizer } from '../../core/tokenizer.js'

/** The shape of js-tiktoken's `ranks/*` modules and of tiktoken's `encoders/*.json`. */
export interface TiktokenBPE {
  pat_str: string
  special_tokens: Record<string, number>
  bpe_ranks: string
}

/** js-tiktoken's spelling, which JavaScript can compile, and tiktoken's. */
const CONTRACTIONS = [
  "('s|'S|'t|'T|'re|'rE|'Re|'RE|'ve|'vE|'Ve|'VE|'m|'M|'ll|'lL|'Ll|'LL|'d|'D)",
  "(?i:'s|'t|'re|'ve|'m|'ll|'d)",
]
const [LEAD, UPPER, LOWER] = [
  String.raw`[^\r\n\p{L}\p{N}]?`,
  String.raw`[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]`,
  String.raw`[\p{Ll}\p{Lm}\p{Lo}\p{M}]`,
]
const ending = (slash: string): string =>
  String.raw`\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n${slash}]*|\s*[\r\n]+|\s+(?!\S)|\s+`
const GPT2 = [String.raw`'s|'t|'re|'ve|'m|'ll|'d| ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+(?!\S)|\s+`]
const CL100K = CONTRACTIONS.map((one) => String.raw`${one}|${LEAD}\p{L}+|${ending('')}`)
const O200K = CONTRACTIONS.map(
  (one) => `${LEAD}${UPPER}*${LOWER}+${one}?|${LEAD}${UPPER}+${LOWER}*${one}?|${ending('/')}`,
)

const R50K_SHA256 = '79bfa2b34bc64d5ab2407f1b21067e2e203e3de840c55328f71af542a54eadb6'
const P50K_SHA256 = 'e23ec98d5839a941c3f9b4542d16aa752a5c369ca073d6da3193cfa409290c7c'

/** The npm packages' patterns, and the hash of their `bpe_ranks`. */
const TABLES = {
  gpt2: [GPT2, R50K_SHA256],
  r50k_base: [GPT2, R50K_SHA256],
  p50k_base: [GPT2, P50K_SHA256],
  p50k_edit: [GPT2, P50K_SHA256],
  cl100k_base: [CL100K, '3d687fd92cd8fa61f6e26453365e1678e1c35674dd3fcb3d686235c46d16e118'],
  o200k_base: [O200K, '46095c39ad133184da5315ac91dd491f39901e6d89a05f58f24717fd7cbf0523'],
} satisfies Record<string, [patterns: string[], sha256: string]>

export type TableName = keyof typeof TABLES
export const TABLE_NAMES = Object.keys(TABLES) as TableName[]

/** The ranks that have been seen, by their hash. Comparing with one of these is quicker than hashing. */
const seen = new Map<string, string>()
/** The hashes of the tables that `tableOf` gave, whose ranks need not even be written out. */
const ownTables = new WeakMap<object, string>()

function hashOf(ranks: string): string {
  for (const [hash, known] of seen) if (known === ranks) return hash
  const hash = createHash('sha256').update(ranks).digest('hex')
  if (TABLE_NAMES.some((name) => TABLES[name][1] === hash)) seen.set(hash, ranks)
  return hash
}

/** A line is either `token rank`, or a run: a marker, the first rank, and tokens with consecutive ranks. */
function expanded(line: string): string {
  const [, first, ...tokens] = line.trim().split(' ')
  return tokens.length === 0 ? line : tokens.map((token, at) => `${token} ${Number(first) + at}`).join('\n')
}

function runsOf(tokenizer: Tokenizer): string {
  const [file] = native.save(handleOf(tokenizer)!, 'tiktoken', false)
  let next = -1
  const parts = Buffer.from(file!.bytes)
    .toString()
    .trim()
    .split('\n')
    .map((line) => {
      const [token, rank] = line.split(' ')
      const lead = Number(rank) === next ? '' : `\n! ${rank}`
      next = Number(rank) + 1
      return `${lead} ${token}`
    })
  return parts.join('').trim()
}

/** Its `bpe_ranks` are written out when they are first read. */
export function tableOf(name: TableName): TiktokenBPE {
  const [[[pattern], hash], tokenizer] = [TABLES[name], Tokenizer.fromPretrained(name)]
  const table = {
    pat_str: pattern!,
    special_tokens: Object.fromEntries(tokenizer.specialTokens),
    get bpe_ranks(): string {
      return seen.get(hash) ?? seen.set(hash, runsOf(tokenizer)).get(hash)!
    },
  }
  ownTables.set(table, hash)
  return table
}

function builtIn(hash: string, pattern: string, specialTokens: Record<string, number>): Tokenizer | undefined {
  const candidates = TABLE_NAMES.filter((name) => TABLES[name][1] === hash)
  for (const name of candidates.reverse()) {
    const tokenizer = Tokenizer.fromPretrained(name)
    const hasItsOwn = [...tokenizer.specialTokens].every(([token, id]) => specialTokens[token] === id)
    if (!hasItsOwn || !(TABLES[name][0].includes(pattern) || pattern === tokenizer.pattern)) continue
    const more = Object.entries(specialTokens).filter(([token]) => !tokenizer.specialTokens.has(token))
    return more.length > 0 ? tokenizer.withSpecialTokens(Object.fromEntries(more)) : tokenizer
  }
  return undefined
}

export function loadRanks(table: Partial<TiktokenBPE>, more: Record<string, number>): Tokenizer {
  const ranks = (): string => check.string(table.bpe_ranks, 'the ranks')
  const [hash, pattern] = [ownTables.get(table) ?? hashOf(ranks()), check.string(table.pat_str, 'pat_str')]
  const specialTokens = { ...table.special_tokens, ...more }
  const file = (): Buffer => Buffer.from(ranks().split('\n').filter(Boolean).map(expanded).join('\n'))
  return (
    builtIn(hash, pattern, specialTokens) ?? Tokenizer.fromBytes(file(), { format: 'tiktoken', specialTokens, pattern })
  )
}
