// Compiles an engine from its file or its module, on the hosts that allow that.

import { TokenizerError } from '../core/errors.js'
import { isRunning, start } from './connect.js'
import { compileFile } from './engine-file.js'
import { fromText } from './engine/as-text.js'
import { type Engine, ENGINES, fetchPart, hasPart, type Part, textOfPart } from './parts.js'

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

const files: Partial<Record<Engine, () => URL>> = {}

/** Each entry point names its own, since Vite and webpack copy every file that is named by `new URL(…, import.meta.url)`. */
export function findFile(engine: Engine, locate: () => URL): void {
  files[engine] = locate
}

async function fromModule(part: Part): Promise<WebAssembly.Module> {
  await fetchPart(part)
  return WebAssembly.compile(fromText(textOfPart(part))).catch(failed)
}

export async function compile(engine: Engine): Promise<void> {
  checkRuntime()
  const part = ENGINES[engine]
  const locate = files[engine]
  const fromFile = locate === undefined || hasPart(part) ? undefined : await compileFile(engine, locate)
  const compiled = fromFile ?? (await fromModule(part))
  try {
    start(compiled, engine)
  } catch (cause) {
    failed(cause)
  }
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
