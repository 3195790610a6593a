// A text cut at its tokens, for showing.

import { isUtf8 } from 'node:buffer'

import type { Tokenizer } from '../core/tokenizer.js'
import type { EncodeOptions } from '../core/types.js'

export interface ShownToken {
  id: number
  /** As the vocabulary spells it. */
  token: string
  /** The same, or for a byte-level token the characters and bytes that it stands for. */
  readable: string
  start: number
  end: number
}

/** Tokens that share a character share a segment. Text that splitting dropped has no tokens, and a BOS no text. */
export interface Segment {
  text: string
  tokens: ShownToken[]
}

/** One character of UTF-8, or else one byte, in a string of bytes. */
const UNIT = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[^]/g
const SIGNS: Record<string, string> = { ' ': '␣', '\n': '↵', '\t': '⇥', '\r': '␍' }

/** A byte-level vocabulary spells 世 as 'ä¸ĸ'. This gives '世', and '<E4><B8>' for a part of it. */
export function readable(tokenizer: Tokenizer, token: string): string {
  const id = tokenizer.tokenToId(token)
  const bytes = id !== undefined && /[\xa1-\u0143]/.test(token) ? tokenizer.idToBytes(id) : undefined
  // Only the byte-level alphabet has a letter for each byte.
  if (
    bytes?.length !== token.length ||
    Buffer.from(token).equals(bytes) ||
    !/^[!-\u0143]+$/.test(token) ||
    tokenizer.modelType === 'wordpiece'
  )
    return token
  return Buffer.from(bytes)
    .toString('latin1')
    .replace(UNIT, (unit) => {
      const own = Buffer.from(unit, 'latin1')
      return SIGNS[unit] ?? (isUtf8(own) ? own.toString() : own.toString('hex').toUpperCase().replace(/../g, '<$&>'))
    })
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
    const token = { id: ids[at]!, token: tokens[at]!, readable: readable(tokenizer, tokens[at]!), start, end }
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
