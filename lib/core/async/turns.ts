// Keeps long async calls polite: they let the event loop turn, and they stop when their signal fires.

import { host } from '../binding.js'
import { aborted } from '../errors.js'
import { onAbort } from './signals.js'

/** How long one call may keep the event loop. */
const TURN_MS = 3

export class Turns {
  readonly #signal: AbortSignal | undefined
  #since = Date.now()

  constructor(signal: AbortSignal | undefined) {
    this.#signal = signal
  }

  /** A promise to await if this call has had its share of the turn. */
  pause(): Promise<void> | undefined {
    if (this.#signal?.aborted) throw aborted(this.#signal)
    // The clock may have been set back.
    if (Math.abs(Date.now() - this.#since) < TURN_MS) return undefined
    return this.wait(host.nextTurn()).then(() => {
      this.#since = Date.now()
    })
  }

  /** The promise's result, unless the signal fires first. */
  wait<T>(promise: Promise<T>): Promise<T> {
    const signal = this.#signal
    if (signal === undefined) return promise
    return new Promise((resolve, reject) => {
      const stopListening = onAbort(signal, abort)
      // The promise may be a stalled source's, which never settles.
      function abort(): void {
        stopListening()
        reject(aborted(signal!))
      }
      if (signal.aborted) abort()
      void promise.finally(stopListening).then(resolve, reject)
    })
  }
}
