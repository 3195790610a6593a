// The public API.

import * as check from './check.js'
import { native } from './native.js'

export { type ErrorCode, TokenizerError } from './errors.js'
export { Tokenizer } from './tokenizer.js'
export type * from './types.js'

/** The pool is process-wide and starts on first use, with a thread for each core. LEXMILL_THREADS sets the same. */
export function configure(options: { threads?: number }): void {
  const { threads } = check.object(options)
  if (threads !== undefined) native.setThreads(check.integer(threads, 'threads', 1))
}
