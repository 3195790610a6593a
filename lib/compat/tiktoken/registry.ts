// `tiktoken/registry.json`: where OpenAI keeps each encoding's ranks.

import { TABLE_NAMES, type TableName, tableOf, type TiktokenBPE } from './tables.js'

const FILES: Partial<Record<TableName, TableName>> = { gpt2: 'r50k_base', p50k_edit: 'p50k_base' }

function entryOf(name: TableName): Omit<TiktokenBPE, 'bpe_ranks'> & { load_tiktoken_bpe: string } {
  const { pat_str, special_tokens } = tableOf(name)
  return {
    load_tiktoken_bpe: `https://openaipublic.blob.core.windows.net/encodings/${FILES[name] ?? name}.tiktoken`,
    pat_str,
    special_tokens,
  }
}

export = Object.fromEntries(TABLE_NAMES.map((name) => [name, entryOf(name)])) as Record<
  TableName,
  ReturnType<typeof entryOf>
>
