// `load`, for either engine: it tells what a source is, and fetches the engine and a vocabulary at once.

import * as check from '../core/check.js'
import { needsFull, shown, TokenizerError } from '../core/errors.js'
import type { HubOptions } from '../core/hub-types.js'
import { loadSettings } from '../core/load/index.js'
import { infoOf, isKnownName, isRegistered, loadNamed, type ModelInfo } from '../core/load/registry.js'
import { vet } from '../core/options/names.js'
import { loaded, type Tokenizer } from '../core/tokenizer.js'
import type { LoadOptions } from '../core/types.js'
import { ready, running } from './connect.js'
import { isRepository, loadFromHub } from './load/remote.js'
import { isAddress, loadSource, type Source } from './load/sources.js'
import { type BuiltIn, type Engine, fetchPart, FILES } from './parts.js'

export async function open(
  engine: Engine,
  source: Source | Promise<Source>,
  options: (LoadOptions & HubOptions) | undefined,
): Promise<Tokenizer> {
  check.signal(vet(options, 'fromHub'))
  const [, given] = await Promise.all([ready(engine), Promise.resolve(source).then(withVocabulary, unreachable)])
  if (typeof given !== 'string') return loaded(await loadSource(given, options), options)
  const info = knownAs(given)
  if (info?.vocabulary !== undefined) return builtIn(given, options)
  if (info === undefined && isAddress(given)) return loaded(await loadSource(given, options), options)
  if (info !== undefined || !isRepository(given)) return loaded(loadNamed(given, options), options)
  // Its tokenizer.json would be downloaded only to be refused.
  if (running === 'lite' && options?.file === undefined) needsFull(`the repository ${shown(given)}`)
  return loaded(await loadFromHub(given, options), options)
}

function knownAs(name: string): ModelInfo | undefined {
  const isElsewhere = name.includes('/') && !isRegistered(name) && isAddress(name)
  return isKnownName(name) && !isElsewhere ? infoOf(name) : undefined
}

/** A Worker loads its tokenizer in each request, and one with more tokens builds tables anew. So the last few are kept. */
const recent = new Map<string, Tokenizer>()
const MOST_RECENT = 8

function builtIn(name: string, options: LoadOptions | undefined): Tokenizer {
  const key = JSON.stringify([running, name, loadSettings(options), check.flag(options?.agentTokens, 'agentTokens')])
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
