// The public API of `lexmill/web`.

import { native } from '../core/binding.js'
import * as check from '../core/check.js'
import { TokenizerError } from '../core/errors.js'
import type { HubOptions } from '../core/hub-types.js'
import { loadSettings, named } from '../core/load/index.js'
import { infoOf, isKnownName, isRegistered, loadNamed, type ModelInfo, register } from '../core/load/registry.js'
import { vet } from '../core/options/names.js'
import { checkTokenizer, loaded, type Tokenizer } from '../core/tokenizer.js'
import type { Format, LoadOptions } from '../core/types.js'
import { init } from './connect.js'
import { isRepository, loadFromHub } from './load/remote.js'
import { isAddress, loadSource, type Source } from './load/sources.js'
import { type BuiltIn, fetchPart, FILES } from './parts.js'

export { TokenizerError } from '../core/errors.js'
export { AGENT_TOKEN_IDS, AGENT_TOKENS } from '../core/load/agent-tokens.js'
export { describeModel, listModels, unregisterModel } from '../core/load/registry.js'
export { RULES } from '../core/rules/ready.js'
export { Tokenizer } from '../core/tokenizer.js'
export type * from '../core/public-types.js'
export { compare, configure, joinPacks, pack, readCorpus, Trainer } from './node-only.js'
export { init, type Source }

/**
 * A tokenizer by its name ('o200k_base', 'gpt-4o'), from a hub ('Qwen/Qwen3-8B'), from a URL, which is a folder's if it
 * ends with a slash, or from a model's files as bytes, Files or Responses.
 */
export async function load(source: Source | Promise<Source>, options?: LoadOptions & HubOptions): Promise<Tokenizer> {
  check.signal(vet(options, 'fromHub'))
  const [, given] = await Promise.all([init(), Promise.resolve(source).then(withVocabulary, unreachable)])
  if (typeof given !== 'string') return loaded(await loadSource(given, options), options)
  const info = knownAs(given)
  if (info?.vocabulary !== undefined) return builtIn(given, options)
  if (info === undefined && isAddress(given)) return loaded(await loadSource(given, options), options)
  const isRemote = info === undefined && isRepository(given)
  return loaded(isRemote ? await loadFromHub(given, options) : loadNamed(given, options), options)
}

function knownAs(name: string): ModelInfo | undefined {
  const isElsewhere = name.includes('/') && !isRegistered(name) && isAddress(name)
  return isKnownName(name) && !isElsewhere ? infoOf(name) : undefined
}

/** A Worker loads its tokenizer in each request, and one with more tokens builds tables anew. So the last few are kept. */
const recent = new Map<string, Tokenizer>()
const MOST_RECENT = 8

function builtIn(name: string, options: LoadOptions | undefined): Tokenizer {
  const key = JSON.stringify([name, loadSettings(options), check.flag(options?.agentTokens, 'agentTokens')])
  if (!recent.has(key)) {
    if (recent.size === MOST_RECENT) recent.clear()
    recent.set(key, loaded(loadNamed(name, options), options, name))
  }
  return recent.get(key)!
}

async function withVocabulary(source: Source): Promise<Source> {
  const vocabulary = typeof source === 'string' ? knownAs(source)?.vocabulary : undefined
  if (vocabulary !== undefined) await fetchPart(FILES[vocabulary as BuiltIn])
  return source
}

function unreachable(cause: unknown): never {
  throw new TokenizerError('ERR_FILE', `cannot read the source, whose promise failed: ${String(cause)}`, { cause })
}

/** Gives `load` and `Tokenizer.fromPretrained` a name for a tokenizer. */
export function registerModel(name: string, source: Tokenizer): void {
  register(name, checkTokenizer(source, 'source'), undefined)
}

/** The format that `load` would read. It does not check that the whole model is sound. */
export function detectFormat(source: Uint8Array | readonly Uint8Array[]): Format {
  return native.formatOf(named(source)) as Format
}
