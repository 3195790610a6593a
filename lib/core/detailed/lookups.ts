// Finds the tokens at a character, or of a word. Programs ask about each character or word in turn, so the answers
// are tabled on first use.

import type { Span } from '../types.js'

const NONE = -1

/** The columns of an encoding. */
export interface Columns {
  start(token: number): number
  end(token: number): number
  word(token: number): number | null
}

/** For the tokens of one sequence. */
export class Lookups {
  readonly #tokens: readonly number[]
  readonly #columns: Columns
  #byPosition: { first: number; tokens: Int32Array } | undefined
  #byWord: { first: number; starts: Int32Array; ends: Int32Array } | undefined

  constructor(tokens: readonly number[], columns: Columns) {
    this.#tokens = tokens
    this.#columns = columns
  }

  /** The first token whose span has this position in it. */
  tokenAt(position: number): number | undefined {
    const { first, tokens } = (this.#byPosition ??= this.#tablePositions())
    const token = tokens[position - first] ?? NONE
    return token === NONE ? undefined : token
  }

  /** From the word's first token to behind its last. */
  tokensOfWord(word: number): Span | undefined {
    const { first, starts, ends } = (this.#byWord ??= this.#tableWords())
    const start = starts[word - first] ?? NONE
    return start === NONE ? undefined : [start, ends[word - first]!]
  }

  #tablePositions(): { first: number; tokens: Int32Array } {
    const { start, end } = this.#columns
    // A row of the overflow may start far into its text.
    const first = this.#tokens.reduce((least, token) => Math.min(least, start(token)), Infinity)
    const last = this.#tokens.reduce((most, token) => Math.max(most, end(token)), 0)
    const tokens = new Int32Array(Math.max(last - first, 0)).fill(NONE)
    // Backwards, so that the first of several tokens in one character has the last word.
    for (const token of this.#tokens.toReversed())
      tokens.fill(token, start(token) - first, Math.max(end(token) - first, 0))
    return { first, tokens }
  }

  #tableWords(): { first: number; starts: Int32Array; ends: Int32Array } {
    const { word } = this.#columns
    const tokens = this.#tokens.filter((token) => word(token) !== null)
    const first = tokens.reduce((least, token) => Math.min(least, word(token)!), Infinity)
    const last = tokens.reduce((most, token) => Math.max(most, word(token)!), NONE)
    const starts = new Int32Array(Math.max(last + 1 - first, 0)).fill(NONE)
    const ends = new Int32Array(starts.length)
    for (const token of tokens) {
      const at = word(token)! - first
      if (starts[at] === NONE) starts[at] = token
      ends[at] = token + 1
    }
    return { first, starts, ends }
  }
}
