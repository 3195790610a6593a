// The types of corpora and of token shards.

import type { ChatOptions } from './chat/types.js'
import type { Abortable, EncodeOptions, Progress } from './types.js'

/** Files and folders. '-' is standard input. */
export type Paths = string | URL | readonly (string | URL)[]

export interface ReadOptions {
  /** Default: by the file's content, and else by its name. 'json' is an array, and 'csv' has any usual separator. */
  inputFormat?: 'text' | 'jsonl' | 'json' | 'csv' | 'tsv' | 'parquet' | 'arrow' | 'wet'
  /**
   * The field or column that has the text, or several. Dots lead into objects and lists: 'messages.content'. Default
   * 'text'. With `chat`, several are a prompt and its one or two answers.
   */
  field?: string | readonly string[]
  /** How a table writes a quote in a quoted cell, or 'none' if it quotes no cell. Default: as the file shows. */
  quotes?: 'double' | 'backslash' | 'none'
  /** What one document of a text file is. Default: 'lines' for training, and 'files' elsewhere. */
  documents?: 'files' | 'lines'
  /** For files with no byte-order mark that are not UTF-8: 'windows-1252', 'shift_jis' and so on. */
  encoding?: string
  /** What becomes of a line or row that cannot be read. 'replace' puts U+FFFD for bad bytes. Default 'error'. */
  onInvalid?: 'error' | 'skip' | 'replace'
  /** Keeps CRLF, and UTF-8's byte-order mark. */
  verbatim?: boolean
  /** Is told of what is left out of a folder as no data, such as _SUCCESS. */
  onSkip?: (path: string) => void
}

/** Both count code points. */
export interface Caps {
  /** Takes only the start of a longer document. */
  docCap?: number
  /** Stops reading after this many in all. */
  maxChars?: number
}

export interface CorpusOptions extends ReadOptions, Caps {}

export interface CorpusTotals {
  documents: number
  characters: number
  bytes: number
  /** The lines and rows that `onInvalid: 'skip'` left out. */
  skipped: number
}

export interface CountFilesOptions extends CorpusOptions, EncodeOptions, Abortable {
  /** Counts each row as `pack` would render it. For OpenAI's hosted models that is an estimate. */
  chat?: boolean | PackedChat
  /** Adds `lengths`. */
  lengths?: boolean
  /** A .jsonl or .parquet file for the rows, with all their columns and their counts. */
  out?: string | URL
  /** The column for the counts. Default 'tokens'. */
  countField?: string
  /** Only the rows within these go to `out`. */
  minTokens?: number
  maxTokens?: number
  onProgress?: (progress: Progress) => void
}

/** Of the documents, in tokens. With no document all are 0. */
export interface Lengths {
  min: number
  max: number
  mean: number
  /** The least length that so many in a hundred are within. */
  percentiles: Record<'25' | '50' | '75' | '90' | '95' | '99' | '99.9', number>
  /** How many are from `from` to `to`. Each range ends at a power of two. */
  histogram: { from: number; to: number; count: number }[]
}

export interface CorpusCount {
  total: number
  files: (CorpusTotals & { path: string; count: number })[]
  lengths?: Lengths
  /** How many rows went to `out`. */
  written?: number
}

/** How examples are ordered, and put into rows. */
export interface RowOptions {
  /** Default 'bin', or for a join the parts'. 'parquet' has the columns that TRL takes. */
  format?: 'bin' | 'npy' | 'megatron' | 'parquet'
  /** The most tokens of a row. Without it, each example is one. */
  sequenceLength?: number
  /**
   * 'concat' fills rows to the end and cuts examples there. 'bestFit' never cuts one that fits, and 'none' gives each a
   * row. Default: 'bestFit' for chats or with `tooLong`, and else 'concat'.
   */
  packing?: 'concat' | 'bestFit' | 'none'
  /** What becomes of an example that is longer than a row. Default 'split'. */
  tooLong?: 'split' | 'truncate' | 'skip' | 'error'
  /** Shuffles all the examples. */
  shuffle?: boolean
  /** For `shuffle`. Default 0. */
  seed?: number
}

export interface JoinOptions extends RowOptions, Abortable {
  /** The folder for the shards and manifest.json. */
  out: string | URL
  /** The tokens in each shard. Default: 100 million, or for a join that of the first part. */
  shardTokens?: number
  /** Replaces shards that are in the folder, instead of going on from them or refusing. */
  overwrite?: boolean
  onProgress?: (progress: Progress) => void
}

