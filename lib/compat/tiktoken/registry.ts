// `tiktoken/registry.json`: where OpenAI keeps each encoding's ranks.

import { ranksUrl, TABLE_NAMES, type TableName, TABLES, type TiktokenBPE } from './facts.js'

function entryOf(name: TableName): Omit<TiktokenBPE, 'bpe_ranks'> & { load_tiktoken_bpe: string } {
  const { patterns, specialTokens } = TABLES[name]
  return { load_tiktoken_bpe: ranksUrl(name), pat_str: patterns[0]!, special_tokens: { ...specialTokens } }
}

export = Object.fromEntries(TABLE_NAMES.map((name) => [name, entryOf(name)])) as Record<
  TableName,
  ReturnType<typeof entryOf>
>
