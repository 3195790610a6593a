// The quick way to the full engine: its .wasm file, which compiles as it downloads. As a module's string it takes several
// times as long. But a bundler may lose a file, so whatever goes wrong here only means that the module is used.

/** The name of an empty section in this build's engine, which no other file of the same name has. */
declare const ENGINE_MARK: string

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

export async function compileEngineFile(): Promise<WebAssembly.Module | undefined> {
  try {
    // Vite and webpack look for just this form, and then put the file into their output.
    const url = new URL('./engine.wasm', import.meta.url)
    const compiled = await (url.protocol === 'file:' ? fromDisk(url) : fromServer(url))
    const isOurs = compiled !== undefined && WebAssembly.Module.customSections(compiled, ENGINE_MARK).length > 0
    return isOurs ? compiled : undefined
  } catch {
    return undefined
  }
}
