// Fetches one file. The runtime keeps the cache, and follows redirects.

import type { NamedBytes } from '../../core/binding.js'
import { onAbort } from '../../core/async/signals.js'
import * as check from '../../core/check.js'
import { aborted, TokenizerError } from '../../core/errors.js'
import type { ConnectionOptions } from '../../core/hub-types.js'
import { MAX_TIMEOUT, tokenOf } from '../../core/load/repository.js'
import { readStream } from './stream.js'

/** The server answered, but not with the file. */
export class Refusal extends TokenizerError {
  constructor(
    name: string,
    /** 404 too for a page in the file's place. */
    readonly status: number,
    readonly reason: string | null,
    cause: string,
  ) {
    super('ERR_FILE', `cannot read ${name}: ${cause}: check the URL, and that the file was deployed`)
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

export async function fetchFile(url: URL, name: string, options: ConnectionOptions): Promise<NamedBytes> {
  const [token, signal, stop] = [tokenOf(options.token), check.signal(options), new AbortController()]
  const timeout = check.integer(options.timeout ?? 10_000, 'timeout', 1, MAX_TIMEOUT)
  const abort = (): void => stop.abort()
  let timer = setTimeout(abort, timeout)
  const onProgress = (): void => {
    clearTimeout(timer)
    timer = setTimeout(abort, timeout)
  }
  const stopListening = onAbort(signal, abort)
  try {
    const headers = token === undefined ? undefined : { authorization: `Bearer ${token}` }
    return await readResponse(name, await fetch(url, { headers, signal: stop.signal }), onProgress)
  } catch (cause) {
    if (signal?.aborted) throw aborted(signal)
    if (cause instanceof TokenizerError) throw cause
    const fix = stop.signal.aborted
      ? `the server was silent for ${timeout} ms: try again, or raise timeout`
      : url.protocol === 'file:'
        ? 'this runtime does not fetch files: read it, and pass its bytes'
        : "the request failed: check the network, and that the server allows this page's origin (CORS)"
    throw new TokenizerError('ERR_FILE', `cannot read ${name}: ${fix}`, { cause })
  } finally {
    clearTimeout(timer)
    stopListening()
  }
}
