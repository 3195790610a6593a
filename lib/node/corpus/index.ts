// Corpus files: checking how they are to be read, and handing their documents to JavaScript.

import { constants } from 'node:buffer'

import * as check from '../../core/check.js'
import { findFiles } from './files.js'
import type { CorpusCount, CorpusOptions, CorpusTotals, CountFilesOptions, Paths } from '../../core/corpus-types.js'
import type { Plan } from '../../core/encode/plans.js'
import { TokenizerError } from '../../core/errors.js'
import { native, rethrow } from '../../core/binding.js'
import { callback, parsed, runTask } from '../task.js'
import { Turns } from '../../core/async/turns.js'
import type { Abortable } from '../../core/types.js'

/** The files to read, of those and in those that are named. */
export function corpusFiles(paths: Paths, options: CorpusOptions | undefined, except?: string): string[] {
  return findFiles(paths, { except, onSkip: callback(options?.onSkip, 'onSkip') })
}

/** The options that the addon's reader takes. */
export function reading(options: CorpusOptions | undefined): CorpusOptions {
  const given = check.object(options)
  return {
    inputFormat: check.oneOf(given.inputFormat, 'inputFormat', ['text', 'jsonl', 'json', 'csv', 'tsv', 'parquet']),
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
  const corpus = native.openCorpus(corpusFiles(paths, options), JSON.stringify(reading(options)))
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
  const [found, settings] = [corpusFiles(paths, options), JSON.stringify(reading(options))]
  const counts = await runTask(options, (task) =>
    parsed<(CorpusTotals & { count: number })[]>(native.countFiles(plan.encoder, task, found, settings)),
  )
  const files = counts.map((count, at) => ({ path: found[at]!, ...count }))
  return { total: files.reduce((sum, file) => sum + file.count, 0), files }
}
