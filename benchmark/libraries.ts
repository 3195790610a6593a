// The libraries that take part. How each is called is in worker/libraries.ts and python/libraries.py.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { ModelFiles } from './worker/protocol'
import { BUILD, PACKAGES, REQUIREMENTS, TOKENIZERS_1_PIN } from './workspace'

export interface Library {
  /** Its name in flags and tables. */
  name: string
  /** Its name in the worker. */
  package: string
  runtime: 'node' | 'python'
  /** Only a build of lexmill has one. */
  root?: string
  /** It takes part wherever the model exists in this form. */
  needs?: keyof ModelFiles
  /** It cannot read a model that exists in this form. */
  refuses?: keyof ModelFiles
  /** Whether it is in reach of the fastest in its language, at encoding with OpenAI's vocabularies. */
  fast?: boolean
  /** A slow library is timed on no more than about this much of an input. */
  maxMegabytes?: number
}

type Traits = Pick<Library, 'refuses' | 'fast' | 'maxMegabytes'>

function npm(name: string, needs: keyof ModelFiles, traits?: Traits): Library {
  return { name, package: name, runtime: 'node', needs, ...traits }
}

function python(name: string, needs: keyof ModelFiles, traits?: Traits): Library {
  return { name, package: name, runtime: 'python', needs, ...traits }
}

export const LEXMILL: Library = { name: 'lexmill', package: 'lexmill', runtime: 'node', root: BUILD }
/** The name of the build that lexmill is compared with. */
export const BEFORE = 'lexmill before'
export const TIKTOKEN = npm('tiktoken', 'encoding', { maxMegabytes: 1 })
export const TOKENIZERS = npm('tokenizers', 'tokenizerJson', { maxMegabytes: 1 })
const TOKENIZERS_1 = python('tokenizers-1', 'tokenizerJson', { fast: true })

export const PEER_LIBRARIES: Library[] = [
  npm('hypertok', 'encoding', { fast: true }),
  npm('ai-tokenizer', 'encoding', { maxMegabytes: 2 }),
  npm('gpt-tokenizer', 'encoding', { maxMegabytes: 2 }),
  TIKTOKEN,
  TOKENIZERS,
  python('gigatoken', 'tokenizerJson', { fast: true, refuses: 'wordpiece' }),
  python('fastokens', 'tokenizerJson', { fast: true, refuses: 'wordpiece' }),
  TOKENIZERS_1,
  python('nanotoken', 'wordpiece'),
  python('tokie', 'tokenizerJson'),
  python('splintr-rs', 'tokenizerJson'),
  { ...python('tiktoken', 'ranks', { maxMegabytes: 1 }), name: 'tiktoken-py' },
  python('sentencepiece', 'sentencepiece', { maxMegabytes: 1 }),
]

export const isPeer = (library: Library): boolean => library.root === undefined

function pinned(name: string, requirements: string): string {
  return new RegExp(`^${name}==(\\S+)`, 'm').exec(readFileSync(requirements, 'utf8'))?.[1] ?? 'unknown'
}

export function versionOf(library: Library): string {
  if (library === TOKENIZERS_1) return pinned('tokenizers', TOKENIZERS_1_PIN)
  if (library.runtime === 'python') return pinned(library.package, REQUIREMENTS)
  const folder = library.root ?? join(PACKAGES, library.package)
  return (JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as { version: string }).version
}
