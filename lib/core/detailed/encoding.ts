// A detailed encoding. The addon gives its columns as one array, and each field is made from them on first use.

import * as check from '../check.js'
import { native, type TokenizerHandle } from '../binding.js'
import type { Span } from '../types.js'
import { Lookups } from './lookups.js'

const { columns, flags: FLAG, noWord: NONE } = native.rowFormat()
const { ids: IDS, starts: STARTS, ends: ENDS, words: WORDS, types: TYPES, flags: FLAGS, count: COLUMNS } = columns
const { padding: PADDING, special: SPECIAL, subword: SUBWORD, texts: TEXTS } = FLAG
const SEQUENCE = TEXTS[0] | TEXTS[1]

const sequenceOf = (flags: number): number | null => (flags & TEXTS[0] ? 0 : flags & TEXTS[1] ? 1 : null)

/** Each row starts with its length. */
export function rowsOf(all: Uint32Array): Uint32Array[] {
  const rows: Uint32Array[] = []
  for (let at = 0; at < all.length;) rows.push(all.subarray(at, (at += 1 + COLUMNS * all[at]!)))
  return rows
}

/** Fields are computed on first use. Each lookup gives undefined where there is nothing to find. */
export class Encoding {
  readonly #tokenizer: TokenizerHandle
  readonly #columns: Uint32Array
  readonly #overflow: (() => Uint32Array) | undefined
  readonly #fields: Partial<Record<keyof Encoding, unknown>> = {}
  readonly #lookups: (Lookups | undefined)[] = []
  readonly length: number

  /** @internal */
  constructor(tokenizer: TokenizerHandle, row: Uint32Array, overflow?: () => Uint32Array) {
    this.#tokenizer = tokenizer
    this.length = row[0]!
    this.#columns = row.subarray(1, 1 + COLUMNS * this.length)
    this.#overflow = overflow
  }

  #at(column: number, token: number): number {
    return this.#columns[column * this.length + token]!
  }

  #column(column: number): Uint32Array {
    return this.#columns.slice(column * this.length, (column + 1) * this.length)
  }

  #each<T>(make: (token: number) => T): T[] {
    const values: T[] = []
    for (let token = 0; token < this.length; token++) values.push(make(token))
    return values
  }

  #once<T>(field: keyof Encoding, make: () => T): T {
    return (this.#fields[field] ??= make()) as T
  }

  get ids(): Uint32Array {
    return this.#once('ids', () => this.#column(IDS))
  }

  get tokens(): string[] {
    return this.#once('tokens', () =>
      native.idsToTokens(this.#tokenizer, this.#column(IDS)).map((token) => token ?? ''),
    )
  }

  /** A subword shares a word, or a character, with a neighbour. */
  get kinds(): ('word' | 'subword' | 'special')[] {
    const kind = (flags: number): 'word' | 'subword' | 'special' =>
      flags & SPECIAL ? 'special' : flags & SUBWORD ? 'subword' : 'word'
    return this.#once('kinds', () => this.#each((token) => kind(this.#at(FLAGS, token))))
  }

  /** Positions in the original string; [0, 0] for tokens that the template or padding added. */
  get offsets(): Span[] {
    return this.#once('offsets', () => this.#each((token): Span => [this.#at(STARTS, token), this.#at(ENDS, token)]))
  }

  get wordIds(): (number | null)[] {
    return this.#once('wordIds', () =>
      this.#each((token) => (this.#at(WORDS, token) === NONE ? null : this.#at(WORDS, token))),
    )
  }

  /** 0 for the text, 1 for its pair. */
  get sequenceIds(): (number | null)[] {
    return this.#once('sequenceIds', () => this.#each((token) => sequenceOf(this.#at(FLAGS, token))))
  }

  get typeIds(): Uint32Array {
    return this.#once('typeIds', () => this.#column(TYPES))
  }

  get attentionMask(): Uint32Array {
    return this.#once('attentionMask', () => this.#column(FLAGS).map((flags) => (flags & PADDING ? 0 : 1)))
  }

  /** 1 for the tokens that the template or padding added. */
  get specialTokensMask(): Uint32Array {
    return this.#once('specialTokensMask', () => this.#column(FLAGS).map((flags) => (flags & SEQUENCE ? 0 : 1)))
  }

  /** The rows that truncation cut off. */
  get overflowing(): Encoding[] {
    return this.#once('overflowing', () =>
      rowsOf(this.#overflow?.() ?? new Uint32Array(0)).map((row) => new Encoding(this.#tokenizer, row)),
    )
  }

  #lookupsOf(sequence: number): Lookups {
    const flag = TEXTS[check.integer(sequence, 'sequence', 0, 1)]
    return (this.#lookups[sequence] ??= new Lookups(
      this.#each((token) => token).filter((token) => (this.#at(FLAGS, token) & SEQUENCE) === flag),
      {
        start: (token) => this.#at(STARTS, token),
        end: (token) => this.#at(ENDS, token),
        word: (token) => (this.#at(WORDS, token) === NONE ? null : this.#at(WORDS, token)),
      },
    ))
  }

  charToToken(position: number, sequence = 0): number | undefined {
    check.integer(position, 'position', 0)
    return this.#lookupsOf(sequence).tokenAt(position)
  }

  charToWord(position: number, sequence = 0): number | undefined {
    const token = this.charToToken(position, sequence)
    return token === undefined ? undefined : this.tokenToWord(token)
  }

  tokenToSequence(token: number): number | undefined {
    return this.sequenceIds[check.integer(token, 'token', 0)] ?? undefined
  }

  tokenToWord(token: number): number | undefined {
    return this.wordIds[check.integer(token, 'token', 0)] ?? undefined
  }

  tokenToChars(token: number): Span | undefined {
    return this.tokenToSequence(token) === undefined ? undefined : [this.#at(STARTS, token), this.#at(ENDS, token)]
  }

  /** A half-open range of tokens. */
  wordToTokens(word: number, sequence = 0): Span | undefined {
    check.integer(word, 'word', 0)
    return this.#lookupsOf(sequence).tokensOfWord(word)
  }

  wordToChars(word: number, sequence = 0): Span | undefined {
    const tokens = this.wordToTokens(word, sequence)
    if (tokens === undefined) return undefined
    const edges = [tokens[0], tokens[1] - 1]
    return [
      Math.min(...edges.map((token) => this.#at(STARTS, token))),
      Math.max(...edges.map((token) => this.#at(ENDS, token))),
    ]
  }

  toJSON(): Record<string, unknown> {
    const { tokens, kinds, offsets, wordIds, sequenceIds, overflowing } = this
    const [ids, typeIds, attentionMask, specialTokensMask] = [
      this.ids,
      this.typeIds,
      this.attentionMask,
      this.specialTokensMask,
    ].map((column) => [...column])
    return { ids, tokens, kinds, offsets, wordIds, sequenceIds, typeIds, attentionMask, specialTokensMask, overflowing }
  }

  [Symbol.for('nodejs.util.inspect.custom')](): Record<string, unknown> {
    return this.toJSON()
  }
}
