// All that the core has of the outside: the engine's functions, and a host. An entry point connects both, once.

import type * as Functions from '../../index.js'
import { type ErrorCode, TokenizerError } from './errors.js'
import type { Host } from './host.js'

export type * from '../../index.js'

/** Generated from `src/node`. */
export type Binding = typeof Functions

/** Whatever these throw is a TokenizerError. */
export let native: Binding
export let host: Host

/** Throws an error of the addon's as one of ours. Promises from the addon need `.catch(rethrow)`. */
export function rethrow(error: unknown): never {
  const { code, message } = error as { code?: unknown; message: string }
  // Any other code is napi's own, for an argument that it could not convert.
  const ours = typeof code === 'string' && code.startsWith('ERR_')
  throw new TokenizerError(ours ? (code as ErrorCode) : 'ERR_INVALID_ARGUMENT', message)
}

export function connect(binding: Binding, surroundings: Host): void {
  native = binding
  host = surroundings
}
