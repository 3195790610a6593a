// The large parts of the package: the engines and the vocabularies. Each is a module that holds one long string.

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

/** The part that holds each engine. The small one has only what the built-ins and rank files need. */
export const ENGINES = { full: 'engine', lite: 'lite-engine' } as const

export type Engine = keyof typeof ENGINES
export type Part = (typeof ENGINES)[Engine] | (typeof FILES)[BuiltIn]
type Importers = Partial<Record<Part, () => Promise<unknown>>>

const here = new Map<Part, string>()
const importers: Importers = {}

export function provide(part: Part, text: string): void {
  here.set(part, text)
}

export function findWith(more: Importers): void {
  Object.assign(importers, more)
}

export const hasPart = (part: Part): boolean => here.has(part)

export const canImport = (part: Part): boolean => part in importers

const importing = (part: Part): string => `add import 'lexmill/web/${part}' to your code`

export async function fetchPart(part: Part): Promise<void> {
  if (here.has(part)) return
  const importer = importers[part]
  if (importer === undefined) {
    throw new TokenizerError('ERR_UNKNOWN_MODEL', `${part} is not part of this Worker: ${importing(part)}`)
  }
  try {
    await importer()
  } catch (cause) {
    const message =
      `lexmill's ${part} could not be imported: check the network, and that every file of your bundler's output was ` +
      `deployed. Where import() is not allowed, ${importing(part)}`
    throw new TokenizerError(part in FILES ? 'ERR_FILE' : 'ERR_NO_BINARY', message, { cause })
  }
}

export function textOfPart(part: Part): string {
  const text = here.get(part)
  if (text !== undefined) return text
  if (!(part in FILES)) throw new TokenizerError('ERR_NO_BINARY', `lexmill's ${part} is missing: ${importing(part)}`)
  throw new TokenizerError(
    'ERR_UNKNOWN_MODEL',
    `${part} is not loaded yet: await load('${part}'), or ${importing(part)}`,
  )
}
