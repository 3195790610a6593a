// Encoding on the calling thread.

import type { Plan } from './plans.js'
import { TokenizerError } from '../errors.js'
import { native } from '../binding.js'
import type { Text } from '../types.js'

/** Ids come from the addon through this array. Copying from it is the cheapest way to an array that V8 owns. */
export const scratch = new Uint32Array(1 << 16)
const nowhere = new Uint32Array(0)
/** Views of its first few ids, by their count. For a short text, making one would take a fifth of the copy's time. */
const starts = Array.from({ length: 64 }, (_, count) => scratch.subarray(0, count))

function firstOfScratch(count: number): Uint32Array {
  return new Uint32Array(starts[count] ?? scratch.subarray(0, count))
}

/** A long string crosses in parts of this many units, so that its copy as UTF-16 needs no new memory. */
const PART = 1 << 15

export function inParts(text: Text): Text | string[] {
  if (text.length <= 2 * PART || typeof text !== 'string') return text
  const parts: string[] = []
  for (let at = 0; at < text.length; at += parts.at(-1)!.length) parts.push(slice(text, at, PART) as string)
  return parts
}

export function encode({ encoder, reverse, seed }: Plan, text: Text): Uint32Array {
  const count = native.encode(encoder, inParts(text), scratch, seed)
  const ids = count <= scratch.length ? firstOfScratch(count) : new Uint32Array(count)
  if (count > scratch.length) native.takeIds(ids)
  return reverse ? ids.reverse() : ids
}

export function encodeInto({ encoder, reverse, seed }: Plan, text: Text, out: Uint32Array): number {
  const count = native.encode(encoder, inParts(text), out, seed)
  if (count > out.length) {
    native.takeIds(nowhere)
    const message = `the text has ${count} tokens, and the array has room for ${out.length}: pass a larger one`
    throw new TokenizerError('ERR_BUFFER_TOO_SMALL', message)
  }
  if (reverse) out.subarray(0, count).reverse()
  return count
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
