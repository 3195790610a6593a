// The quick way to an engine: its .wasm file, which compiles as it downloads. As a module's string it takes several
// times as long. But a bundler may lose a file, so whatever goes wrong here only means that the module is used.

import type { Engine } from './parts.js'

/** The name of an empty section in each of this build's engines, which no other file of the same name has. */
declare const LITE_MARK: string
declare const FULL_MARK: string

interface Globals {
  Deno?: unknown
  process?: { getBuiltinModule(name: 'node:fs'): { readFileSync(file: URL): Uint8Array<ArrayBuffer> } }
}

async function fromDisk(url: URL): Promise<WebAssembly.Module | undefined> {
  const { Deno, process } = globalThis as Globals
  // Deno would stop to ask its user for the right to read.
  if (Deno !== undefined || process === undefined) return undefined
  return WebAssembly.compile(process.getBuiltinModule('node:fs').readFileSync(url))
}

async function fromServer(url: URL): Promise<WebAssembly.Module | undefined> {
  const response = await fetch(url)
  if (!response.ok) return undefined
  const canStream = response.headers.get('content-type') === 'application/wasm'
  return canStream ? WebAssembly.compileStreaming(response) : WebAssembly.compile(await response.arrayBuffer())
}

/** `locate` is called here, since it throws in a bundle that has no `import.meta`. */
export async function compileFile(engine: Engine, locate: () => URL): Promise<WebAssembly.Module | undefined> {
  try {
    const url = locate()
    const compiled = await (url.protocol === 'file:' ? fromDisk(url) : fromServer(url))
    const mark = engine === 'lite' ? LITE_MARK : FULL_MARK
    const isOurs = compiled !== undefined && WebAssembly.Module.customSections(compiled, mark).length > 0
    return isOurs ? compiled : undefined
  } catch {
    return undefined
  }
}
