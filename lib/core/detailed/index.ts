// Makes detailed encodings: one on the calling thread, or a batch on the worker pool.

import * as check from '../check.js'
import { fixedSeed } from '../encode/plans.js'
import { scratch } from '../encode/sync.js'
import { Encoding, rowsOf } from './encoding.js'
import { invalid } from '../errors.js'
import { inTasks } from '../async/in-tasks.js'
import type { Layouts } from './layout.js'
import { type LayoutSettings, native, rethrow, type TokenizerHandle } from '../binding.js'
import type { DetailedBatchOptions, DetailedInput, DetailedOptions } from '../types.js'
import type { Plan } from '../encoders.js'

type Passage = [parts: string[], isWords: boolean]

function passage(text: unknown, name: string): Passage {
  if (typeof text === 'string') return [[text], false]
  if (!Array.isArray(text)) throw invalid(name, 'a string, or an array of words', text)
  return [Array.from(text, (word, at) => check.string(word, `${name}[${at}]`)), true]
}

function isUtf8({ offsetUnit = 'utf16' }: { offsetUnit?: unknown }): boolean {
  if (offsetUnit !== 'utf16' && offsetUnit !== 'utf8') throw invalid('offsetUnit', "'utf16' or 'utf8'", offsetUnit)
  return offsetUnit === 'utf8'
}

/** Whether it has as many tokens as the limit allows, and so may have been cut. */
function isFull(encoding: Encoding, limit: number | undefined): boolean {
  return limit !== undefined && encoding.attentionMask.reduce((sum, one) => sum + one, 0) >= limit
}

export function encodeDetailed(
  tokenizer: TokenizerHandle,
  plan: Plan,
  layouts: Layouts,
  text: string | readonly string[],
  options: DetailedOptions | undefined,
): Encoding {
  const { pair } = check.object(options)
  const utf8 = isUtf8(check.object(options))
  const passages = pair === undefined ? [passage(text, 'text')] : [passage(text, 'text'), passage(pair, 'pair')]
  const settings = layouts.settings(options, plan.reverse)
  // The overflow is encoded only if it is asked for, and must then be of the same random draw.
  const seed = fixedSeed(plan)
  const rows = (overflow: boolean): Uint32Array =>
    native.detailed(plan.encoder, passages, settings, utf8, overflow, seed)
  if (settings === undefined && pair === undefined && typeof text === 'string') {
    const locate = (words: boolean): Uint32Array => {
      const columns = native.locate(plan.encoder, text, utf8, words, seed, scratch)
      return typeof columns === 'number' ? scratch.subarray(0, columns) : columns
    }
    const frame = (length: number): Uint32Array => native.frameColumns(plan.encoder, length)
    return new Encoding(tokenizer, { locate, frame, row: () => rows(false) })
  }
  const encoding = new Encoding(tokenizer, rows(false), settings?.truncation && (() => rows(true)))
  if (isFull(encoding, layouts.unheardLimit(options))) {
    layouts.tellOfCut(native.detailed(plan.encoder, passages, undefined, true, false, seed)[0]!)
  }
  return encoding
}

export function passagesOf(input: unknown, areWords: boolean): Passage[] {
  const isPair = Array.isArray(input) && input.length === 2 && (!areWords || Array.isArray(input[0]))
  const texts: unknown[] = isPair ? input : [input]
  if (texts.every((text) => (areWords ? Array.isArray(text) : typeof text === 'string'))) {
    return texts.map((text) => passage(text, 'words'))
  }
  const expected = areWords
    ? 'an array of words, or a pair of those'
    : 'a string or a pair, or words with isSplitIntoWords'
  throw invalid('it', expected, input)
}

/** A batch with these `settings`. Each encoding comes with its input, checked. */
export async function encodeLaidOut(
  tokenizer: TokenizerHandle,
  plan: Plan,
  settings: LayoutSettings | undefined,
  inputs: readonly unknown[],
  options: DetailedBatchOptions,
): Promise<{ encodings: Encoding[]; checked: Passage[][] }> {
  const { encoder } = plan
  const all = check.array(inputs, 'inputs')
  const signal = check.signal(options)
  const utf8 = isUtf8(options)
  const seed = fixedSeed(plan)
  const areWords = check.flag(options.isSplitIntoWords, 'isSplitIntoWords') ?? false
  const overflow = check.flag(options.overflow, 'overflow') ?? false

  const checked: Passage[][] = []
  const prepare = (at: number): [Passage[], number] => {
    const passages = (checked[at] ??= passagesOf(all[at], areWords))
    return [passages, passages.flatMap(([parts]) => parts).reduce((sum, part) => sum + part.length, 0)]
  }
  const list = { name: 'inputs', count: all.length, prepare }

  if (settings?.padding !== undefined && settings.padding.length === undefined) {
    const start = (inputs: Passage[][], first: number): Promise<Uint32Array[]> =>
      native.rowLengths(encoder, { inputs, first, settings, seed })
    const lengths = await inTasks({ ...list, start, finish: ([length]) => length! }, signal)
    settings.padding.length = lengths.reduce((longest, length) => Math.max(longest, length), 0)
  }

  // One long text makes every row as long, so a small batch can ask for gigabytes.
  const checkSize = (rows: number): void => {
    const { padding } = settings ?? {}
    if (padding !== undefined) native.paddedLength(rows, padding.length!, padding.multipleOf, padding.length)
  }
  let rowCount = all.length
  checkSize(rowCount)

  const start = (inputs: Passage[][], first: number): Promise<Uint32Array[]> =>
    native.detailedMany(encoder, { inputs, first, settings, seed }, utf8, overflow)
  const finish = (rows: Uint32Array, at: number): Encoding => {
    if (overflow) checkSize((rowCount += rowsOf(rows).length - 1))
    const passages = checked[at]!
    const rest = (): Uint32Array =>
      overflow
        ? rows.subarray(rowsOf(rows)[0]!.length)
        : native.detailed(encoder, passages, settings, utf8, true, seed + at)
    return new Encoding(tokenizer, rows, settings?.truncation && rest)
  }
  return { encodings: await inTasks({ ...list, start, finish }, signal), checked }
}

export async function encodeDetailedBatch(
  tokenizer: TokenizerHandle,
  plan: Plan,
  layouts: Layouts,
  inputs: readonly DetailedInput[],
  options: DetailedBatchOptions | undefined,
): Promise<Encoding[]> {
  const given = check.object(options)
  const seed = fixedSeed(plan)
  const settings = layouts.settings(given, plan.reverse)
  const { encodings, checked } = await encodeLaidOut(tokenizer, { ...plan, seed }, settings, inputs, given)
  // Whoever asks for the overflow loses nothing.
  if (given.overflow) return encodings
  for (const [at, encoding] of encodings.entries()) {
    const limit = layouts.unheardLimit(given)
    if (limit === undefined) break
    if (!isFull(encoding, limit)) continue
    const [uncut] = await native.rowLengths(plan.encoder, { inputs: [checked[at]!], first: at, seed }).catch(rethrow)
    layouts.tellOfCut(uncut![0]!)
  }
  return encodings
}
