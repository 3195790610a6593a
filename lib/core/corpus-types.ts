// The types of corpora and of token shards.

import type { ChatOptions } from './chat/types.js'
import type { Abortable, EncodeOptions, Progress } from './types.js'

/** Files and folders. '-' is standard input. */
export type Paths = string | URL | readonly (string | URL)[]

export interface ReadOptions {
  /** Default: by the file's content, and else by its name. 'json' is an array, and 'csv' has any usual separator. */
  inputFormat?: 'text' | 'jsonl' | 'json' | 'csv' | 'tsv' | 'parquet'
  /** The field or column that has the text. Dots lead into objects and lists: 'messages.content'. Default 'text'. */
  field?: string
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
  /** The token or id that goes with each document, or false. Default: `eosId`, or else `sepId`; for chats, false. */
  separator?: string | number | false
  /** Puts it before each document instead of after. */
  separatorFirst?: boolean
  /** Whether each document also gets what the model's template adds, such as a BOS. Default false. */
  addSpecialTokens?: boolean
  /** Default false: '<|endoftext|>' in a document is plain text. */
  parseSpecialTokens?: boolean
  /** Renders a `field` of messages, by default 'messages', and writes the assistant's mask beside the ids. */
  chat?: boolean | PackedChat
}

export type PackedChat = Pick<ChatOptions, 'template' | 'variables' | 'now' | 'verbatim' | 'strict'>

export interface StoredFile {
  file: string
  bytes: number
  /** As zlib computes it. */
  crc32: number
}

/** The content of manifest.json. */
export interface Manifest {
  version: 1 | 2
  tokenizer: { name: string | null; vocabSize: number; sha256: string }
  format: 'bin' | 'npy' | 'megatron'
  dtype: 'uint16' | 'uint32' | 'int32'
  separator: number | null
  separatorFirst: boolean
  addSpecialTokens: boolean
  parseSpecialTokens: boolean
  reading: { [Name in Exclude<keyof CorpusOptions, 'onSkip'>]-?: Exclude<CorpusOptions[Name], undefined> | null }
  /** `variables` is a JSON object. */
  chat?: { template: string | null; variables: string }
  shardTokens: number
  documents: number
  /** The chats among them that `onInvalid: 'skip'` left empty. */
  refused?: number
  tokens: number
  shards: (StoredFile & { tokens: number; index?: StoredFile; mask?: StoredFile })[]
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
