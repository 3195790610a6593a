// Writes a tokenizer's files, each of them atomically.

import { randomBytes } from 'node:crypto'
import { mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { gzipSync } from 'node:zlib'

import * as check from '../../core/check.js'
import { type TokenizerError } from '../../core/errors.js'
import { HALVES, plainName } from '../../core/load/find.js'
import { type NamedBytes, native, type TokenizerHandle } from '../../core/binding.js'
import type { SaveOptions, Text } from '../../core/types.js'
import { checkPath, fileError, realPath } from './paths.js'
import { replace } from './replace.js'

/** The formats of two files, with the ending of the vocabulary's name. */
const PAIRS: Record<string, string> = { gpt2: '.json', 'vocab-merges': '.txt' }

function formatByName(tokenizer: TokenizerHandle, name: string): string | undefined {
  const monster = name.endsWith('.vocab') ? 'tokenmonster' : /\.ya?ml$/.test(name) ? 'tokenmonster-yaml' : undefined
  return monster && native.facts(tokenizer).modelType === 'tokenmonster'
    ? monster
    : /\.(lexmill|tiktoken)$/.exec(name)?.[1]
}

/** Many formats have the ending .model, so it chooses SentencePiece's only for a tokenizer that fits it. */
function asSentencePiece(tokenizer: TokenizerHandle): NamedBytes[] {
  try {
    return native.save(tokenizer, 'sentencepiece', false)
  } catch (error) {
    if ((error as TokenizerError).code !== 'ERR_CANNOT_SAVE') throw error
    return native.save(tokenizer, undefined, false)
  }
}

export function save(tokenizer: TokenizerHandle, target: string | URL, options: SaveOptions | undefined): void {
  const path = checkPath(target)
  try {
    const named = plainName(path)
    const format = check.format(options) ?? formatByName(tokenizer, named)
    const isPair = format !== undefined && Object.hasOwn(PAIRS, format)
    const halves = isPair
      ? HALVES.find(([vocabulary]) => named.endsWith(vocabulary) && vocabulary.endsWith(PAIRS[format]!))
      : undefined
    const isFolder =
      /[/\\]$/.test(path) || statSync(path, { throwIfNoEntry: false })?.isDirectory() || (isPair && !halves)
    const files =
      format === undefined && !isFolder && named.endsWith('.model')
        ? asSentencePiece(tokenizer)
        : native.save(tokenizer, format, isFolder)

    const zipped = /\.gz$/i.exec(path)?.[0] ?? ''
    const beside = halves && path.slice(0, -halves[0].length - zipped.length) + halves[1] + zipped
    const targets = files.map(({ name }, at) => (isFolder ? join(path, name) : at === 0 ? path : beside!))
    writeFiles(
      targets.map((target, at) => [target, zipped && !isFolder ? gzipSync(files[at]!.bytes) : files[at]!.bytes]),
    )
  } catch (cause) {
    throw fileError('write', path, cause)
  }
}

/** No file takes its final name until all are on the disk. A file that is replaced keeps its permissions. */
export function writeFiles(files: readonly (readonly [path: string, content: Text])[]): void {
  const moves: [from: string, to: string][] = []
  let current = ''
  try {
    for (const [path, bytes] of files) {
      current = path
      mkdirSync(dirname(path), { recursive: true })
      const old = statSync(path, { throwIfNoEntry: false })
      const folder = realPath(dirname(path))
      const temporary = join(folder, `.${basename(path).slice(0, 100)}.${randomBytes(6).toString('hex')}.tmp`)
      moves.push([temporary, join(folder, basename(path))])
      writeFileSync(temporary, bytes, { flag: 'wx', flush: true, mode: old?.mode })
    }
    for (const [from, to] of moves) replace(from, (current = to))
  } catch (cause) {
    throw fileError('write', current, cause)
  } finally {
    for (const [from] of moves) rmSync(from, { force: true })
  }
}
