// Counts the tokens of corpus files, and has their rows written back with the counts.

import { existsSync } from 'node:fs'

import { host, native, type Warning } from '../../core/binding.js'
import { told } from '../../core/chat/warnings.js'
import * as check from '../../core/check.js'
import type { CorpusCount, CorpusTotals, CountFilesOptions, Paths } from '../../core/corpus-types.js'
import { TokenizerError } from '../../core/errors.js'
import { checkPath, realPath } from '../files/paths.js'
import { parsed, runTask } from '../task.js'
import { corpusFiles, reading } from './index.js'
import { type Frequencies, lengthsOf } from './lengths.js'
import type { ChatModel, Plan } from '../../core/encoders.js'
import { large } from '../../core/large-modules.js'

// It loads on first use, since it brings the modules for chats.
const chats = (): typeof import('./chat.js') => require('./chat.js')

interface Counts {
  files: (CorpusTotals & { count: number })[]
  lengths: Frequencies
  written: number
}

function refuse(message: string): never {
  throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
}

function outOf(options: CountFilesOptions, files: string[]): object | undefined {
  const { out, countField = 'tokens', minTokens = 0, maxTokens = Number.MAX_SAFE_INTEGER } = options
  if (out === undefined) {
    const stray = (['countField', 'minTokens', 'maxTokens'] as const).find((name) => options[name] !== undefined)
    if (stray)
      host.warn(`\`${stray}\` is ignored without \`out\`, which names the file for the rows`, 'LEXMILL_IGNORED_OPTION')
    return undefined
  }
  const cap = (['docCap', 'maxChars'] as const).find((name) => options[name] !== undefined)
  if (cap) refuse(`\`${cap}\` cannot go with \`out\`, since a row would get the count of a part of it: leave it out`)
  const path = checkPath(out, 'out')
  if (existsSync(path) && files.some((file) => existsSync(file) && realPath(file) === realPath(path))) {
    refuse(`${path} is one of the inputs, and would lose its other rows: write to another file`)
  }
  const least = check.integer(minTokens, 'minTokens', 0)
  const most = check.integer(maxTokens === Infinity ? Number.MAX_SAFE_INTEGER : maxTokens, 'maxTokens', least)
  return { path, column: check.nonEmptyString(countField, 'countField'), least, most }
}

function chatOf(model: ChatModel, options: CountFilesOptions): object | undefined {
  if (options.chat === undefined || options.chat === false) return undefined
  const settings = chats().chatSettings(options)
  const isHosted = large.chats().isHosted(model, options.chat === true ? undefined : options.chat)
  return { ...settings, hosted: isHosted ? model.name : undefined }
}

export async function countFiles(
  plan: Plan,
  model: ChatModel,
  paths: Paths,
  options: CountFilesOptions | undefined,
): Promise<CorpusCount> {
  const given = check.object(options)
  const found = corpusFiles(paths, given)
  const hasLengths = check.flag(given.lengths, 'lengths')
  const out = outOf(given, found)
  const settings = JSON.stringify({ reading: reading(given), out, ...chatOf(model, given) })
  const counts = told(
    await runTask(given, (task) => parsed<[Counts, Warning[]]>(native.countFiles(plan.encoder, task, found, settings))),
  )
  const files = counts.files.map((count, at) => ({ path: found[at]!, ...count }))
  return {
    total: files.reduce((sum, file) => sum + file.count, 0),
    files,
    ...(hasLengths && { lengths: lengthsOf(counts.lengths) }),
    ...(out && { written: counts.written }),
  }
}
