// A regex sees only text. So, as in transformers, a control token that ordinary tokens spell out gets a noncharacter
// between its characters, where no pattern for that token can match it.

import { escaped, ReplyText } from '../reply-text.js'

const WEDGE = '\uFDD2'

/** The spellings that are to be broken. */
export class Spellings {
  readonly whole: RegExp
  /** Each start of one that is not all of it. */
  readonly starts = new Set<string>()
  readonly longest: number
  readonly firsts: RegExp

  constructor(tokens: readonly string[]) {
    const longestFirst = tokens.toSorted((a, b) => b.length - a.length)
    this.whole = new RegExp(longestFirst.map(escaped).join('|') || '[]', 'gu')
    this.longest = longestFirst[0]?.length ?? 0
    this.firsts = new RegExp(`[${tokens.map(([first]) => escaped(first!)).join('')}]`, 'u')
    for (const token of tokens) {
      for (let length = 1; length < token.length; length++) this.starts.add(token.slice(0, length))
    }
  }
}

export class DefusedText extends ReplyText {
  readonly #spellings: Spellings
  /** What may yet become a spelling. */
  #tail = ''
  #hasWedges = false

  constructor(spellings: Spellings) {
    super()
    this.#spellings = spellings
  }

  override add(given: string): void {
    const { whole, starts, longest, firsts } = this.#spellings
    if (this.#tail === '' && !firsts.test(given)) return super.add(given)
    const text = (this.#tail + given).replace(whole, (token) => Array.from(token).join(WEDGE))
    this.#hasWedges ||= text.length > this.#tail.length + given.length
    let start = Math.max(0, text.length - longest)
    while (start < text.length && (text[start - 1] === WEDGE || !starts.has(text.slice(start)))) start++
    this.#tail = text.slice(start)
    super.add(text.slice(0, start))
  }

  /** A part of this text as the model wrote it. */
  restored(text: string): string {
    return this.#hasWedges ? text.replaceAll(WEDGE, '') : text
  }

  /** No spelling goes on after this place. */
  releaseTail(): void {
    super.add(this.#tail)
    this.#tail = ''
  }

  override addSpelled(text: string): void {
    this.releaseTail()
    super.addSpelled(text)
  }

  override addToken(spelling: string): void {
    this.releaseTail()
    super.addToken(spelling)
  }

  override end(): void {
    this.releaseTail()
    super.end()
  }
}
