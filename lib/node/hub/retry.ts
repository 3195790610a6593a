// When to ask again, as in Python's huggingface_hub: after 1, 2, 4 and then 8 seconds, or when the server says.

import { setTimeout as sleep } from 'node:timers/promises'

import { aborted, TokenizerError } from '../../core/errors.js'

const FIRST_WAIT_MS = 1000
const LONGEST_BACKOFF_MS = 8000
/** The hub counts requests in windows of five minutes. */
const LONGEST_WAIT_MS = 301_000

/** The hub gave no complete answer, and may give one later. */
export class Unreachable extends TokenizerError {
  /** If a server answered at all. */
  status?: number
  /** The milliseconds that it asked to be left alone for. */
  wait?: number
  /** What had arrived of a reply that then broke off. */
  partial?: { headers: Headers; bytes: Buffer<ArrayBuffer> }
}

export function waitAskedFor(headers: Headers): number | undefined {
  const after =
    /;\s*r\s*=\s*0\s*;\s*t\s*=\s*(\d+)/.exec(headers.get('ratelimit') ?? '')?.[1] ?? headers.get('retry-after') ?? ''
  const wait = /^\d+$/.test(after) ? 1000 * Number(after) : Date.parse(after) - Date.now()
  return Number.isNaN(wait) ? undefined : Math.max(wait, 0)
}

export interface Patience {
  retries: number
  signal: AbortSignal | undefined
  /** Whether to give up at once on this failure. */
  givesUp?: (failure: Unreachable, failures: number) => boolean
}

/** `attempt` calls `progressed` if it got further than before, which starts the count again. */
export async function retrying<T>(
  { retries, signal, givesUp }: Patience,
  attempt: (progressed: () => void) => Promise<T>,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt(() => void (failures = 0))
    } catch (error) {
      if (!(error instanceof Unreachable) || failures >= retries || givesUp?.(error, failures)) throw error
      const wait = error.wait ?? Math.min(FIRST_WAIT_MS * 2 ** failures, LONGEST_BACKOFF_MS)
      if (wait > LONGEST_WAIT_MS) throw error
      await sleep(wait, undefined, { signal }).catch(() => Promise.reject(aborted(signal!)))
    }
  }
}
