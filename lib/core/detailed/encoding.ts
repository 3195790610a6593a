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

const wordOf = (word: number): number | null => (word === NONE ? null : word)

function interleaved(starts: Uint32Array, ends: Uint32Array): Uint32Array {
  const both = new Uint32Array(2 * starts.length)
  for (let token = 0; token < starts.length; token++) {
    both[2 * token] = starts[token]!
    both[2 * token + 1] = ends[token]!
  }
  return both
}

/** Each row starts with its length. */
export function rowsOf(all: Uint32Array): Uint32Array[] {
  const rows: Uint32Array[] = []
  for (let at = 0; at < all.length;) rows.push(all.subarray(at, (at += 1 + COLUMNS * all[at]!)))
  return rows
}

/** One text with no layout. Its most wanted columns are quick to find, and so are found again when they are needed. */
interface Located {
  /** The ids, then a start and an end for each, and then the words if asked for. It lasts until the next call. */
  readonly locate: (words: boolean) => Uint32Array
  /** The type ids, and then the flags that say which tokens are of the text. */
  readonly frame: (length: number) => Uint32Array
  readonly row: () => Uint32Array
}

/**
 * What `encodeDetailed` gives. Its fields are computed on first use. Each lookup gives undefined where there is nothing
 * to find.
 */
export class Encoding {
  readonly #tokenizer: TokenizerHandle
  /** The row, or what makes it when a field needs it. */
  #row: Uint32Array | (() => Uint32Array)
  readonly #located: Located | undefined
  /** Columns that the user has not been given, and so cannot have changed. */
  #ids: Uint32Array | undefined
  #flat: Uint32Array | undefined
  #words: Uint32Array | undefined
  readonly #overflow: (() => Uint32Array) | undefined
  readonly #fields: Partial<Record<keyof Encoding, unknown>> = {}
  readonly #lookups: (Lookups | undefined)[] = []
  /** The number of tokens. */
  readonly length: number

  /** @internal */
  constructor(tokenizer: TokenizerHandle, source: Uint32Array | Located, overflow?: () => Uint32Array) {
    this.#tokenizer = tokenizer
    this.#overflow = overflow
    if (!('row' in source)) {
      this.#row = source
      this.length = source[0]!
      return
    }
    this.#row = source.row
    this.#located = source
    const columns = source.locate(false)
    this.length = columns.length / 3
    this.#ids = columns.slice(0, this.length)
    this.#flat = columns.slice(this.length)
  }

  /** A view, which must not reach the user. */
  #column(column: number): Uint32Array {
    const { length } = this
    const located = this.#located
    if (located !== undefined) {
      if (column === IDS) return (this.#ids ??= located.locate(false).slice(0, length))
      if (column === WORDS) return (this.#words ??= located.locate(true).slice(3 * length))
      if (column === TYPES) return located.frame(length).subarray(0, length)
    }
    if (typeof this.#row === 'function') this.#row = this.#row()
    return this.#row.subarray(1 + column * length, 1 + (column + 1) * length)
  }

  /** The flags that tell which text a token is of, and whether it is padding. */
  #places(): Uint32Array {
    return this.#located?.frame(this.length).subarray(this.length) ?? this.#column(FLAGS)
  }

  /** A start and an end for each token. */
  get #spans(): Uint32Array {
    this.#flat ??=
      this.#located?.locate(false).slice(this.length) ?? interleaved(this.#column(STARTS), this.#column(ENDS))
    return this.#flat
  }

