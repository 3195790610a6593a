// Bytes as text, with only what every runtime has: a page has no Buffer, and jsdom no TextDecoder.

import { host } from '../core/binding.js'

/** A character for each byte. Such strings sort and compare as the bytes do. */
export function toLatin1(bytes: Uint8Array): string {
  let text = ''
  for (const byte of bytes) text += String.fromCharCode(byte)
  return text
}

export const fromLatin1 = (text: string): Uint8Array => Uint8Array.from(text, (byte) => byte.charCodeAt(0))

/** Undefined unless the bytes are whole UTF-8. */
export function wholeText(bytes: Uint8Array): string | undefined {
  const text = host.textOf(bytes)
  if (!text.includes('\ufffd')) return text
  // The replacement character may be the text's own, and then the bytes come back as they were.
  const again = host.bytesOf(text)
  return again.length === bytes.length && again.every((byte, at) => byte === bytes[at]) ? text : undefined
}
