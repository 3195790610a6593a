// From paths to native tokenizers.

import { readdirSync, statSync } from 'node:fs'
import { dirname, join } from 'node:path'

import { type LoadSettings, native, rethrow, type TokenizerHandle } from '../../core/binding.js'
import * as check from '../../core/check.js'
import { HEAD_BYTES, modelFiles, type Store } from '../../core/load/find.js'
import { loadSettings, named, warned } from '../../core/load/index.js'
import type { Format, LoadOptions } from '../../core/types.js'
import { read, readAsync, readHead } from './read.js'
import { checkPath, fileError } from './paths.js'

const DISK: Store = {
  list: (folder) =>
    readdirSync(folder)
      .sort()
      .map((name) => join(folder, name)),
  folderOf: dirname,
  isFile: (path) => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false,
  read,
  head: (path) => readHead(path, HEAD_BYTES),
}

function locate(given: unknown, options: LoadOptions | undefined): [paths: string[], settings: LoadSettings] {
  const [settings, path] = [loadSettings(options), checkPath(given)]
  try {
    const stats = statSync(path)
    const kind = stats.isDirectory() ? 'folder' : stats.isFile() ? 'file' : 'pipe'
    return modelFiles(DISK, path, kind, settings, options?.config !== false)
  } catch (cause) {
    throw fileError('read', path, cause)
  }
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
