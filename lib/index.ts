// The public API.

import './node/connect.js'

import * as check from './core/check.js'
import type {
  CompareOptions,
  Comparison,
  CorpusOptions,
  JoinOptions,
  Languages,
  Manifest,
  PackOptions,
  Paths,
  PruneOptions,
} from './core/corpus-types.js'
import { native } from './core/binding.js'
import { vet } from './core/options/names.js'
import { register } from './core/load/registry.js'
import type { Pruned } from './core/train-types.js'
import { handleOf, type Tokenizer } from './core/tokenizer.js'
import type { Abortable, Format, LoadOptions } from './core/types.js'

export { TokenizerError } from './core/errors.js'
export { AGENT_TOKEN_IDS, AGENT_TOKENS } from './core/load/agent-tokens.js'
export { RULES } from './core/rules/ready.js'
export { describeModel } from './core/load/describe.js'
export { listModels, unregisterModel } from './core/load/registry.js'
export { Tokenizer } from './core/tokenizer.js'
export { Trainer } from './node/train/trainer.js'
export type * from './core/public-types.js'

// These load on first use, to keep `require('lexmill')` quick.
const comparing = (): typeof import('./node/corpus/compare.js') => require('./node/corpus/compare.js')
const corpus = (): typeof import('./node/corpus/index.js') => require('./node/corpus/index.js')
const loading = (): typeof import('./node/files/load.js') => require('./node/files/load.js')
const pathing = (): typeof import('./node/files/paths.js') => require('./node/files/paths.js')
const pruning = (): typeof import('./node/corpus/prune.js') => require('./node/corpus/prune.js')
const packing = (): typeof import('./node/corpus/pack.js') => require('./node/corpus/pack.js')

/**
 * Sets the size of the worker pool, which is process-wide and starts on first use. The default is a thread for each
 * core, or else `LEXMILL_THREADS`.
 */
export function configure(options: { threads?: number }): void {
  const { threads } = check.object(vet(options, 'configure'))
  if (threads !== undefined) native.setThreads(check.integer(threads, 'threads', 1))
}

/** Gives `Tokenizer.fromPretrained` a name for a tokenizer, or for a file or folder, which is loaded on first use. */
export function registerModel(name: string, source: Tokenizer | string | URL, options?: LoadOptions): void {
  register(name, handleOf(source) ?? pathing().absolutePath(source, 'source'), vet(options, 'fromFile'))
}

/** The format that `fromFile` or `fromBytes` would read. It does not check that the whole model is sound. */
export function detectFormat(source: string | URL | Uint8Array | readonly Uint8Array[]): Format {
  return loading().detectFormat(source)
}

/**
 * The documents of text, JSON, CSV, Parquet, Arrow and WET files, in order, a batch at a time.
 *
 * @throws `ERR_FILE` for a path that cannot be read, and `ERR_INVALID_CORPUS` for a line or row that cannot.
 */
export function readCorpus(paths: Paths, options?: CorpusOptions & Abortable): AsyncIterable<string[]> {
  return corpus().readCorpus(paths, vet(options, 'readCorpus'))
}

/**
 * Encodes a corpus into shards of ids. If it is stopped, the same call goes on from the last whole shard.
 *
 * @throws `ERR_FILE` for a path that cannot be read or written, and `ERR_INVALID_CORPUS` for a line or row that cannot be read.
 * @example
 * import { pack } from 'lexmill'
 * const { tokens } = await pack(Tokenizer.fromPretrained('gpt2'), 'data/', { out: 'shards/' })
 */
export function pack(tokenizer: Tokenizer, paths: Paths, options: PackOptions): Promise<Manifest> {
  return packing().pack(tokenizer, paths, vet(options, 'pack'))
}

/** Joins folders from `pack` into the shards that one `pack` of all their inputs would give. */
export function joinPacks(folders: Paths, options: JoinOptions): Promise<Manifest> {
  return packing().joinPacks(folders, vet(options, 'joinPacks'))
}

/** How each tokenizer does on a corpus, and on each of its files or languages. */
export function compare(
  tokenizers: readonly Tokenizer[],
  paths: Paths | Languages,
  options?: CompareOptions,
): Promise<Comparison[]> {
  return comparing().compare(tokenizers, paths, vet(options, 'compare'))
}

/** A tokenizer with only the tokens that a corpus needs, numbered anew. It still encodes any text that this one does. */
export function prune(tokenizer: Tokenizer, paths: Paths, options?: PruneOptions): Promise<Pruned> {
  return pruning().prune(tokenizer, paths, vet(options, 'prune'))
}
