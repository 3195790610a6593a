// Cutting text to a number of tokens.

import * as check from './check.js'
import { endsMidPair } from './encode/sync.js'
import { fixedSeed } from './encode/plans.js'
import { invalid, TokenizerError } from './errors.js'
import { type EncoderHandle, host, native } from './binding.js'
import type { Chunk, ChunkOptions, MarkdownChunk } from './types.js'
import type { Plan } from './encoders.js'

const MARKER = /<\|[\w/-]+\|>/
/** No string has more tokens. */
const MAX_TOKENS = 2 ** 32 - 1
/** The tokens at the far edge of a part of the text may be cut short, so it must hold some to spare. */
const SPARE_TOKENS = 16

let hasWarnedOfGaps = false

/** Joined, the chunks give the text back, so a program hears of it once when they do not. */
function warnOfGaps(chunks: readonly Chunk[], length: number): void {
  const hasGap =
    chunks.some(({ start }, at) => start > (chunks[at - 1]?.end ?? 0)) || (chunks.at(-1)?.end ?? 0) < length
  if (!hasGap || hasWarnedOfGaps) return
  hasWarnedOfGaps = true
  const message =
    'chunk has left out whitespace that fits in no chunk beside other text. Each start and end shows where: to keep it, raise maxTokens'
  host.warn(message, 'LEXMILL_WHITESPACE')
}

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

  #limit(maxTokens: unknown, least: number): number {
    const limit = check.integer(maxTokens, 'maxTokens', 0)
    if (limit >= this.#added + least) return Math.min(limit, MAX_TOKENS)
    const message = `maxTokens is ${limit}, and ${this.#added} special tokens go around any text: raise it, or pass addSpecialTokens: false`
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
  }

  /** It reads little more than it keeps. */
  truncate(text: string, maxTokens: number, keep: unknown = 'start'): string {
    if (keep !== 'start' && keep !== 'end') throw invalid('keep', "'start' or 'end'", keep)
    if (maxTokens === Infinity) return text
    const limit = this.#limit(maxTokens, 0)
    const fromEnd = keep === 'end'
    const side = (length: number): string => {
      const at = fromEnd ? Math.max(text.length - length, 0) : length
      const inside = endsMidPair(text, at) && (text.charCodeAt(at) & 0xfc00) === 0xdc00 ? 1 : 0
      return fromEnd ? text.slice(at + inside) : text.slice(0, at - inside)
    }
    let size = 5 * limit + 128
    while (size < text.length && this.#count(side(size)) < limit + SPARE_TOKENS) size *= 2
    return side(native.truncate(this.#encoder, side(size), limit, fromEnd, this.#seed))
  }

  chunk(text: string, { maxTokens, overlap = 0, format }: Partial<ChunkOptions>): (Chunk | MarkdownChunk)[] {
    const limit = this.#limit(maxTokens, 1)
    if (check.integer(overlap, 'overlap', 0) >= limit - this.#added) {
      throw invalid('overlap', `less than the ${limit - this.#added} tokens of text that a chunk holds`, overlap)
    }
    const isMarkdown = check.oneOf(format, 'format', ['text', 'markdown']) === 'markdown'
    const [rows, titles] = native.chunk(this.#encoder, text, limit, overlap, isMarkdown, this.#seed)
    const chunks: (Chunk | MarkdownChunk)[] = []
    for (let at = 0; at < rows.length; at += 4 + rows[at + 3]!) {
      const start = rows[at]!
      const end = rows[at + 1]!
      const chunk = { text: text.slice(start, end), start, end, count: rows[at + 2]! }
      const headings = isMarkdown && Array.from(rows.subarray(at + 4, at + 4 + rows[at + 3]!), (one) => titles[one]!)
      chunks.push(headings ? { ...chunk, headings } : chunk)
    }
    warnOfGaps(chunks, text.length)
    return chunks
  }

  /** Each `<|name|>` is one token, whether or not the vocabulary has it. */
  countOptimistic(text: string): number {
    const parts = text.split(MARKER)
    return parts.reduce((sum, part) => sum + this.#count(part) - this.#added, this.#added + parts.length - 1)
  }
}