export interface PackOptions extends JoinOptions, CorpusOptions {
  /** The share of the examples that go to shards of their own, such as 0.01. Each one's content decides. */
  holdOut?: number
  /** Default: uint16 if every id fits. */
  dtype?: 'uint16' | 'uint32'
  /** The token or id that goes with each document, or false. Default: `eosId`, or else `sepId`; for chats, false. */
  separator?: string | number | false
  /** Puts it before each document instead of after. */
  separatorFirst?: boolean
  /** Whether each document also gets what the model's template adds, such as a BOS. Default false. */
  addSpecialTokens?: boolean
  /** Default false: '<|endoftext|>' in a document is plain text. In a message it always is. */
  parseSpecialTokens?: boolean
  /** Takes each row as an example for fine-tuning, by its columns, and writes the assistant's mask beside the ids. */
  chat?: boolean | PackedChat
}

export type PackedChat = Pick<ChatOptions, 'template' | 'variables' | 'now' | 'verbatim' | 'strict'>

export interface StoredFile {
  file: string
  bytes: number
  /** As zlib computes it. */
  crc32: number
}

export type Shard = StoredFile & { tokens: number; index?: StoredFile; mask?: StoredFile; spans?: StoredFile }

/** What became of the examples on one side of the split. */
export interface RowTotals {
  /** With those that were skipped as too long. */
  examples: number
  rows: number
  /** Those that are longer than `sequenceLength`. */
  longExamples: number
  droppedTokens: number
  /** The ids among `tokens` that only fill up a row. */
  padding: number
}

/** The content of manifest.json. It has the totals of rows if it has any of their options, `holdOut` or Parquet. */
export interface Manifest
  extends Partial<RowTotals>, Pick<PackOptions, 'sequenceLength' | 'packing' | 'tooLong' | 'holdOut'> {
  version: 1 | 2 | 3
  tokenizer: { name: string | null; vocabSize: number; sha256: string }
  format: 'bin' | 'npy' | 'megatron' | 'parquet'
  dtype: 'uint16' | 'uint32' | 'int32'
  separator: number | null
  separatorFirst: boolean
  addSpecialTokens: boolean
  parseSpecialTokens: boolean
  reading: {
    [Name in Exclude<keyof CorpusOptions, 'onSkip' | 'quotes'>]-?: Exclude<CorpusOptions[Name], undefined> | null
  } & Pick<CorpusOptions, 'quotes'>
  /** `variables` is a JSON object. */
  chat?: { template: string | null; variables: string }
  shuffleSeed?: number
  shardTokens: number
  documents: number
  /** The chats among them that `onInvalid: 'skip'` left empty. */
  refused?: number
  tokens: number
  /** Whether the rows are preference pairs. */
  pairs?: boolean
  shards: Shard[]
  heldOut?: RowTotals & { tokens: number; shards: Shard[] }
  inputs: { path: string; bytes: number | null; modified: number | null; documents: number; skipped: number }[]
}

/** How one tokenizer does on a corpus. */
/** The corpus of each language, by any name. */
export type Languages = Readonly<Record<string, Paths>>

export interface CompareOptions extends CorpusOptions, Abortable {
  /** Also gives `parts`, one for each file. Languages get theirs in any case. */
  byFile?: boolean
  /** Also gives `unusedIds`. */
  unused?: boolean
  /** The files or languages all say the same, so their numbers of tokens can be compared as they are. */
  parallel?: boolean
}

export interface Measures {
  tokens: number
  bytesPerToken: number
  /** A word is a run of anything but whitespace. */
  tokensPerWord: number
  unknownTokens: number
}

/** One file or one language. If it is empty, its ratios are NaN. */
export interface ComparedPart extends Measures {
  name: string
  /** How many times as many tokens it takes as the best-served part: for each byte, or with `parallel` in all. */
  ratioToBest: number
}

export interface Comparison extends Measures {
  vocabSize: number
  /** The share of its ids that occur, from 0 to 1. */
  vocabularyUsed: number
  /** Of the tokens that never occur, but for the special ones. */
  unusedIds?: number[]
  parts?: ComparedPart[]
}

export interface PruneOptions extends CorpusOptions, Abortable {
  /** Keeps the tokens that occur at least this often. Default 1, which leaves the corpus's tokens as they were. */
  minCount?: number
}

/** What is said about a corpus as it is added. */
export interface CorpusLabel {
  /** It counts as if it had been given this many times, from 0.001 to a million. Default 1. */
  weight?: number
  /** For a trainer with `parity`: any name. Corpora with the same one are one language. */
  language?: string
  /** It says the same in every language. It is not trained on, and only measures which language is worst off. */
  parallel?: boolean
}
