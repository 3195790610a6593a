// A caller's path, and what goes wrong with one.

import { realpathSync } from 'node:fs'
import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

import { invalid, TokenizerError } from '../../core/errors.js'

export function checkPath(value: unknown, name = 'path'): string {
  if (typeof value === 'string' && value !== '' && !value.includes('\0')) return value
  try {
    if (typeof value === 'object') return fileURLToPath(value as URL)
  } catch {}
  throw invalid(name, "a file's path, or a file: URL", value)
}

export const absolutePath = (value: unknown, name: string): string => resolve(checkPath(value, name))

/** An error of the file system's, as one of ours. */
export function fileError(verb: 'read' | 'write', path: string, cause: unknown): TokenizerError {
  if (cause instanceof TokenizerError) return cause
  const { code, message } = cause as NodeJS.ErrnoException
  const reason = code === 'ENOENT' ? 'there is no such file or folder' : code === 'EISDIR' ? 'it is a folder' : message
  return new TokenizerError('ERR_FILE', `cannot ${verb} ${path}: ${reason}`, { cause })
}

/** Node's own fails on Windows' long form of a path, and the system's on some of its virtual drives. */
export const realPath = (path: string): string =>
  (path.startsWith('\\\\?\\') ? realpathSync.native : realpathSync)(path)
