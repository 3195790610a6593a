// The hub's options, checked and completed from the environment as Python's huggingface_hub reads it.

import { readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join, resolve } from 'node:path'

import * as check from '../../core/check.js'
import type { ConnectionOptions } from '../../core/hub-types.js'
import { endpointOf, MAX_TIMEOUT, repoName, tokenOf } from '../../core/load/repository.js'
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

function env(...names: string[]): string | undefined {
  return names.map((name) => process.env[name]).find(Boolean)
}

const withHome = (path: string): string => path.replace(/^~(?=$|[/\\])/, homedir)

/** `$NAME` and `${NAME}`, and on Windows `%NAME%`. */
const VARIABLE = process.platform === 'win32' ? /\$[\w-]+|\$\{[^}]*\}|%[^%]+%/g : /\$\w+|\$\{[^}]*\}/g

/** A Dockerfile or an .env file passes these on as they are typed. As in Python, one that is not set stays as it is. */
function envPath(...names: string[]): string | undefined {
  const path = env(...names)
  const valueOf = (whole: string): string => process.env[whole.replaceAll(/^[$%]\{?|[%}]$/g, '')] ?? whole
  return path && withHome(path).replaceAll(VARIABLE, valueOf)
}

function home(): string {
  return envPath('HF_HOME') ?? join(envPath('XDG_CACHE_HOME') ?? join(homedir(), '.cache'), 'huggingface')
}

export function cacheFolder(value: unknown): string {
  if (value !== undefined) return resolve(withHome(checkPath(value, 'cacheDir')))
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

function savedToken(): string | undefined {
  try {
    return readFileSync(envPath('HF_TOKEN_PATH') ?? join(home(), 'token'), 'utf8')
  } catch {
    return undefined
  }
}

function token(value: unknown): string | undefined {
  if (value === false || (value === undefined && isOn('HF_HUB_DISABLE_IMPLICIT_TOKEN'))) return undefined
  return tokenOf((value === true ? undefined : value) ?? env('HF_TOKEN', 'HUGGING_FACE_HUB_TOKEN') ?? savedToken())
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
    endpoint: endpointOf(options.endpoint ?? env('HF_ENDPOINT')),
    token: token(options.token),
    timeout: check.integer(options.timeout ?? timeout, 'timeout', 1, MAX_TIMEOUT),
    headTimeout: options.timeout ?? headTimeout,
  }
}
