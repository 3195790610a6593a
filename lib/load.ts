// From files, bytes and definitions to native tokenizers. Files are read with `fs`, which also sees into an
// Electron archive.

import { promises, readFileSync, statSync } from 'node:fs'

import * as check from './check.js'
import type { Definition } from './definition.js'
import { fileError, invalid, TokenizerError } from './errors.js'
import { type LoadSettings, type NamedBytes, native, rethrow, type TokenizerHandle } from './native.js'
import type { Format, LoadOptions } from './types.js'

/** It loads on first use, to keep `require('lexmill')` quick. */
export const adding = (): typeof import('./added-tokens.js') => require('./added-tokens.js')

// It loads on first use, since a built-in vocabulary needs no file.
const modelFiles = (path: string, format: Format | undefined): string[] =>
  (require('./model-files.js') as typeof import('./model-files.js')).modelFiles(path, format)

/** The addon's own limit, checked here too so that a model's weights are not read into memory by mistake. */
const MAX_FILE_BYTES = 2 ** 30

export function loadSettings(options: LoadOptions | undefined): LoadSettings {
  const { pattern, specialTokens, lowercase, cacheBytes } = check.object(options)
  if (Array.isArray(specialTokens)) throw invalid('specialTokens', 'an object of tokens and ids', specialTokens)
  const source: unknown = pattern
  return {
    format: check.format(options),
    pattern:
      source === undefined ? undefined : source instanceof RegExp ? source.source : check.string(source, 'pattern'),
    specialTokens:
      specialTokens === undefined
        ? undefined
        : adding()
            .newSpecialTokens(specialTokens)
            .map((token) => [token.content, token.id!]),
    lowercase: check.flag(lowercase, 'lowercase'),
    cacheBytes: cacheBytes === undefined ? undefined : check.integer(cacheBytes, 'cacheBytes', 0),
  }
}

function checkSize(name: string, size: number): void {
  if (size <= MAX_FILE_BYTES) return
  const message = `cannot load ${name}: its ${size} bytes are over the limit of ${MAX_FILE_BYTES}: check that this is a tokenizer's file`
  throw new TokenizerError('ERR_LIMIT', message)
}

function read(name: string): NamedBytes {
  try {
    checkSize(name, statSync(name).size)
    return { name, bytes: readFileSync(name) }
  } catch (cause) {
    throw fileError('read', name, cause)
  }
}

async function readAsync(name: string): Promise<NamedBytes> {
  try {
    checkSize(name, (await promises.stat(name)).size)
    return { name, bytes: await promises.readFile(name) }
  } catch (cause) {
    throw fileError('read', name, cause)
  }
}

export function loadPath(path: string | URL, options: LoadOptions | undefined): TokenizerHandle {
  const settings = loadSettings(options)
  return native.load(modelFiles(check.path(path), options?.format).map(read), settings)
}

export async function loadPathAsync(path: string | URL, options: LoadOptions | undefined): Promise<TokenizerHandle> {
  const settings = loadSettings(options)
  const files = await Promise.all(modelFiles(check.path(path), options?.format).map(readAsync))
  return native.loadAsync(files, settings).catch(rethrow)
}

function named(bytes: Uint8Array | readonly Uint8Array[]): NamedBytes[] {
  const all: unknown[] = Array.isArray(bytes) ? [...bytes] : [bytes]
  if (all.length === 0 || all.some((one) => check.typedArrayName(one) !== 'Uint8Array')) {
    throw invalid('bytes', 'a Uint8Array, or an array of two', bytes)
  }
  return all.map((one, at) => ({ name: all.length > 1 ? `bytes[${at}]` : 'the bytes', bytes: one as Uint8Array }))
}

export function loadBytes(
  bytes: Uint8Array | readonly Uint8Array[],
  options: LoadOptions | undefined,
): TokenizerHandle {
  return native.load(named(bytes), loadSettings(options))
}

/** JSON.stringify would drop these, or make them null. */
function onlyData(key: string, value: unknown): unknown {
  if (typeof value === 'symbol' || typeof value === 'function' || Number.isNaN(value)) throw invalid(key, 'data', value)
  return value
}

export function loadDefinition(definition: Definition, options: LoadOptions | undefined): TokenizerHandle {
  if (typeof definition !== 'object' || definition === null) throw invalid('definition', 'an object', definition)
  let json: string
  try {
    json = JSON.stringify(definition, onlyData)
  } catch (cause) {
    throw new TokenizerError('ERR_INVALID_ARGUMENT', 'definition must be plain data, as JSON can hold it', { cause })
  }
  return native.load([{ name: 'the definition', bytes: Buffer.from(json) }], {
    ...loadSettings(options),
    format: 'huggingface',
  })
}

/** The format that `fromFile` or `fromBytes` would read. It does not check that the whole model is sound. */
export function detectFormat(source: string | URL | Uint8Array | readonly Uint8Array[]): Format {
  const isBytes = Array.isArray(source) || check.typedArrayName(source) !== undefined
  return native.formatOf(
    isBytes ? named(source as Uint8Array) : modelFiles(check.path(source), undefined).map(read),
  ) as Format
}
