// Compiles an engine from its module, on the hosts that allow that.

import { TokenizerError } from '../core/errors.js'
import { isRunning, start } from './connect.js'
import { fromText } from './engine/as-text.js'
import { type Engine, ENGINES, fetchPart, textOfPart } from './parts.js'

function checkRuntime(): void {
  if (typeof WebAssembly !== 'undefined') return
  const message =
    'lexmill/web needs WebAssembly, and this runtime has none. A browser turns it off in a lockdown or a strict ' +
    "security mode, and Node with --jitless: allow it, or on Node import 'lexmill'"
  throw new TokenizerError('ERR_NO_BINARY', message)
}

function failed(cause: unknown): never {
  const message =
    `lexmill's engine could not be started (${(cause as Error).message}). It needs WebAssembly with SIMD, and if ` +
    "there is a Content-Security-Policy, 'wasm-unsafe-eval' in its script-src"
  throw new TokenizerError('ERR_NO_BINARY', message, { cause })
}

export async function compile(engine: Engine): Promise<void> {
  checkRuntime()
  await fetchPart(ENGINES[engine])
  await WebAssembly.compile(fromText(textOfPart(ENGINES[engine])))
    .then((compiled) => start(compiled, engine))
    .catch(failed)
}

/** For callers that cannot wait, and have imported the small engine's module. */
export function startLiteSync(): void {
  if (isRunning('lite')) return
  checkRuntime()
  const bytes = fromText(textOfPart(ENGINES.lite))
  try {
    start(new WebAssembly.Module(bytes), 'lite')
  } catch (cause) {
    failed(cause)
  }
}
