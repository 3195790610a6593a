// Decoding: checks ids and options, and drives batches and streams.

import * as check from '../check.js'
import { invalid, shown, TokenizerError } from '../errors.js'
import { type DecoderSettings, native, rethrow, type StreamHandle, type TokenizerHandle } from '../binding.js'
import { type Call, vet } from '../options/names.js'
import type { Source } from '../async/sources.js'
import { Turns } from '../async/turns.js'
import type { Ids, StreamDecodeOptions, StreamDecoder, TextDecodeOptions } from '../types.js'

export interface DecodePlan {
  readonly settings: DecoderSettings | undefined
  /** The ids to ignore that no Uint32Array can hold. */
  readonly ignored: ReadonlySet<number>
  /** Whether such an id, or an unknown one, is passed on as one that the addon then leaves out. */
  readonly keepPlaces?: boolean
  readonly cleanUp?: boolean
  readonly reverse?: boolean
}

const DEFAULT: DecodePlan = { settings: undefined, ignored: new Set() }
const LEFT_OUT = 2 ** 32 - 1
const NO_IDS = new Uint32Array(0)
/** What one task on the pool decodes, and how many tasks a batch has under way. */
const TASK_IDS = 1 << 16
const TASK_TEXTS = 2048
const TASKS = 8

const isId = (value: unknown): value is number => typeof value === 'number' && value >>> 0 === value

/** In transformers' order, since one can make another. */
const SPACED = [' .', ' ?', ' !', ' ,', " ' ", " n't", " 'm", " 's", " 've", " 're"]

export const cleanedUp = (text: string): string => SPACED.reduce((all, part) => all.replaceAll(part, part.trim()), text)

export function decodePlan(options: TextDecodeOptions | undefined, call: Call = 'decodeBytes'): DecodePlan {
  if (options === undefined) return DEFAULT
  vet(options, call)
  const givesOnlyText = call === 'decode' || call === 'decodeBatch'
  const cleanUp = check.flag(check.object(options).cleanUpSpaces, 'cleanUpSpaces')
  if (cleanUp && !givesOnlyText) {
    throw new TokenizerError(
      'ERR_INVALID_ARGUMENT',
      '`cleanUpSpaces` is for decode, decodeBatch and decodeTokens: leave it out',
    )
  }
  const reverse = givesOnlyText && check.flag(check.object(options).reverse, 'reverse')
  const { skipSpecialTokens, unknownIds = 'error', ignoreIds = [] } = check.object(options)
  if (unknownIds !== 'error' && unknownIds !== 'skip') throw invalid('unknownIds', "'error' or 'skip'", unknownIds)
  const ignored = check.array(ignoreIds, 'ignoreIds')
  const stray = ignored.findIndex((id) => !Number.isInteger(id))
  if (stray >= 0) throw invalid(`ignoreIds[${stray}]`, 'a whole number', ignored[stray])
  const skipSpecial = check.flag(skipSpecialTokens, 'skipSpecialTokens') ?? false
  const held = ignored.map((id) => (isId(id) ? id : LEFT_OUT))
  const settings = { skipSpecial, skipUnknown: unknownIds === 'skip', ignored: held }
  return { settings, ignored: new Set(ignored.filter((id) => !isId(id))), cleanUp, reverse }
}

function lengthOf(ids: Ids, name: string): number {
  if (typeof ids === 'object' && isId(ids?.length) && ids.length < 2 ** 29) return ids.length
  throw invalid(name, 'an array of token ids', ids)
}

/** Writes the ids to `out` from `at` on, and returns where they end. */
function copyIds(ids: Ids, plan: DecodePlan, out: Uint32Array, at: number): number {
  if (check.typedArrayName(ids) === 'Uint32Array') {
    if (ids.length > 0) out.set(ids as Uint32Array, at)
    return at + ids.length
  }
  for (let index = 0; index < ids.length; index++) {
    const given: unknown = ids[index]
    const id = typeof given === 'bigint' ? Number(given) : given
    if (isId(id)) {
      out[at++] = id
    } else if (typeof id !== 'number') {
      throw invalid(`the id at index ${index}`, 'a number', given)
    } else if (!plan.settings?.skipUnknown && !plan.ignored.has(id)) {
      const message = `${shown(given)} is not a token id: ids are whole numbers from 0. To leave it out, pass unknownIds: 'skip'`
      throw new TokenizerError('ERR_UNKNOWN_TOKEN_ID', message)
    } else if (plan.keepPlaces) {
      out[at++] = LEFT_OUT
    }
  }
  return at
}