  #spanOf(token: number): Span {
    const spans = this.#spans
    return [spans[2 * token]!, spans[2 * token + 1]!]
  }

  #each<T>(make: (token: number) => T): T[] {
    const values: T[] = []
    for (let token = 0; token < this.length; token++) values.push(make(token))
    return values
  }

  #listOf<T>(column: Uint32Array, make: (value: number) => T): T[] {
    return this.#each((token) => make(column[token]!))
  }

  #once<T>(field: keyof Encoding, make: () => T): T {
    return (this.#fields[field] ??= make()) as T
  }

  /** The ids, with the template's tokens and any padding. */
  get ids(): Uint32Array {
    return this.#once('ids', () => {
      const ids = this.#ids ?? this.#column(IDS).slice()
      this.#ids = undefined
      return ids
    })
  }

  /** The tokens as the vocabulary spells them. */
  get tokens(): string[] {
    return this.#once('tokens', () =>
      native.idsToTokens(this.#tokenizer, this.#column(IDS)).map((token) => token ?? ''),
    )
  }

  /** A subword shares a word, or a character, with a neighbour. */
  get kinds(): ('word' | 'subword' | 'special')[] {
    const kind = (flags: number): 'word' | 'subword' | 'special' =>
      flags & SPECIAL ? 'special' : flags & SUBWORD ? 'subword' : 'word'
    return this.#once('kinds', () => this.#listOf(this.#column(FLAGS), kind))
  }

  /** Positions in the original string; [0, 0] for tokens that the template or padding added. */
  get offsets(): Span[] {
    return this.#once('offsets', () => this.#each((token) => this.#spanOf(token)))
  }

  /** The same in one array, which is far quicker: the start of token i is at 2 * i, and its end follows. */
  get flatOffsets(): Uint32Array {
    return this.#once('flatOffsets', () => {
      // The lookups go on reading the spans that they were made with.
      if (this.#lookups.length > 0) return this.#spans.slice()
      const spans = this.#spans
      this.#flat = undefined
      return spans
    })
  }

  /** The word that each token is in, or null for one that the template or padding added. */
  get wordIds(): (number | null)[] {
    return this.#once('wordIds', () => this.#listOf(this.#column(WORDS), wordOf))
  }

  /** 0 for the text, 1 for its pair. */
  get sequenceIds(): (number | null)[] {
    return this.#once('sequenceIds', () => this.#listOf(this.#places(), sequenceOf))
  }

  /** What a model such as BERT takes as `token_type_ids`. */
  get typeIds(): Uint32Array {
    return this.#once('typeIds', () => this.#column(TYPES).slice())
  }

  /** 0 for padding, and otherwise 1. */
  get attentionMask(): Uint32Array {
    return this.#once('attentionMask', () => this.#places().map((flags) => (flags & PADDING ? 0 : 1)))
  }

  /** 1 for the tokens that the template or padding added. */
  get specialTokensMask(): Uint32Array {
    return this.#once('specialTokensMask', () => this.#places().map((flags) => (flags & SEQUENCE ? 0 : 1)))
  }

  /** The rows that truncation cut off. */
  get overflowing(): Encoding[] {
    return this.#once('overflowing', () =>
      rowsOf(this.#overflow?.() ?? new Uint32Array(0)).map((row) => new Encoding(this.#tokenizer, row)),
    )
  }

  #lookupsOf(sequence: number): Lookups {
    const flag = TEXTS[check.integer(sequence, 'sequence', 0, 1)]
    return (this.#lookups[sequence] ??= this.#newLookups(flag))
  }

  #newLookups(flag: number | undefined): Lookups {
    const places = this.#places()
    const spans = this.#spans
    const words = this.#column(WORDS)
    return new Lookups(
      this.#each((token) => token).filter((token) => (places[token]! & SEQUENCE) === flag),
      {
        start: (token) => spans[2 * token]!,
        end: (token) => spans[2 * token + 1]!,
        word: (token) => wordOf(words[token]!),
      },
    )
  }

  /** The token at a position of the text, or with `sequence` 1 of its pair. */
  charToToken(position: number, sequence = 0): number | undefined {
    check.integer(position, 'position', 0)
    return this.#lookupsOf(sequence).tokenAt(position)
  }

  /** The word at such a position. */
  charToWord(position: number, sequence = 0): number | undefined {
    const token = this.charToToken(position, sequence)
    return token === undefined ? undefined : this.tokenToWord(token)
  }

  /** 0 for a token of the text, 1 for one of its pair. */
  tokenToSequence(token: number): number | undefined {
    return this.sequenceIds[check.integer(token, 'token', 0)] ?? undefined
  }

  /** The word that a token is in. */
  tokenToWord(token: number): number | undefined {
    return this.wordIds[check.integer(token, 'token', 0)] ?? undefined
  }

  /** A token's start and end in its text. */
  tokenToChars(token: number): Span | undefined {
    return this.tokenToSequence(token) === undefined ? undefined : this.#spanOf(token)
  }

  /** A word's tokens, as a half-open range. */
  wordToTokens(word: number, sequence = 0): Span | undefined {
    check.integer(word, 'word', 0)
    return this.#lookupsOf(sequence).tokensOfWord(word)
  }

  /** A word's start and end in its text. */
  wordToChars(word: number, sequence = 0): Span | undefined {
    const tokens = this.wordToTokens(word, sequence)
    if (tokens === undefined) return undefined
    const edges = [tokens[0], tokens[1] - 1]
    return [
      Math.min(...edges.map((token) => this.#spanOf(token)[0])),
      Math.max(...edges.map((token) => this.#spanOf(token)[1])),
    ]
  }

  /** Its fields as plain arrays, for `JSON.stringify`. */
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
