// Corpus files: finding them, checking how they are to be read, and handing their documents to JavaScript.

import { constants } from 'node:buffer'
import { readdirSync, realpathSync, statSync } from 'node:fs'
import { join } from 'node:path'

import * as check from './check.js'
import type { CorpusCount, CorpusOptions, CorpusTotals, CountFilesOptions, Paths } from './dataset-types.js'
import type { Plan } from './encoders.js'
import { fileError, TokenizerError } from './errors.js'
import { native, rethrow } from './native.js'
import { parsed, runTask } from './task.js'
import { Turns } from './turns.js'
import type { Abortable } from './types.js'

export const STDIN = '-'

export function checkPaths(paths: Paths, name = 'paths'): string[] {
  if (!Array.isArray(paths)) return [check.path(paths, name)]
  return Array.from(paths, (path, at) => check.path(path, `${name}[${at}]`))
}

/** The files of a folder come in the order of their names, without the hidden ones, or any in the folder `except`. */
export function findFiles(paths: Paths, except?: string): string[] {
  const files: string[] = []
  const visit = (path: string, seen: Set<string>): void => {
    try {
      if (path === STDIN || !statSync(path).isDirectory()) return void files.push(path)
      // A link may lead back to a folder that has been read.
      const real = realpathSync(path)
      if (seen.has(real)) return
      seen.add(real)
      for (const name of readdirSync(path).sort()) if (!name.startsWith('.')) visit(join(path, name), seen)
    } catch (cause) {
      throw fileError('read', path, cause)
    }
  }
  const excluded = except !== undefined && statSync(except, { throwIfNoEntry: false }) ? [realpathSync(except)] : []
  for (const path of checkPaths(paths)) {
    const before = files.length
    visit(path, new Set(excluded))
    if (files.length === before) {
      throw new TokenizerError('ERR_FILE', `cannot read ${path}: the folder has no files, or is the output itself`)
    }
  }
  return files
}

/** The options that the addon's reader takes. */
export function reading(options: CorpusOptions | undefined): CorpusOptions {
  const given = check.object(options)
  return {
    inputFormat: check.oneOf(given.inputFormat, 'inputFormat', ['text', 'jsonl', 'parquet']),
    field: given.field === undefined ? undefined : check.nonEmptyString(given.field, 'field'),
    documents: check.oneOf(given.documents, 'documents', ['files', 'lines']),
    encoding: given.encoding === undefined ? undefined : check.nonEmptyString(given.encoding, 'encoding'),
    onInvalid: check.oneOf(given.onInvalid, 'onInvalid', ['error', 'skip', 'replace']),
    verbatim: check.flag(given.verbatim, 'verbatim'),
    docCap: check.cap(given.docCap, 'docCap'),
    maxChars: check.cap(given.maxChars, 'maxChars'),
  }
}

export async function* readCorpus(
  paths: Paths,
  options: (CorpusOptions & Abortable) | undefined,
): AsyncGenerator<string[]> {
  const turns = new Turns(check.signal(options))
  const corpus = native.openCorpus(findFiles(paths), JSON.stringify(reading(options)))
  try {
    let open = ''
    for (let next; (next = await turns.wait(native.corpusNext(corpus).catch(rethrow)));) {
      const [parts, ended] = next
      if (parts.length === 0) continue
      if (open.length + parts[0]!.length > constants.MAX_STRING_LENGTH) {
        const message = 'a document is longer than a string can be: set `documents` to lines, or a `docCap`'
        throw new TokenizerError('ERR_LIMIT', message)
      }
      parts[0] = open + parts[0]!
      open = parts.length > ended ? parts.pop()! : ''
      if (parts.length > 0) yield parts
    }
  } finally {
    native.corpusClose(corpus)
  }
}

export async function countFiles(
  plan: Plan,
  paths: Paths,
  options: CountFilesOptions | undefined,
): Promise<CorpusCount> {
  const [found, settings] = [findFiles(paths), JSON.stringify(reading(options))]
  const counts = await runTask(options, (task) =>
    parsed<(CorpusTotals & { count: number })[]>(native.countFiles(plan.encoder, task, found, settings)),
  )
  const files = counts.map((count, at) => ({ path: found[at]!, ...count }))
  return { total: files.reduce((sum, file) => sum + file.count, 0), files }
}