/** The same, in the order that they are to be read. */
function copyInOrder(ids: Ids, plan: DecodePlan, out: Uint32Array, at: number): number {
  const end = copyIds(ids, plan, out, at)
  if (plan.reverse) out.subarray(at, end).reverse()
  return end
}

/** A single id stands for a list of one. */
export const listOf = (ids: Ids | number | bigint): Ids =>
  Number.isInteger(ids) || typeof ids === 'bigint' ? [Number(ids)] : (ids as Ids)

export function idArray(ids: Ids, plan: DecodePlan, name = 'ids'): Uint32Array {
  if (check.typedArrayName(ids) === 'Uint32Array' && !plan.reverse) return ids as Uint32Array
  const out = new Uint32Array(lengthOf(ids, name))
  const end = copyInOrder(ids, plan, out, 0)
  return end === out.length ? out : out.subarray(0, end)
}

export async function decodeBatch(
  tokenizer: TokenizerHandle,
  batch: readonly Ids[],
  plan: DecodePlan,
  signal: AbortSignal | undefined,
): Promise<string[]> {
  // Everything is copied now, since the caller may change the arrays as soon as the call returns.
  const turns = new Turns(signal)
  const all = check.array(batch, 'batch')
  let total = 0
  for (const [at, ids] of all.entries()) total += lengthOf(ids, `batch[${at}]`)
  if (total >= 2 ** 32) throw new TokenizerError('ERR_LIMIT', `${total} ids are too many for one batch: use several`)
  const ids = new Uint32Array(total)
  native.preferHugePages(new Uint8Array(ids.buffer))
  let end = 0
  const counts = all.map((some) => -end + (end = copyInOrder(some, plan, ids, end)))

  const tasks: Promise<string[]>[] = []
  const texts: string[] = []
  for (let from = 0, start = 0; from < counts.length || tasks.length > 0;) {
    if (from < counts.length && tasks.length < TASKS) {
      let to = from
      let size = 0
      while (to < counts.length && to - from < TASK_TEXTS && size < TASK_IDS) size += counts[to++]!
      const some = ids.subarray(start, (start += size))
      const task = native.decodeMany(tokenizer, some, counts.slice(from, to), plan.settings).catch(rethrow)
      // If an earlier task fails, nobody awaits this one.
      task.catch(() => {})
      tasks.push(task)
      from = to
    } else {
      const some = await turns.wait(tasks.shift()!)
      texts.push(...(plan.cleanUp ? some.map(cleanedUp) : some))
      await turns.pause()
    }
  }
  return texts
}

/** As OpenAI's API takes them. */
export function stopStrings(stop: StreamDecodeOptions['stop']): string[] {
  if (typeof stop === 'string') return [check.nonEmptyString(stop, 'stop')]
  if (stop === undefined || stop === null) return []
  if (Array.isArray(stop)) return check.nonEmptyStrings(stop, 'stop')
  throw invalid('stop', 'a string, an array of strings or null', stop)
}

export class NativeStreamDecoder implements StreamDecoder {
  readonly #stream: StreamHandle
  readonly #plan: DecodePlan
  readonly #one = new Uint32Array(1)
  /** In the order that the addon numbers them. */
  readonly #stops: readonly (string | number)[]

  constructor(tokenizer: TokenizerHandle, options: StreamDecodeOptions | undefined) {
    const { prompt = NO_IDS, stop, stopIds = NO_IDS } = check.object(options)
    this.#plan = decodePlan(options, 'streamDecoder')
    const strings = stopStrings(stop)
    const ids = Array.from(idArray(stopIds, DEFAULT, 'stopIds'))
    this.#stops = [...strings, ...ids]
    this.#stream = native.newStream(tokenizer, idArray(prompt, this.#plan, 'prompt'), strings, ids, this.#plan.settings)
  }

  push(ids: number | Ids): string {
    if (isId(ids)) return native.streamPush(this.#stream, this.#one.fill(ids), false)
    return native.streamPush(this.#stream, idArray(typeof ids === 'object' ? ids : [ids], this.#plan), false)
  }

  flush(): string {
    return native.streamPush(this.#stream, NO_IDS, true)
  }

  get stopped(): boolean {
    return this.stoppedBy !== undefined
  }

  get stoppedBy(): string | number | undefined {
    const number = native.streamStoppedBy(this.#stream)
    return number === null ? undefined : this.#stops[number]
  }
}

export async function* decodeStream(decoder: StreamDecoder, source: Source<number | Ids>): AsyncGenerator<string> {
  for await (const ids of source) {
    const text = decoder.push(ids)
    if (text !== '') yield text
    if (decoder.stopped) return
  }
  const rest = decoder.flush()
  if (rest !== '') yield rest
}
