// Loads the addon, and makes whatever it throws a TokenizerError.

import type * as Binding from '../../index.js'
import { type ErrorCode, TokenizerError } from './errors.js'

export type * from '../../index.js'

function load(): typeof Binding {
  try {
    return require('../../index.js') as typeof Binding
  } catch (cause) {
    const message =
      `lexmill's native binary for ${process.platform}-${process.arch} could not be loaded. Install again with ` +
      'optional dependencies on; if you use a bundler, mark "lexmill" as external; in Electron, unpack *.node from the asar archive; in a clone, run npm run build'
    throw new TokenizerError('ERR_NO_BINARY', message, { cause })
  }
}

/** Throws an error of the addon's as one of ours. Promises from the addon need `.catch(rethrow)`. */
export function rethrow(error: unknown): never {
  const { code, message } = error as { code?: unknown; message: string }
  // Any other code is napi's own, for an argument that it could not convert.
  const ours = typeof code === 'string' && code.startsWith('ERR_')
  throw new TokenizerError(ours ? (code as ErrorCode) : 'ERR_INVALID_ARGUMENT', message)
}

function guarded(call: (...args: unknown[]) => unknown): (...args: unknown[]) => unknown {
  return (...args) => {
    try {
      return call(...args)
    } catch (error) {
      return rethrow(error)
    }
  }
}

export const native = Object.fromEntries(
  Object.entries(load()).map(([name, value]) => [name, typeof value === 'function' ? guarded(value as never) : value]),
) as typeof Binding
