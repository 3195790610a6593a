// Encoding on the calling thread.

import { TokenizerError } from '../errors.js'
import { native } from '../binding.js'
import type { Text } from '../types.js'
import type { Plan } from '../encoders.js'

/** Ids come from the addon through this array. Copying from it is the cheapest way to an array that V8 owns. */
export const scratch = new Uint32Array(1 << 16)
const nowhere = new Uint32Array(0)
/** Views of its first few ids, by their count. For a short text, making one would take a fifth of the copy's time. */
const starts = Array.from({ length: 64 }, (_, count) => scratch.subarray(0, count))

function startOfScratch(count: number): Uint32Array {
  return starts[count] ?? scratch.subarray(0, count)
}

/** A long string crosses in parts of this many units, so that its copy as UTF-16 needs no new memory. */
const PART = 1 << 15

export function inParts(text: Text): Text | string[] {
  if (text.length <= 2 * PART || typeof text !== 'string') return text
  const parts: string[] = []
  for (let at = 0; at < text.length; at += parts.at(-1)!.length) parts.push(slice(text, at, PART) as string)
  return parts
}

/** A string of up to this many units crosses by a function that is made for it. */
const SHORT = 1 << 10
let encodeShort: ReturnType<typeof native.shortEncoder> | undefined

/** Leaves the ids of a short string in `scratch`, and returns their count. For any other text it returns -1. */
function tryShort({ encoder, seed }: Plan, text: Text): number {
  if (typeof text !== 'string' || text.length > SHORT || seed !== undefined) return -1
  return (encodeShort ??= native.shortEncoder(scratch))(encoder, text)
}

/** Returns the count. Ids that do not fit `scratch` wait for `takeIds`. */
function encodeToScratch(plan: Plan, text: Text): number {
  const count = tryShort(plan, text)
  return count >= 0 ? count : native.encode(plan.encoder, inParts(text), scratch, plan.seed)
}

function waitingIds(count: number): Uint32Array {
  const ids = new Uint32Array(count)
  native.takeIds(ids)
  return ids
}

export function encode(plan: Plan, text: Text): Uint32Array {
  const count = encodeToScratch(plan, text)
  const ids = count <= scratch.length ? new Uint32Array(startOfScratch(count)) : waitingIds(count)
  return plan.reverse ? ids.reverse() : ids
}

/** V8 ends the process when an array outgrows some 134 million items. */
const MAX_ARRAY_LENGTH = 100_000_000

export function encodeToArray(plan: Plan, text: Text): number[] {
  const count = encodeToScratch(plan, text)
  const source = count <= scratch.length ? scratch : waitingIds(count)
  if (count > MAX_ARRAY_LENGTH) {
    const message = `${count} ids are over the limit of ${MAX_ARRAY_LENGTH} for a plain array: use encode`
    throw new TokenizerError('ERR_LIMIT', message)
  }
  // oxlint-disable-next-line no-new-array -- made at its full length, it is filled twice as fast as by `push`
  const ids = new Array<number>(count)
  for (let at = 0; at < count; at++) ids[at] = source[at]!
  return plan.reverse ? ids.reverse() : ids
}

export function encodeInto(plan: Plan, text: Text, out: Uint32Array): number {
  const room = out.length
  let count = tryShort(plan, text)
  if (count < 0) {
    count = native.encode(plan.encoder, inParts(text), out, plan.seed)
    if (count > room) native.takeIds(nowhere)
  } else if (count <= room) {
    out.set(startOfScratch(count))
  }
  if (count > room) {
    const message = `the text has ${count} tokens, and the array has room for ${room}: pass a larger one`
    throw new TokenizerError('ERR_BUFFER_TOO_SMALL', message)
  }
  if (plan.reverse) out.subarray(0, count).reverse()
  return count
}

export function count(plan: Plan, text: Text): number {
  const short = tryShort(plan, text)
  return short >= 0 ? short : native.count(plan.encoder, inParts(text), Infinity, false, plan.seed)
}

export function fits({ encoder, seed }: Plan, text: Text, maxTokens: number): boolean {
  // A long text is likely to overrun early, and then the rest need not even be copied.
  for (let size = 1024 + 8 * maxTokens; 2 * size < text.length; size *= 4) {
    if (native.count(encoder, slice(text, 0, size), maxTokens, true, seed) > maxTokens) return false
  }
  return native.count(encoder, inParts(text), maxTokens, false, seed) <= maxTokens
}

export function endsMidPair(text: string, end: number): boolean {
  return (text.charCodeAt(end - 1) & 0xfc00) === 0xd800
}

/** About `size` units from `start`, with no copy, and never half of a surrogate pair. */
export function slice(text: Text, start: number, size: number): Text {
  const end = start + size
  if (typeof text !== 'string') return text.subarray(start, end)
  return text.slice(start, endsMidPair(text, end) && end < text.length ? end - 1 : end)
}
