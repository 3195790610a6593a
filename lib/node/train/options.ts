// Checks each of a trainer's options by itself. The addon knows which of them go together.

import { newSpecialTokens } from '../../core/load/added-tokens.js'
import * as check from '../../core/check.js'
import { invalid, TokenizerError } from '../../core/errors.js'
import type { Rule } from '../../core/rules/ready.js'
import { nativeRules } from '../../core/rules/index.js'
import { MAX_SYMBOLS } from '../../core/vocabulary/sequences.js'
import { callback } from '../task.js'
import { checkTokenizer } from '../../core/tokenizer.js'
import type { CorpusLabel } from '../../core/corpus-types.js'
import type { TRAIN } from '../../core/options/names.js'
import type { TrainerOptions } from '../../core/train-types.js'

/** Returns what the addon is to get. */
type Check = (value: unknown, name: string) => unknown

export const CHOICES = {
  model: ['bpe', 'unigram', 'wordpiece', 'wordlevel', 'char', 'mixed'],
  preset: [
    'byte-level-bpe',
    'char-bpe',
    'sentencepiece-bpe',
    'bert-wordpiece',
    'nanochat',
    'sentencepiece',
    'youtokentome',
  ],
  split: ['whitespace', 'words', 'punctuation', 'none'],
  normalize: ['none', 'nfc', 'nfd', 'nfkc', 'nfkd', 'bert'],
} as const

const choice: Check = (value, name) => check.oneOf(value, name, CHOICES[name as keyof typeof CHOICES])
const whole =
  (min: number, max?: number): Check =>
  (value, name) =>
    check.integer(value, name, min, max)
const forUs =
  (run: Check): Check =>
  (value, name) =>
    void run(value, name)

const characters = check.wholeCharacters

const CHECKS: Record<keyof TrainerOptions, Check> = {
  vocabSize: whole(1),
  model: choice,
  preset: choice,
  base: forUs(checkTokenizer),
  extend: check.flag,
  allScripts: check.flag,
  superwords: check.flag,
  superwordStart: whole(256),
  // The sample is made of blocks of 64 KB, and training keeps its places in 32 bits.
  superwordBytes: whole(2 ** 18, 2e9),
  parity: check.flag,
  parityRatios(value, name) {
    const ratios = check.object(value as Record<string, number>, name)
    for (const [language, ratio] of Object.entries(ratios)) check.number(ratio, `${name}.${language}`, 0.001, 1000)
    return ratios
  },
  parityWindow: whole(1, 100_000),
  sharedMerges: whole(0, 2 ** 31),
  splitDigits: check.flag,
  whitespacePieces: check.flag,
  byteLevel: check.flag,
  pattern: check.pattern,
  rules: (value) => nativeRules(value as Rule[]),
  split: choice,
  splitByScript: check.flag,
  normalize: choice,
  lowercase: check.flag,
  wordMarker(value, name) {
    if ([...characters(value, name)].length === 1) return value
    throw invalid(name, 'one character', value)
  },
  prefix: characters,
  suffix: characters,
  characterCoverage: (value, name) => check.number(value, name, 0.01, 1),
  maxAlphabet: whole(1),
  initialAlphabet: (value, name) =>
    characters(Array.isArray(value) ? check.nonEmptyStrings(value, name).join('') : value, name),
  byteFallback: check.flag,
  specialTokens: (value) => newSpecialTokens(value as string[]).map(({ content, id }) => [content, id ?? null]),
  userDefinedSymbols: (value, name) =>
    check.nonEmptyStrings(value as string[], name).map((one) => characters(one, name)),
  unkToken: (value, name) => characters(check.nonEmptyString(value, name), name),
  minFrequency: whole(0),
  maxTokenLength: whole(1, 2 ** 28),
  seedSize: whole(1, 2 ** 31),
  emIterations: whole(1, 100),
  shrinkFactor: (value, name) => check.number(value, name, 0.1, 0.99),
  symbols: whole(1, MAX_SYMBOLS),
  // No cap at all, even over a preset's.
  docCap: (value, name) => check.cap(value, name) ?? Number.MAX_SAFE_INTEGER,
  maxChars: (value, name) => check.cap(value, name) ?? Number.MAX_SAFE_INTEGER,
  onProgress: forUs(callback),
  onWarning: forUs(callback),
}

/** A misspelled option is an error, since it would otherwise show only after a long run. */
export function nativeOptions(options: TrainerOptions): string {
  const given = Object.entries(check.object(options)).filter(([, value]) => value !== undefined)
  check.integer(options?.vocabSize, 'vocabSize', 1)
  const checked = given.map(([name, value]) => {
    if (Object.hasOwn(CHECKS, name)) return [name, CHECKS[name as keyof TrainerOptions](value, name)]
    const message = `a Trainer has no option ${JSON.stringify(name)}. It has ${Object.keys(CHECKS).join(', ')}`
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
  })
  return JSON.stringify(Object.fromEntries(checked))
}

export function nativeLabel(options: CorpusLabel | undefined): CorpusLabel {
  const { weight, language, parallel } = check.object(options)
  return {
    weight: weight === undefined ? undefined : check.number(weight, 'weight', 0.001, 1e6),
    language: language === undefined ? undefined : characters(check.nonEmptyString(language, 'language'), 'language'),
    parallel: check.flag(parallel, 'parallel'),
  }
}

type Listed = (typeof TRAIN)[number]
type None<T extends never> = T

/** This fails to compile, and names the option, if the list of known names and the type differ. */
export type UnlistedOptions = None<Exclude<keyof TrainerOptions, Listed> | Exclude<Listed, keyof TrainerOptions>>
