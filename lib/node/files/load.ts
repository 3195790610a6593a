// From paths to native tokenizers.

import { type LoadSettings, native, rethrow, type TokenizerHandle } from '../../core/binding.js'
import * as check from '../../core/check.js'
import { loadSettings, named, warned } from '../../core/load/index.js'
import type { Format, LoadOptions } from '../../core/types.js'
import { modelFiles } from './find.js'
import { read, readAsync } from './read.js'
import { checkPath } from './paths.js'

function locate(path: unknown, options: LoadOptions | undefined): [paths: string[], settings: LoadSettings] {
  const settings = loadSettings(options)
  const { paths, isFolder } = modelFiles(checkPath(path), settings, options?.config !== false)
  return [paths, { ...settings, isFolder }]
}

export function loadPath(path: string | URL, options: LoadOptions | undefined): TokenizerHandle {
  const [paths, settings] = locate(path, options)
  return warned(native.load(paths.map(read), settings))
}

export async function loadPathAsync(path: string | URL, options: LoadOptions | undefined): Promise<TokenizerHandle> {
  const [paths, settings] = locate(path, options)
  const files = await Promise.all(paths.map(readAsync))
  return native.loadAsync(files, settings).then(warned, rethrow)
}

export function detectFormat(source: string | URL | Uint8Array | readonly Uint8Array[]): Format {
  const isBytes = Array.isArray(source) || check.typedArrayName(source) !== undefined
  return native.formatOf(isBytes ? named(source as Uint8Array) : locate(source, undefined)[0].map(read)) as Format
}
