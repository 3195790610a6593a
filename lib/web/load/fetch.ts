// Fetches one file. The runtime keeps the cache.

import type { NamedBytes } from '../../core/binding.js'
import { onAbort } from '../../core/async/signals.js'
import * as check from '../../core/check.js'
import { aborted, TokenizerError } from '../../core/errors.js'
import type { ConnectionOptions } from '../../core/hub-types.js'
import { MAX_TIMEOUT, tokenOf } from '../../core/load/repository.js'
import { fetchWithToken } from './redirects.js'
import { readStream } from './stream.js'

/** The server answered, but not with the file. */
export class Refusal extends TokenizerError {
  constructor(
    name: string,
    /** 404 too for a page in the file's place, and for a local file that is not there. */
    readonly status: number,
    readonly reason: string | null,
    cause: string,
    options?: { cause: unknown },
  ) {
    super('ERR_FILE', `cannot read ${name}: ${cause}: check the URL, and that the file was deployed`, options)
  }
}

/** An address as errors show it. A query may hold a secret, and a data URL is long. */
export const nameOf = ({ protocol, origin, pathname }: URL): string =>
  protocol.startsWith('http') ? origin + pathname : `${protocol}${pathname.slice(0, 200)}`

export async function readResponse(name: string, response: Response, onProgress?: () => void): Promise<NamedBytes> {
  const { ok, status, headers, body } = response
  if (!ok) {
    body?.cancel().catch(() => {})
    throw new Refusal(name, status, headers.get('x-error-code'), `the server answered ${status}`)
  }
  const file = await readStream(name, body, undefined, onProgress)
  // A single-page app's server answers so for every path that it does not have.
  if (/^\s*<(!doctype\s+html|html[\s>])/i.test(new TextDecoder().decode(file.bytes.subarray(0, 256)))) {
    throw new Refusal(name, 404, null, 'the server answered with a web page')
  }
  return file
}

/** The fix, if this is workerd's refusal of I/O and timers outside a request. */
export function fixForGlobalScope(cause: unknown): string | undefined {
  if (!/Disallowed operation|can only be performed while handling a request/.test(String(cause))) return undefined
  return (
    'a Worker may not fetch or read a stream at the top of its module: call load() inside the handler and keep the ' +
    "tokenizer for later requests, or import the model's files and pass their bytes"
  )
}

/** What else a failure at this URL may mean, to follow the words that a file is not there. */
export const doubtAbout = (url: URL): string =>
  url.protocol === 'file:' ? ', or this runtime does not fetch files (then read them, and pass their bytes)' : ''

/**
 * With no server to answer 404, as in an extension or on a disk, a request for a missing file rejects. Bun gives the
 * system's code. Browsers and Deno give a bare TypeError.
 */
function isMissing(url: URL, cause: unknown): boolean {
  if (url.protocol.startsWith('http') || !url.pathname.startsWith('/')) return false
  const { code, name } = Object(cause) as { code?: unknown; name?: unknown }
  return code === undefined ? name === 'TypeError' : code === 'ENOENT'
}

function failure(url: URL, name: string, cause: unknown): TokenizerError {
  if (isMissing(url, cause)) return new Refusal(name, 404, null, `there is no such file${doubtAbout(url)}`, { cause })
  const usual = url.protocol.startsWith('http')
    ? "the request failed: check the network, and that the server allows this page's origin (CORS)"
    : `${String(cause)}: check the URL, and that this program may read it`
  return new TokenizerError('ERR_FILE', `cannot read ${name}: ${fixForGlobalScope(cause) ?? usual}`, { cause })
}

export async function fetchFile(url: URL, name: string, options: ConnectionOptions): Promise<NamedBytes> {
  const token = tokenOf(options.token)
  const signal = check.signal(options)
  const timeout = check.integer(options.timeout ?? 10_000, 'timeout', 1, MAX_TIMEOUT)
  let stop: AbortController | undefined
  let timer: ReturnType<typeof setTimeout> | undefined
  const abort = (): void => stop?.abort()
  const stopTimer = (): void => (timer === undefined ? undefined : clearTimeout(timer))
  const onProgress = (): void => {
    stopTimer()
    timer = setTimeout(abort, timeout)
  }
  const stopListening = onAbort(signal, abort)
  try {
    // Outside a request, workerd refuses even these two.
    stop = new AbortController()
    onProgress()
    const request = token === undefined ? fetch(url, { signal: stop.signal }) : fetchWithToken(url, token, stop.signal)
    return await readResponse(name, await request, onProgress)
  } catch (cause) {
    if (signal?.aborted) throw aborted(signal)
    if (cause instanceof TokenizerError) throw cause
    if (!stop?.signal.aborted) throw failure(url, name, cause)
    const message = `cannot read ${name}: the server was silent for ${timeout} ms: try again, or raise timeout`
    throw new TokenizerError('ERR_FILE', message, { cause })
  } finally {
    stopTimer()
    stopListening()
  }
}
