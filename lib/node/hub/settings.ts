// The hub's options, checked and completed from the environment as Python's huggingface_hub reads it.

import { readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join, resolve } from 'node:path'

import * as check from '../../core/check.js'
import { invalid, TokenizerError } from '../../core/errors.js'
import type { ConnectionOptions } from '../../core/hub-types.js'
import { checkPath } from '../files/paths.js'

/** A repository at a revision, and how to reach it. */
export interface Remote {
  repo: string
  revision: string
  endpoint: string
  token: string | undefined
  timeout: number
  /** For a request that only asks about a file. */
  headTimeout: number
}

const MAX_TIMEOUT = 2 ** 30

function env(...names: string[]): string | undefined {
  return names.map((name) => process.env[name]).find(Boolean)
}

function envPath(...names: string[]): string | undefined {
  return env(...names)?.replace(/^~(?=$|[/\\])/, homedir)
}

function home(): string {
  return envPath('HF_HOME') ?? join(envPath('XDG_CACHE_HOME') ?? join(homedir(), '.cache'), 'huggingface')
}

export function cacheFolder(value: unknown): string {
  if (value !== undefined) return resolve(checkPath(value, 'cacheDir'))
  return resolve(envPath('HF_HUB_CACHE', 'HUGGINGFACE_HUB_CACHE') ?? join(home(), 'hub'))
}

export const isOn = (...names: string[]): boolean => /^(1|on|yes|true)$/i.test(env(...names) ?? '')
export const isOffline = (): boolean => isOn('HF_HUB_OFFLINE', 'TRANSFORMERS_OFFLINE')

/** For a GET, and for a HEAD. */
export function downloadTimeouts(): [number, number] {
  const milliseconds = (name: string): number => {
    const seconds = Number(env(name))
    return seconds > 0 ? Math.min(Math.ceil(seconds * 1000), MAX_TIMEOUT) : 0
  }
  const download = milliseconds('HF_HUB_DOWNLOAD_TIMEOUT') || 10_000
  return [download, milliseconds('HF_HUB_ETAG_TIMEOUT') || download]
}

/** Whether the path stays below any folder that it is joined to. Windows drops a name's final dots and spaces. */
export function isInnerPath(path: string): boolean {
  return path.isWellFormed() && path.split('/').every((part) => /^[^\\:\p{Cc}]{0,254}[^\\:\p{Cc}. ]$/u.test(part))
}

export function innerPath(value: unknown, name: string): string {
  if (typeof value === 'string' && isInnerPath(value)) return value
  throw invalid(name, "one or more names joined by '/', with no '..'", value)
}

function repoName(value: unknown): string {
  const isName = typeof value === 'string' && /^(\w[\w.-]{0,95}\/)?\w[\w.-]{0,95}$/.test(value)
  // Two hyphens stand for the slash in the cache, where 'a--b' would pass for 'a/b'.
  if (isName && isInnerPath(value) && !/--|\.\./.test(value)) return value
  throw invalid('repo', "a repository's name, such as 'Qwen/Qwen3-8B'", value)
}

function savedToken(): string | undefined {
  try {
    return readFileSync(envPath('HF_TOKEN_PATH') ?? join(home(), 'token'), 'utf8')
  } catch {
    return undefined
  }
}

// The next two can hold secrets, so their errors do not show the value.

function token(value: unknown): string | undefined {
  if (value === false || (value === undefined && isOn('HF_HUB_DISABLE_IMPLICIT_TOKEN'))) return undefined
  const found = (value === true ? undefined : value) ?? env('HF_TOKEN', 'HUGGING_FACE_HUB_TOKEN') ?? savedToken() ?? ''
  if (typeof found === 'string' && /^[!-~]*$/.test(found.trim())) return found.trim() || undefined
  const message = 'token (or HF_TOKEN, or the token file) must be a string of ASCII characters with no spaces'
  throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
}

function endpoint(value: unknown): string {
  const found = value instanceof URL ? value.href : (value ?? env('HF_ENDPOINT') ?? 'https://huggingface.co')
  const url = typeof found === 'string' && URL.canParse(found) ? new URL(found) : undefined
  if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname) {
    return url.href.replace(/\/+$/, '')
  }
  const message = 'endpoint (or HF_ENDPOINT) must be an http: or https: URL with no user, password or query'
  throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
}

export function remote(
  repo: unknown,
  revision: string,
  options: ConnectionOptions,
  [timeout, headTimeout]: [number, number],
): Remote {
  return {
    repo: repoName(repo),
    revision,
    endpoint: endpoint(options.endpoint),
    token: token(options.token),
    timeout: check.integer(options.timeout ?? timeout, 'timeout', 1, MAX_TIMEOUT),
    headTimeout: options.timeout ?? headTimeout,
  }
}
