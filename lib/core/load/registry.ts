// Names: the built-in vocabularies, OpenAI's models, and those that the caller registers in this thread.

import * as check from '../check.js'
import { invalid, shown, TokenizerError } from '../errors.js'
import { adding, inheriting, loadSettings } from './index.js'
import { host, native, type TokenizerHandle } from '../binding.js'
import type { LoadOptions } from '../types.js'

export interface ModelInfo {
  name: string
  /** A built-in vocabulary, a model that uses one, or a name of your own. `describeModel` also takes the last two. */
  kind: 'built-in' | 'model' | 'registered' | 'path' | 'tokenizer'
  /** The built-in vocabulary that the name stands for. */
  vocabulary?: string
  /** The file or folder that it was registered for. */
  path?: string
}

const modelNames = (): typeof import('./model-names.js') => require('./model-names.js')

/** A file is loaded when its name is first used. */
const registered = new Map<string, { path?: string; options?: LoadOptions; handle?: TokenizerHandle }>()

export function infoOf(name: string): ModelInfo | undefined {
  const own = registered.get(check.string(name, 'name'))
  if (own !== undefined) return { name, kind: 'registered', ...(own.path !== undefined && { path: own.path }) }
  if (native.builtInNames().includes(name)) return { name, kind: 'built-in', vocabulary: name }
  // Gateways and the AI SDK put the provider first.
  const vocabulary = modelNames().vocabularyOfModel(name.replace(/^openai\//, ''))
  return vocabulary === undefined ? undefined : { name, kind: 'model', vocabulary }
}

export const isRegistered = (name: string): boolean => registered.has(name)

/** For calls that take repositories too. 'openai/gpt-oss-20b' is one, with a chat template of its own. */
export function isKnownName(name: string): boolean {
  return infoOf(name) !== undefined && (isRegistered(name) || !name.startsWith('openai/gpt-oss'))
}

export function loadNamed(name: string, options: LoadOptions | undefined): TokenizerHandle {
  const info = infoOf(name)
  if (info === undefined) {
    const why = modelNames().whyUnpublished(name)
    if (why !== undefined) throw new TokenizerError('ERR_UNKNOWN_MODEL', `${shown(name)} cannot be loaded: ${why}`)
    const message =
      `${shown(name)} is not a known name. The built-in vocabularies are ${native.builtInNames().join(', ')}, and OpenAI's ` +
      "model names such as 'gpt-4o' work too. For a file use Tokenizer.fromFile, and for a repository fromHub"
    throw new TokenizerError('ERR_UNKNOWN_MODEL', message)
  }
  const { cacheBytes, specialTokens, ...forFiles } = loadSettings(options)
  const [stray] = Object.entries(forFiles).find(([, value]) => value !== undefined) ?? []
  if (stray !== undefined) {
    throw new TokenizerError(
      'ERR_INVALID_ARGUMENT',
      `\`${stray}\` is for files, and ${shown(name)} is a name: leave it out`,
    )
  }
  const own = registered.get(name)
  const handle = own
    ? (own.handle ??= host.loadPath(own.path!, own.options))
    : native.builtIn(info.vocabulary!, cacheBytes)
  if (specialTokens === undefined && (own === undefined || cacheBytes === undefined)) return handle
  const tokens = adding().newSpecialTokens(Object.fromEntries(specialTokens ?? []))
  return inheriting(handle, native.withTokens(handle, tokens, cacheBytes))
}

/** A path must be absolute. */
export function register(name: string, source: TokenizerHandle | string, options: LoadOptions | undefined): void {
  if (check.string(name, 'name') === '') throw invalid('name', 'a string that is not empty', name)
  if (native.builtInNames().includes(name) || modelNames().MODEL_NAMES.has(name)) {
    throw new TokenizerError('ERR_INVALID_ARGUMENT', `${shown(name)} is a built-in name: choose another`)
  }
  loadSettings(options)
  registered.set(name, typeof source === 'string' ? { path: source, options: { ...options } } : { handle: source })
}

/** Takes away a name from `registerModel`. Returns whether it was registered. */
export function unregisterModel(name: string): boolean {
  return registered.delete(check.string(name, 'name'))
}

/** Every name that `Tokenizer.fromPretrained` knows, but for dated versions and fine-tunes. It loads nothing. */
export function listModels(): ModelInfo[] {
  return [...new Set([...native.builtInNames(), ...modelNames().MODEL_NAMES.keys(), ...registered.keys()])].map(
    (name) => infoOf(name)!,
  )
}
