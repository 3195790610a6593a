// A text cut at its tokens, for showing.

import type { Tokenizer } from '../tokenizer.js'
import type { EncodeOptions } from '../types.js'

export interface ShownToken {
  id: number
  token: string
  start: number
  end: number
}

/** Tokens that share a character share a segment. Text that splitting dropped has no tokens, and a BOS no text. */
export interface Segment {
  text: string
  tokens: ShownToken[]
}

export function segmentsOf(tokenizer: Tokenizer, text: string, options: EncodeOptions): Segment[] {
  const { ids, tokens, offsets, sequenceIds } = tokenizer.encodeDetailed(text, {
    ...options,
    truncation: false,
    padding: false,
  })
  const segments: Segment[] = []
  const lastOfText = sequenceIds.findLastIndex((sequence) => sequence !== null)
  let [done, open]: [number, Segment | undefined] = [0, undefined]
  const skipTo = (at: number): void => {
    if (at > done) segments.push({ text: text.slice(done, (done = at)), tokens: [] })
  }
  for (const [at, [start, end]] of offsets.entries()) {
    const token = { id: ids[at]!, token: tokens[at]!, start, end }
    if (sequenceIds[at] === null) {
      if (at > lastOfText && lastOfText >= 0) skipTo(text.length)
      segments.push({ text: '', tokens: [token] })
      continue
    }
    if (open === undefined || (start >= done && end > start && open.text !== '')) {
      skipTo(start)
      segments.push((open = { text: '', tokens: [] }))
    }
    open.tokens.push(token)
    open.text += text.slice(done, (done = Math.max(done, end)))
  }
  skipTo(text.length)
  return segments
}
