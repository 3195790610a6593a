// The operands and flags that divide a command's input into corpora and languages.

import { statSync } from 'node:fs'
import { basename, relative, resolve, sep } from 'node:path'

import type { TrainingCorpus } from '../core/train-types.js'
import { UsageError, type Values } from './command.js'
import { filesIn } from './input.js'
import { warn } from './output.js'

export const CORPORA = {
  corpus: {
    value: 'PATH[=WEIGHT]',
    multiple: true,
    help: 'one of several corpora, which share --max-chars and draw it from all their files; give it once for each',
  },
  parallel: {
    value: 'PATH',
    multiple: true,
    help: 'with --parity: texts that say the same in every language, named as the languages are; or a folder of them',
  },
  parityRatio: {
    value: 'LANGUAGE=N',
    multiple: true,
    help: 'with --parity and no --parallel: how much a language should be compressed, relative to the others',
  },
} as const

export interface Listed extends TrainingCorpus {
  paths: string[]
}

/** `data/hi.txt.gz` and `data/hi/` are both `hi`. */
const languageOf = (path: string): string => basename(resolve(path)).replace(/(?<=.)\..*/s, '')

/** Splits off a last `=` and the number behind it. */
function withNumber(text: string): [name: string, value: number | undefined] {
  const [, name, value] = /^(.+)=(\d+\.?\d*|\.\d+)$/s.exec(text) ?? []
  return name === undefined ? [text, undefined] : [name, Number(value)]
}

/** Each operand is a language. One folder alone has a file or a folder for each. */
export function languagesIn(paths: string[]): Map<string, string[]> {
  const languages = new Map<string, string[]>()
  const [folder] = paths
  if (paths.length === 1 && statSync(folder!, { throwIfNoEntry: false })?.isDirectory()) {
    for (const file of filesIn(paths)) {
      const name = languageOf(relative(folder!, file).split(sep)[0]!)
      if (!languages.has(name)) languages.set(name, [])
      languages.get(name)!.push(file)
    }
    return languages
  }
  for (const path of paths) {
    const name = languageOf(path)
    if (languages.has(name)) {
      throw new UsageError(
        `two inputs would both be the language ${JSON.stringify(name)}: give a folder for each language`,
      )
    }
    languages.set(name, filesIn([path]))
  }
  return languages
}

/** `web/hi.txt` and `books/hi.txt` may be meant as one language, but `en/train.txt` and `hi/train.txt` are not. */
function warnOfSharedLanguages(corpora: Listed[]): void {
  const names = corpora.map(({ language }) => language)
  for (const name of new Set(names.filter((one, at) => names.indexOf(one) < at))) {
    warn(
      `several inputs are named ${JSON.stringify(name)}, so they count as one language. If they are not one, give a ` +
        'folder for each language',
    )
  }
}

/** Undefined if the operands are just one corpus. */
export function corporaOf(
  values: Values<typeof CORPORA> & { parity?: boolean },
  operands: string[],
): Listed[] | undefined {
  const { corpus = [], parallel = [], parity } = values
  if (!parity && parallel.length > 0) throw new UsageError('--parallel needs --parity')
  if (!parity && corpus.length === 0) return undefined
  const flagged = corpus.map(withNumber).map(([path, weight]) => ({
    paths: filesIn([path]),
    weight,
    language: parity ? languageOf(path) : undefined,
  }))
  if (!parity) return operands.length === 0 ? flagged : [{ paths: filesIn(operands) }, ...flagged]
  const labelled = (paths: string[], parallel: boolean): Listed[] =>
    Array.from(languagesIn(paths), ([language, files]) => ({ paths: files, language, parallel }))
  if (operands.length + corpus.length === 0) throw new UsageError('--parity needs a file or a folder for each language')
  const corpora = [...labelled(operands, false), ...flagged]
  warnOfSharedLanguages(corpora)
  return [...corpora, ...labelled(parallel, true)]
}

export function parityRatios(list: string[] | undefined): Record<string, number> | undefined {
  const entries = list?.map(withNumber).map(([language, ratio]) => {
    if (ratio !== undefined) return [language, ratio] as const
    throw new UsageError(
      `--parity-ratio takes a language and a number, such as hi=2.5, not ${JSON.stringify(language)}`,
    )
  })
  return entries && Object.fromEntries(entries)
}
