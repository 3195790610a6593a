// The libraries that take part. How each is called is in worker/libraries.ts and python/libraries.py.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { MB } from './inputs'
import type { ModelFiles } from './worker/protocol'
import { INSTALLED_REQUIREMENTS, PACKAGES, ROOT } from './workspace'

export interface Library {
  /** Its name in flags and tables. */
  name: string
  package: string
  runtime: 'node' | 'python'
  /** It takes part wherever the model exists in this form. */
  needs?: keyof ModelFiles
  /** A slow library is given no more than this much of an input. */
  maxBytes?: number
}

function npm(name: string, needs: keyof ModelFiles, maxBytes?: number): Library {
  return { name, package: name, runtime: 'node', needs, maxBytes }
}

function python(name: string, needs: keyof ModelFiles, maxBytes?: number): Library {
  return { name, package: name, runtime: 'python', needs, maxBytes }
}

export const LEXMILL: Library = { name: 'lexmill', package: 'lexmill', runtime: 'node' }
export const TIKTOKEN = npm('tiktoken', 'encoding', MB / 2)
export const TOKENIZERS = npm('tokenizers', 'tokenizerJson', MB / 2)

export const LIBRARIES: Library[] = [
  LEXMILL,
  npm('hypertok', 'encoding'),
  npm('ai-tokenizer', 'encoding', 2 * MB),
  npm('gpt-tokenizer', 'encoding', 2 * MB),
  TIKTOKEN,
  TOKENIZERS,
  python('gigatoken', 'tokenizerJson'),
  python('fastokens', 'tokenizerJson'),
  python('tokie', 'tokenizerJson'),
  python('splintr-rs', 'tokenizerJson'),
  { ...python('tiktoken', 'ranks', MB / 2), name: 'tiktoken-py' },
  python('sentencepiece', 'sentencepiece', MB / 2),
]

export function versionOf(library: Library): string {
  if (library.runtime === 'python') {
    const pin = new RegExp(`^${library.package}==(\\S+)`, 'm').exec(readFileSync(INSTALLED_REQUIREMENTS, 'utf8'))
    return pin?.[1] ?? 'unknown'
  }
  const folder = library === LEXMILL ? ROOT : join(PACKAGES, library.package)
  return (JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as { version: string }).version
}
