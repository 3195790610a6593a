// A text cut at its tokens, for showing.

import type { Encoding } from '../core/detailed/encoding.js'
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

const UTF8 = new TextDecoder('utf-8', { ignoreBOM: true })

/** Undefined if the bytes are not UTF-8, which shows in a U+FFFD that they do not spell. */
function characters(bytes: Uint8Array): string | undefined {
  const text = UTF8.decode(bytes)
  return text.includes('\ufffd') && `${bytes}` !== '239,191,189' ? undefined : text
}

/** A byte-level vocabulary spells 世 as 'ä¸ĸ'. This gives '世', and '<E4><B8>' for a part of it. */
export function readable(tokenizer: Tokenizer, token: string): string {
  const id = tokenizer.tokenToId(token)
  const bytes = id !== undefined && /[\xa1-\u0143]/.test(token) ? tokenizer.idToBytes(id) : undefined
  // Only the byte-level alphabet has a letter for each byte.
  if (
    bytes?.length !== token.length ||
    characters(bytes) === token ||
    !/^[!-\u0143]+$/.test(token) ||
    tokenizer.modelType === 'wordpiece'
  )
    return token
  return Array.from(bytes, (byte) => String.fromCharCode(byte))
    .join('')
    .replace(UNIT, (unit) => {
      const own = Uint8Array.from(unit, (char) => char.charCodeAt(0))
      return (
        SIGNS[unit] ?? characters(own) ?? Array.from(own, (byte) => `<${byte.toString(16).toUpperCase()}>`).join('')
      )
    })
}

/** The tokens of a text, and their places in it. */
export type Placed = Pick<Encoding, 'ids' | 'tokens' | 'offsets' | 'sequenceIds'>

export const placed = (tokenizer: Tokenizer, text: string, options: EncodeOptions): Placed =>
  tokenizer.encodeDetailed(text, { ...options, truncation: false, padding: false })

/** Those of the tokens from `from` up to `to`. */
export function segmentsOf(
  tokenizer: Tokenizer,
  text: string,
  { ids, tokens, offsets, sequenceIds }: Placed,
  from = 0,
  to = ids.length,
): Segment[] {
  const segments: Segment[] = []
  const lastOfText = sequenceIds.findLastIndex((sequence) => sequence !== null)
  const earlier = offsets[Math.min(from - 1, lastOfText)]?.[1] ?? 0
  let done = from > lastOfText + 1 ? text.length : earlier
  let open: Segment | undefined
  const skipTo = (at: number): void => {
    if (at > done) segments.push({ text: text.slice(done, (done = at)), tokens: [] })
  }
  for (let at = from; at < to; at++) {
    const [start, end] = offsets[at]!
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
  if (to === ids.length) skipTo(text.length)
  return segments
}
