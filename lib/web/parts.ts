// The large parts of the package: the engine, and the vocabularies' files. Each is a module that holds gzipped bytes.

import { TokenizerError } from '../core/errors.js'

/** Each built-in vocabulary, and the file that it is made from. */
export const FILES = {
  gpt2: 'r50k_base',
  r50k_base: 'r50k_base',
  p50k_base: 'p50k_base',
  p50k_edit: 'p50k_base',
  cl100k_base: 'cl100k_base',
  o200k_base: 'o200k_base',
  o200k_harmony: 'o200k_base',
  llama3: 'llama3',
  deepseek_v3: 'deepseek_v3',
} as const

export type BuiltIn = keyof typeof FILES
export type Part = 'engine' | (typeof FILES)[BuiltIn]

const here = new Map<Part, string | Uint8Array<ArrayBuffer>>()
let importers: Record<Part, () => Promise<unknown>> | undefined

export function provide(part: Part, base64: string): void {
  here.set(part, base64)
}

export function findWith(all: typeof importers): void {
  importers = all
}

const importing = (part: Part): string => `add import 'lexmill/web/${part}' to your code`

export async function fetchPart(part: Part): Promise<void> {
  if (here.has(part)) return
  if (importers === undefined) {
    throw new TokenizerError('ERR_UNKNOWN_MODEL', `${part} is not part of this Worker: ${importing(part)}`)
  }
  try {
    await importers[part]()
  } catch (cause) {
    const message =
      `lexmill's ${part} could not be imported: check the network, and that every file of your bundler's output was ` +
      `deployed. Where import() is not allowed, ${importing(part)}`
    throw new TokenizerError(part === 'engine' ? 'ERR_NO_BINARY' : 'ERR_FILE', message, { cause })
  }
}

function decoded(base64: string): Uint8Array<ArrayBuffer> {
  const { fromBase64 } = Uint8Array as { fromBase64?(text: string): Uint8Array<ArrayBuffer> }
  if (fromBase64 !== undefined) return fromBase64(base64)
  const text = atob(base64)
  const bytes = new Uint8Array(text.length)
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at)
  return bytes
}

export function bytesOfPart(part: Part): Uint8Array<ArrayBuffer> {
  const found = here.get(part)
  if (found === undefined) {
    throw new TokenizerError(
      'ERR_UNKNOWN_MODEL',
      `${part} is not loaded yet: await load('${part}'), or ${importing(part)}`,
    )
  }
  const bytes = typeof found === 'string' ? decoded(found) : found
  here.set(part, bytes)
  return bytes
}
