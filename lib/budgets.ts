// Cutting text to a number of tokens. Offsets only suggest where: since a slice may tokenize otherwise than it did
// inside the whole, each result is counted by itself.

import * as check from './check.js'
import { endsMidPair } from './encode.js'
import { fixedSeed, type Plan } from './encoders.js'
import { invalid, shown, TokenizerError } from './errors.js'
import { type EncoderHandle, native } from './native.js'
import type { Chunk } from './types.js'

/** Where a chunk would rather end, the best first: just after a paragraph, a sentence or a line, or before a space. */
const BREAKS = [
  /\n[^\S\n]*\n\s*?(?=[^\r\n])/g,
  /[.!?…]["'”’)\]]*(?:\r?\n|(?=\s))|[。！？।؟]["”’」』）]*/g,
  /\n/g,
  /\S(?=\s)|[，、；]/g,
]
const MARKER = /<\|[\w/-]+\|>/

export class Budget {
  readonly #encoder: EncoderHandle
  readonly #seed: number
  /** The tokens that go around any text. */
  readonly #added: number

  constructor(plan: Plan) {
    this.#encoder = plan.encoder
    this.#seed = fixedSeed(plan)
    this.#added = native.addedCount(plan.encoder, false)
  }

  #count(text: string): number {
    return native.count(this.#encoder, text, Infinity, false, this.#seed)
  }

  #checkRoom(maxTokens: number, least: number): void {
    if (check.integer(maxTokens, 'maxTokens', 0) >= this.#added + least) return
    const message = `maxTokens is ${maxTokens}, and ${this.#added} special tokens go around any text: raise it, or pass addSpecialTokens: false`
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
  }

  /** The start of the text, or its end, with at most `maxTokens`. It reads little more than it keeps. */
  #cut(text: string, maxTokens: number, fromEnd: boolean): string {
    const side = (whole: string, length: number): string => {
      const at = fromEnd ? Math.max(whole.length - length, 0) : length
      const inside = endsMidPair(whole, at) && (whole.charCodeAt(at) & 0xfc00) === 0xdc00 ? 1 : 0
      return fromEnd ? whole.slice(at + inside) : whole.slice(0, at - inside)
    }
    const room = maxTokens - this.#added
    let [window, spans]: [string, Uint32Array] = ['', new Uint32Array(0)]
    // The tokens at the window's far edge may be cut short, so it must hold some to spare.
    for (let size = 5 * room + 128; window.length < text.length && spans.length / 2 < room + 16; size *= 2) {
      window = side(text, size)
      spans = native.spans(this.#encoder, window, this.#seed)
    }
    const count = spans.length / 2
    if (count <= room) return window
    for (let kept = room, back = 1; kept > 0; kept -= back, back *= 2) {
      // Between the last token that stays and the first that goes, which may share a character.
      const at = 2 * (fromEnd ? count - kept : kept)
      const [end, start] = [spans[at - 1]!, spans[at]!]
      const result = side(window, fromEnd ? window.length - Math.max(end, start) : Math.min(end, start))
      if (this.#count(result) <= maxTokens) return result
    }
    return ''
  }

  truncate(text: string, maxTokens: number, keep: unknown = 'start'): string {
    if (keep !== 'start' && keep !== 'end') throw invalid('keep', "'start' or 'end'", keep)
    if (maxTokens === Infinity) return text
    this.#checkRoom(maxTokens, 0)
    return this.#cut(text, maxTokens, keep === 'end')
  }

  /** The chunk from `start` on, if one can reach past `covered`. */
  #chunkAt(text: string, start: number, covered: number, maxTokens: number): Chunk | undefined {
    const most = this.#cut(text.slice(start), maxTokens, false)
    // A break is worth at most half of the chunk.
    const least = Math.max(covered - start, most.length >> 1)
    const tail = start + most.length < text.length ? text.slice(start + least, start + most.length + 1) : ''
    const ends = BREAKS.map((pattern) => {
      const lengths = Array.from(tail.matchAll(pattern), (match) => least + match.index + match[0].length)
      return lengths.findLast((length) => length <= most.length) ?? 0
    })
    const firstChar = endsMidPair(text, start + 1) && text.slice(start, start + 2).isWellFormed() ? 2 : 1
    for (const length of [...ends, most.length, firstChar].filter((length) => start + length > covered)) {
      const part = text.slice(start, start + length)
      const count = this.#count(part)
      if (count <= maxTokens) return { text: part, start, end: start + length, count }
    }
    return undefined
  }

  chunk(text: string, maxTokens: number, overlap = 0): Chunk[] {
    this.#checkRoom(maxTokens, 1)
    if (check.integer(overlap, 'overlap', 0) >= maxTokens - this.#added) {
      throw invalid('overlap', `less than the ${maxTokens - this.#added} tokens of text that a chunk holds`, overlap)
    }
    const chunks: Chunk[] = []
    for (let start = 0, covered = 0; covered < text.length;) {
      // The overlap gives way if it leaves no room for anything new.
      const chunk = this.#chunkAt(text, start, covered, maxTokens) ?? this.#chunkAt(text, covered, covered, maxTokens)
      if (chunk === undefined) {
        const char = String.fromCodePoint(text.codePointAt(covered)!)
        const message = `${shown(char)}, at ${covered}, alone has ${this.#count(char)} tokens, and maxTokens is ${maxTokens}: raise it`
        throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
      }
      chunks.push(chunk)
      const repeated = overlap > 0 ? this.#cut(chunk.text, overlap + this.#added, true) : ''
      covered = chunk.end
      start = repeated.length < chunk.text.length ? covered - repeated.length : covered
    }
    return chunks
  }

  /** Each `<|name|>` is one token, whether or not the vocabulary has it. */
  countOptimistic(text: string): number {
    const parts = text.split(MARKER)
    return parts.reduce((sum, part) => sum + this.#count(part) - this.#added, this.#added + parts.length - 1)
  }
}
