// The command line's input and output.

import { once } from 'node:events'
import { createReadStream } from 'node:fs'

import { fileError } from '../errors.js'
import type { Text } from '../types.js'

export async function write(data: Text): Promise<void> {
  if (!process.stdout.write(data)) await once(process.stdout, 'drain')
}

/** Text with its control characters escaped, so that a terminal shows it instead of obeying it. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

/** The bytes of a file, or of standard input for '-'. */
export async function* readBytes(path: string): AsyncGenerator<Buffer> {
  try {
    yield* path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 1 << 20 })
  } catch (cause) {
    throw fileError('read', path, cause)
  }
}

/** The text of a file. UTF-16 is known by its byte-order mark; anything else is passed on as bytes. */
export async function* readText(path: string, { keepUtf8Mark }: { keepUtf8Mark: boolean }): AsyncGenerator<Text> {
  let head: Buffer | undefined = Buffer.alloc(0)
  let utf16: InstanceType<typeof TextDecoder> | undefined
  for await (let bytes of readBytes(path)) {
    if (head !== undefined) {
      bytes = Buffer.concat([head, bytes])
      head = bytes.length < 3 ? bytes : undefined
      if (head !== undefined) continue
      const mark = bytes.toString('hex', 0, 3)
      if (mark.startsWith('fffe')) utf16 = new TextDecoder('utf-16le')
      if (mark.startsWith('feff')) utf16 = new TextDecoder('utf-16be')
      if (mark === 'efbbbf' && !keepUtf8Mark) bytes = bytes.subarray(3)
    }
    yield utf16?.decode(bytes, { stream: true }) ?? bytes
  }
  yield utf16?.decode() ?? head ?? ''
}
