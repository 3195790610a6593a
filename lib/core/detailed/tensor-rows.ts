// Encodes the inputs of `encodeForModel`, of whatever kind, to rows that are ready to be laid out.

import { type EncoderHandle, type LayoutSettings, native, type TokenizerHandle } from '../binding.js'
import type { ChatInput } from '../chat/types.js'
import * as check from '../check.js'
import * as job from '../encode/batch.js'
import { invalid, TokenizerError } from '../errors.js'
import { vet } from '../options/names.js'
import type { ModelBatch, ModelOptions } from '../types.js'
import { encodeLaidOut, passagesOf } from './index.js'
import type { Layouts } from './layout.js'
import type { ChatModel, Plan } from '../encoders.js'
import { large } from '../large-modules.js'

/** The second count of a row that has one text. */
export const NO_PAIR = 2 ** 32 - 1

/** What the rows are made with. */
export interface Maker {
  tokenizer: TokenizerHandle
  plan: Plan
  /** `plan` with no tokens around the texts. */
  bare: Plan
  layouts: Layouts
  chatModel(): ChatModel
}

export interface Rows {
  /** The one whose template goes around each row. */
  encoder: EncoderHandle
  settings: LayoutSettings | undefined
  /** The rows' texts, end to end. */
  ids: Uint32Array
  /** Two for each row: how many ids its first and its second text have. */
  counts: Uint32Array
  /** These go with `ids`. Without the first, the template gives the type ids. */
  typeIds?: Uint32Array
  assistantMask?: Uint32Array
  overflowToSample?: Uint32Array
}

function joined(parts: ArrayLike<number>[]): Uint32Array {
  const all = new Uint32Array(parts.reduce((sum, part) => sum + part.length, 0))
  let at = 0
  for (const part of parts) {
    all.set(part, at)
    at += part.length
  }
  return all
}

function countsOfSingles(rows: { length: number }[]): Uint32Array {
  const counts = new Uint32Array(2 * rows.length).fill(NO_PAIR)
  rows.forEach((row, at) => (counts[2 * at] = row.length))
  return counts
}

/** The strings of an input's one or two texts. Each is encoded by itself. */
function partsOf(input: unknown, at: number, areWords: boolean): string[][] {
  if (typeof input === 'string' && !areWords) return [[input]]
  try {
    return passagesOf(input, areWords).map(([parts]) => parts)
  } catch {
    const expected = areWords
      ? 'an array of words, or a pair of those'
      : 'a string or a pair of them, or else come with isSplitIntoWords or chat: true'
    throw invalid(`inputs[${at}]`, expected, input)
  }
}

async function ofTexts({ plan, bare, layouts }: Maker, inputs: unknown[], options: ModelOptions): Promise<Rows> {
  const areWords = check.flag(options.isSplitIntoWords, 'isSplitIntoWords') ?? false
  const settings = layouts.settings(options, plan.reverse, {})
  const strings: string[] = []
  // It holds at first how many strings each text has.
  const counts = new Uint32Array(2 * inputs.length).fill(NO_PAIR)
  for (const [at, input] of inputs.entries()) {
    for (const [side, parts] of partsOf(input, at, areWords).entries()) {
      counts[2 * at + side] = parts.length
      for (const part of parts) strings.push(part)
    }
  }
  const { ids, offsets } = await job.run(job.flat, bare, strings, check.signal(options))
  let start = 0
  for (const [at, count] of counts.entries()) {
    if (count === NO_PAIR) continue
    counts[at] = offsets[start + count]! - offsets[start]!
    start += count
  }
  return { encoder: plan.encoder, settings, ids, counts }
}

/** The detailed encodings have the template's tokens in them, so only padding is left to do. */
async function withOverflow(maker: Maker, inputs: unknown[], options: ModelOptions): Promise<Rows> {
  const { tokenizer, plan, bare, layouts } = maker
  const { padding, truncation } = layouts.settings(options, false, {}) ?? {}
  const { encodings } = await encodeLaidOut(tokenizer, plan, { truncation, reverse: plan.reverse }, inputs, options)
  const groups = encodings.map((encoding) => [encoding, ...encoding.overflowing])
  const rows = groups.flat()
  return {
    encoder: bare.encoder,
    settings: { padding, reverse: false },
    ids: joined(rows.map((row) => row.ids)),
    counts: countsOfSingles(rows),
    typeIds: joined(rows.map((row) => row.typeIds)),
    overflowToSample: Uint32Array.from(groups.flatMap((group, at) => group.map(() => at))),
  }
}

/** What a chat's own template and options decide. */
const NOT_FOR_CHATS = [
  'addSpecialTokens',
  'bos',
  'continuation',
  'eos',
  'isSplitIntoWords',
  'longestMatch',
  'overflow',
  'reverse',
  'sample',
] as const

async function ofChats(
  { bare, layouts, chatModel }: Maker,
  chats: ChatInput[][],
  options: ModelOptions,
): Promise<Rows> {
  const stray = NOT_FOR_CHATS.find((name) => options[name]) ?? (options.parseSpecialTokens && 'parseSpecialTokens')
  if (stray) throw new TokenizerError('ERR_INVALID_ARGUMENT', `\`${stray}\` cannot go with \`chat\`: leave it out`)
  const chatOptions =
    options.chat === true ? undefined : check.object(vet(options.chat || undefined, 'encodeChat'), 'chat')
  const settings = layouts.settings(options, false, {})
  const signal = check.signal(options)
  if (!options.assistantMask) {
    const rows = await large.chats().encodeChatBatch(chatModel(), chats, chatOptions, signal)
    return { encoder: bare.encoder, settings, ids: joined(rows), counts: countsOfSingles(rows) }
  }
  const detailed = await large.chats().encodeChatDetailedBatch(chatModel(), chats, chatOptions, signal)
  const rows = detailed.map((chat) => chat.ids)
  const assistantMask = joined(detailed.map((chat) => chat.assistantMask))
  return { encoder: bare.encoder, settings, ids: joined(rows), counts: countsOfSingles(rows), assistantMask }
}

function tellOfCuts({ encoder, counts }: Rows, layouts: Layouts): void {
  const aroundOne = native.addedCount(encoder, false)
  for (let at = 0; at < counts.length; at += 2) {
    const second = counts[at + 1]!
    layouts.tellOfCut(counts[at]! + (second === NO_PAIR ? aroundOne : second + native.addedCount(encoder, true)))
  }
}

export async function encodeRows(maker: Maker, inputs: ModelBatch, options: ModelOptions): Promise<Rows> {
  const all = check.array<unknown>(inputs, 'inputs')
  const isChat = options.chat !== undefined && options.chat !== false
  if (check.flag(options.assistantMask, 'assistantMask') && !isChat) {
    throw new TokenizerError('ERR_INVALID_ARGUMENT', '`assistantMask` is for chats: pass chat: true too')
  }
  if (check.flag(options.overflow, 'overflow') && !isChat) return withOverflow(maker, all, options)
  const rows = await (isChat ? ofChats(maker, all as ChatInput[][], options) : ofTexts(maker, all, options))
  if (maker.layouts.unheardLimit(options) !== undefined) tellOfCuts(rows, maker.layouts)
  return rows
}
