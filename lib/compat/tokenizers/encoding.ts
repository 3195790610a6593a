// The package's `Encoding`: mutable, with getter methods, plain arrays, and null for nothing.

import * as check from '../../core/check.js'
import { invalid } from '../../core/errors.js'
import type { Span } from '../../core/types.js'
import {
  count,
  type Optional,
  paddingOf,
  type PaddingOptions,
  type TruncationDirection,
  truncationOf,
} from './options.js'
import { EMPTY, filled, merged, padded, type Row, truncatedTogether } from './rows.js'

export let rowIn: (encoding: Encoding) => Row
export let encodingOf: (row: Row) => Encoding

export class Encoding {
  #row = EMPTY

  static {
    rowIn = (encoding) => {
      if (encoding instanceof Encoding) return encoding.#row
      throw invalid('the encoding', 'an Encoding from lexmill/tokenizers', encoding)
    }
    encodingOf = (row) => {
      const encoding = new Encoding()
      encoding.#row = row
      return encoding
    }
  }

  getLength(): number {
    return this.#row.length
  }

  getNSequences(): number {
    return Math.max(this.#row.marked, 1)
  }

  getIds(): number[] {
    return [...this.#row.ids()]
  }

  getTypeIds(): number[] {
    return [...this.#row.typeIds()]
  }

  getAttentionMask(): number[] {
    return [...this.#row.attentionMask()]
  }

  getSpecialTokensMask(): number[] {
    return [...this.#row.specialTokensMask()]
  }

  getTokens(): string[] {
    return [...this.#row.tokens()]
  }

  /** In code points: see `slice`. */
  getOffsets(): Span[] {
    return this.#row.offsets().map(([start, end]) => [start, end])
  }

  getWordIds(): (number | null)[] {
    return [...this.#row.wordIds()]
  }

  getSequenceIds(): (number | null)[] {
    return this.#row.marked > 0 ? [...this.#row.sequenceIds()] : filled(this.#row.length, 0)
  }

  getOverflowing(): Encoding[] {
    return this.#row.overflowing().map(encodingOf)
  }

  #tokensOf(seqId: Optional<number>): number[] {
    const sequence = count(seqId ?? 0, 'seqId')
    return this.getSequenceIds().flatMap((id, token) => (id === sequence ? token : []))
  }

  charToToken(pos: number, seqId?: Optional<number>): number | null {
    const [offsets, char] = [this.#row.offsets(), count(pos, 'pos')]
    return this.#tokensOf(seqId).find((token) => offsets[token]![0] <= char && char < offsets[token]![1]) ?? null
  }

  charToWord(pos: number, seqId?: Optional<number>): number | null {
    const token = this.charToToken(pos, seqId)
    return token === null ? null : this.tokenToWord(token)
  }

  wordToTokens(word: number, seqId?: Optional<number>): Span | null {
    const [words, wanted] = [this.#row.wordIds(), count(word, 'word')]
    const all = this.#tokensOf(seqId)
    // Merged encodings repeat their word ids, so the search ends at the first later word.
    const later = all.find((token) => (words[token] ?? -1) > wanted) ?? Infinity
    const tokens = all.filter((token) => token < later && words[token] === wanted)
    return tokens.length === 0 ? null : [tokens[0]!, tokens.at(-1)! + 1]
  }

  wordToChars(word: number, seqId?: Optional<number>): Span | null {
    const [tokens, offsets] = [this.wordToTokens(word, seqId), this.#row.offsets()]
    return tokens && [offsets[tokens[0]]![0], offsets[tokens[1] - 1]![1]]
  }

  tokenToSequence(token: number): number | null {
    if (count(token, 'token') >= this.#row.length) return null
    return this.#row.marked > 0 ? (this.#row.sequenceIds()[token] ?? null) : 0
  }

  tokenToChars(token: number): Span | null {
    return this.tokenToSequence(token) === null ? null : [...this.#row.offsets()[token]!]
  }

  tokenToWord(token: number): number | null {
    return this.tokenToSequence(token) === null ? null : (this.#row.wordIds()[token] ?? null)
  }

  pad(length: number, options?: Optional<PaddingOptions>): void {
    this.#row = padded(this.#row, count(length, 'length'), paddingOf(options))
  }

  /** Unlike `setTruncation`, it cuts the left side by default. */
  truncate(length: number, stride?: Optional<number>, direction?: Optional<string | TruncationDirection>): void {
    const options = { stride: stride ?? 0, direction: direction ?? 'left' }
    this.#row = truncatedTogether([this.#row], truncationOf(count(length, 'length'), options), 0)[0]!
  }
}
export type JsEncoding = Encoding
export const JsEncoding = Encoding

export function mergeEncodings(encodings: Encoding[], growingOffsets?: Optional<boolean>): Encoding {
  return encodingOf(merged(check.array(encodings, 'encodings').map(rowIn), growingOffsets ?? false))
}

/** A slice by code points, which is what offsets count. A negative index counts from the end. */
export function slice(s: string, beginIndex?: Optional<number>, endIndex?: Optional<number>): string {
  const chars = [...check.string(s, 's')]
  const position = (index: number, name: string): number =>
    check.integer(index, name, -chars.length, chars.length) < 0 ? chars.length + index : index
  const [start, end] = [position(beginIndex ?? 0, 'beginIndex'), position(endIndex ?? chars.length, 'endIndex')]
  if (start > end) throw invalid('endIndex', 'at or after beginIndex', endIndex)
  return chars.slice(start, end).join('')
}
