// The part of a reply that has come and is not read yet, with the places of its control tokens.

/** `more` says that the answer depends on text that is yet to come. */
export type Answer = 'yes' | 'no' | 'more'

/** A text that a format gives a meaning. */
export interface Literal {
  readonly text: string
  /** The vocabulary has a control token for it, so among ids only that token counts. */
  readonly isToken: boolean
}

/** Up to this much text is held back and read again at every push. */
const SHORT_HOLD = 256
/** More is read again only when it has grown by this share, which keeps the time linear. */
const GROWTH = 1 / 8
/** A control token often ends a long hold, so this many of them get a reading out of turn. */
const EXTRA_READINGS = 64

const SPACE = /\s*/y

export class ReplyText {
  text = ''
  /** Where reading goes on. */
  at = 0
  /** Nothing more will come. */
  isWhole = false

  /** How much came before `text`. The two places below count from the start of the reply. */
  #dropped = 0
  readonly #tokenStarts = new Set<number>()
  /** What came as a string has no ids, so up to here a token's spelling is that token. */
  #spelledEnd = 0
  #held = 0
  #extraReadings = 0

  static whole(text: string): ReplyText {
    const whole = new ReplyText()
    whole.addSpelled(text)
    whole.isWhole = true
    return whole
  }

  /** The text of ordinary tokens. */
  add(text: string): void {
    this.text += text
  }

  addSpelled(text: string): void {
    this.text += text
    this.#spelledEnd = this.#dropped + this.text.length
  }

  addToken(spelling: string): void {
    this.#tokenStarts.add(this.#dropped + this.text.length)
    this.text += spelling
    if (this.#held > SHORT_HOLD && this.#extraReadings++ < EXTRA_READINGS) this.#held = 0
  }

  end(): void {
    this.isWhole = true
  }

  /** Whether it is time to read. */
  get isDue(): boolean {
    return this.#held <= SHORT_HOLD || this.isWhole || this.text.length - this.at >= this.#held * (1 + GROWTH)
  }

  /** After reading: forgets what has been read, but for the last `kept` characters of it. */
  settle(kept = 0): void {
    const count = Math.max(0, this.at - kept)
    this.#held = this.text.length - this.at
    this.#dropped += count
    this.at -= count
    this.text = count === this.text.length ? '' : this.text.slice(count)
  }

  /** Reads up to `end`. */
  take(end: number): string {
    const taken = this.text.slice(this.at, end)
    this.at = end
    return taken
  }

  /** It says `more` for a literal that the end of the text cuts, even if nothing more will come. */
  has(literal: Literal, at: number): Answer {
    const { text } = this
    if (at === text.length) return 'more'
    if (text.charCodeAt(at) !== literal.text.charCodeAt(0)) return 'no'
    const place = this.#dropped + at
    if (literal.isToken && place >= this.#spelledEnd && !this.#tokenStarts.has(place)) return 'no'
    if (text.startsWith(literal.text, at)) return 'yes'
    return text.length - at < literal.text.length && literal.text.startsWith(text.slice(at)) ? 'more' : 'no'
  }

  /** Where a match of a sticky regex that starts at `at` ends, or -1. */
  endOf(regex: RegExp, at: number): number {
    regex.lastIndex = at
    return regex.test(this.text) ? regex.lastIndex : -1
  }

  afterSpace(at: number): number {
    return this.endOf(SPACE, at)
  }
}

/** For a regex with the `u` flag, inside a class or outside. */
export const escaped = (text: string): string =>
  text.replace(/[^\p{L}\p{N}_]/gu, (char) => `\\u{${char.codePointAt(0)!.toString(16)}}`)
