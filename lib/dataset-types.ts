// The types of corpora and of token shards.

import type { Abortable, EncodeOptions, Progress } from './types.js'

/** Files and folders. '-' is standard input. */
export type Paths = string | URL | readonly (string | URL)[]

export interface ReadOptions {
  /** Default: Parquet by its content; JSON Lines for .jsonl and .ndjson, or if `field` is set; otherwise text. */
  inputFormat?: 'text' | 'jsonl' | 'parquet'
  /** The field or column that has the text. Dots lead into nested objects. Default 'text'. */
  field?: string
  /** What one document of a text file is. Default: 'lines' for training, and 'files' elsewhere. */
  documents?: 'files' | 'lines'
  /** For files with no byte-order mark that are not UTF-8: 'windows-1252', 'shift_jis' and so on. */
  encoding?: string
  /** What becomes of a line or row that cannot be read. 'replace' puts U+FFFD for bad bytes. Default 'error'. */
  onInvalid?: 'error' | 'skip' | 'replace'
  /** Keeps CRLF, and UTF-8's byte-order mark. */
  verbatim?: boolean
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
  onProgress?: (progress: Progress) => void
}

export interface CorpusCount {
  total: number
  files: (CorpusTotals & { path: string; count: number })[]
}

export interface JoinOptions extends Abortable {
  /** The folder for the shards and manifest.json. */
  out: string | URL
  /** The tokens in each shard. Default: 100 million, or for a join that of the first part. */
  shardTokens?: number
  /** Replaces shards that are in the folder, instead of going on from them or refusing. */
  overwrite?: boolean
  onProgress?: (progress: Progress) => void
}

export interface PackOptions extends JoinOptions, CorpusOptions {
  /** Default 'bin'. */
  format?: 'bin' | 'npy' | 'megatron'
  /** Default: uint16 if every id fits. */
  dtype?: 'uint16' | 'uint32'
  /** The token or id that goes with each document, or false. Default: `eosId`, or else `sepId`. */
  separator?: string | number | false
  /** Puts it before each document instead of after. */
  separatorFirst?: boolean
  /** Whether each document also gets what the model's template adds, such as a BOS. Default false. */
  addSpecialTokens?: boolean
  /** Default false: '<|endoftext|>' in a document is plain text. */
  parseSpecialTokens?: boolean
}

export interface StoredFile {
  file: string
  bytes: number
  /** As zlib computes it. */
  crc32: number
}

/** The content of manifest.json. */
export interface Manifest {
  version: 1
  tokenizer: { name: string | null; vocabSize: number; sha256: string }
  format: 'bin' | 'npy' | 'megatron'
  dtype: 'uint16' | 'uint32' | 'int32'
  separator: number | null
  separatorFirst: boolean
  addSpecialTokens: boolean
  parseSpecialTokens: boolean
  reading: { [Name in keyof CorpusOptions]-?: Exclude<CorpusOptions[Name], undefined> | null }
  shardTokens: number
  documents: number
  tokens: number
  shards: (StoredFile & { tokens: number; index?: StoredFile })[]
  inputs: { path: string; bytes: number | null; modified: number | null; documents: number; skipped: number }[]
}

/** How one tokenizer does on a corpus. */
export interface Comparison {
  vocabSize: number
  tokens: number
  bytesPerToken: number
  /** A word is a run of anything but whitespace. */
  tokensPerWord: number
  unknownTokens: number
  /** The share of its ids that occur, from 0 to 1. */
  vocabularyUsed: number
}
