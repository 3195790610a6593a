// Sequences of integers as text. The integer i is the character U+10000 + i, so a tokenizer of sequences is an
// ordinary one, and is saved, loaded and run like any other.

import { invalid, TokenizerError } from '../errors.js'
import type { Ids } from '../types.js'
import type { Lookups } from './lookups.js'

const FIRST = 0x10000
/** Each is an argument of one call, and so takes room on the stack. */
const UNITS_AT_ONCE = 4096
export const MAX_SYMBOLS = 0x100000

export function sequenceText(sequence: Ids, symbols: number, name: string): string {
  if (typeof sequence !== 'object' || !Number.isSafeInteger(sequence?.length) || sequence.length >= 2 ** 27) {
    throw invalid(name, 'an array or a typed array of fewer than 2^27 integers', sequence)
  }
  const units = new Uint16Array(2 * Math.max(0, sequence.length))
  for (let at = 0; at < sequence.length; at++) {
    const given = sequence[at]
    const symbol = typeof given === 'bigint' ? Number(given) : given!
    if (!Number.isInteger(symbol) || symbol < 0 || symbol >= symbols) {
      throw invalid(`${name}[${at}]`, `a whole number from 0 to ${symbols - 1}`, given)
    }
    units[2 * at] = 0xd800 | (symbol >> 10)
    units[2 * at + 1] = 0xdc00 | (symbol & 0x3ff)
  }
  let text = ''
  for (let at = 0; at < units.length; at += UNITS_AT_ONCE) {
    text += Reflect.apply(String.fromCharCode, undefined, units.subarray(at, at + UNITS_AT_ONCE))
  }
  return text
}

export function textSequence(text: string): Uint32Array {
  return Uint32Array.from({ length: text.length / 2 }, (_, at) => text.codePointAt(2 * at)! - FIRST)
}

/** How many different integers a tokenizer was trained for. */
export function symbolsOf(tokenizer: Lookups): number {
  let low = 0
  let high = MAX_SYMBOLS
  while (low < high) {
    const middle = (low + high) >> 1
    if (tokenizer.tokenToId(String.fromCodePoint(FIRST + middle)) === undefined) high = middle
    else low = middle + 1
  }
  if (low > 0) return low
  throw new TokenizerError('ERR_INVALID_ARGUMENT', 'this tokenizer is for text: train one with the option `symbols`')
}
