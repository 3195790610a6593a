// The names that say where on a hub a tokenizer is, checked.

import * as check from '../check.js'
import { invalid, TokenizerError } from '../errors.js'
import type { HubOptions } from '../hub-types.js'
import type { LoadOptions } from '../types.js'
import { FORMATS, type Wanted } from './choose.js'

export const MAX_TIMEOUT = 2 ** 30

/** Whether the path stays below any folder that it is joined to. Windows drops a name's final dots and spaces. */
export function isInnerPath(path: string): boolean {
  return path.isWellFormed() && path.split('/').every((part) => /^[^\\:\p{Cc}]{0,254}[^\\:\p{Cc}. ]$/u.test(part))
}

export function innerPath(value: unknown, name: string): string {
  if (typeof value === 'string' && isInnerPath(value)) return value
  throw invalid(name, "one or more names joined by '/', with no '..'", value)
}

export const escaped = (path: string): string => path.split('/').map(encodeURIComponent).join('/')

export function repoName(value: unknown): string {
  const isName = typeof value === 'string' && /^(\w[\w.-]{0,95}\/)?\w[\w.-]{0,95}$/.test(value)
  // Two hyphens stand for the slash in the cache, where 'a--b' would pass for 'a/b'.
  if (isName && isInnerPath(value) && !/--|\.\./.test(value)) return value
  throw invalid('repo', "a repository's name, such as 'Qwen/Qwen3-8B'", value)
}

// The next two can hold secrets, so their errors do not show the value.

export function tokenOf(value: unknown): string | undefined {
  if (value === undefined || value === null || typeof value === 'boolean') return undefined
  if (typeof value === 'string' && /^[!-~]*$/.test(value.trim())) return value.trim() || undefined
  const message = 'token (or HF_TOKEN, or the token file) must be a string of ASCII characters with no spaces'
  throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
}

export function endpointOf(value: unknown): string {
  const found = value instanceof URL ? value.href : (value ?? 'https://huggingface.co')
  const url = typeof found === 'string' && URL.canParse(found) ? new URL(found) : undefined
  if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname) {
    return url.href.replace(/\/+$/, '')
  }
  const message = 'endpoint (or HF_ENDPOINT) must be an http: or https: URL with no user, password or query'
  throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
}

export function placeOf(options: HubOptions & LoadOptions): Wanted & { folder: string; revision: string } {
  const { format, file, subfolder = '', revision = 'main' } = options
  if (format !== undefined && !Object.hasOwn(FORMATS, check.string(format, 'format'))) {
    throw invalid('format', `one of ${Object.keys(FORMATS).join(', ')}`, format)
  }
  const base = subfolder === '' ? '' : innerPath(check.string(subfolder, 'subfolder').replace(/\/$/, ''), 'subfolder')
  const parts = file === undefined ? [] : innerPath(file, 'file').split('/')
  const folder = [base, ...parts.slice(0, -1)].filter(Boolean).join('/')
  return { revision: innerPath(revision, 'revision'), folder, file: parts.at(-1), format }
}

export function sought({ file, format, folder }: Wanted & { folder: string }): string {
  const what = file ?? (format === undefined ? 'tokenizer files' : `tokenizer files of the ${format} format`)
  return folder === '' ? what : `${what} in ${folder}`
}
