// Input that is taken as it comes, for the commands that must give it back or answer it at once. Documents are read
// by the corpus reader instead.

import { createReadStream } from 'node:fs'

import { findFiles, STDIN } from '../corpus.js'
import { fileError } from '../errors.js'
import type { Text } from '../types.js'
import { UsageError } from './command.js'

export type Parts = AsyncIterable<Text> | Text[]

export const orStdin = (paths: string[]): string[] => (paths.length > 0 ? paths : [STDIN])

async function* readBytes(path: string): AsyncGenerator<Buffer> {
  try {
    yield* path === STDIN ? process.stdin : createReadStream(path, { highWaterMark: 1 << 20 })
  } catch (cause) {
    throw fileError('read', path, cause)
  }
}

const MARKS = ['efbbbf', 'fffe', 'feff']

/** UTF-16 is known by its byte-order mark. Anything else is passed on as bytes. */
async function* readText(path: string, keepUtf8Mark: boolean): AsyncGenerator<Text> {
  let head: Buffer | undefined = Buffer.alloc(0)
  let utf16: InstanceType<typeof TextDecoder> | undefined
  for await (let bytes of readBytes(path)) {
    if (head !== undefined) {
      bytes = Buffer.concat([head, bytes])
      const start = bytes.toString('hex', 0, 3)
      head = MARKS.some((mark) => mark.length > start.length && mark.startsWith(start)) ? bytes : undefined
      if (head !== undefined) continue
      if (start.startsWith('fffe')) utf16 = new TextDecoder('utf-16le')
      if (start.startsWith('feff')) utf16 = new TextDecoder('utf-16be')
      if (start === 'efbbbf' && !keepUtf8Mark) bytes = bytes.subarray(3)
    }
    yield utf16?.decode(bytes, { stream: true }) ?? bytes
  }
  yield utf16?.decode() ?? head ?? ''
}

/** --text, or else each file. */
export function inputs(
  { text, raw }: { text?: string; raw?: boolean },
  paths: string[],
  { keepUtf8Mark = false } = {},
): [name: string, parts: Parts][] {
  if (text === undefined) {
    return findFiles(orStdin(paths)).map((path) => [path, raw ? readBytes(path) : readText(path, keepUtf8Mark)])
  }
  if (paths.length > 0) throw new UsageError('--text and files cannot go together')
  return [[STDIN, [text]]]
}

/** The lines that each part completes, without their ends. The next part is not read until they have been taken. */
export async function* linesOf(parts: Parts): AsyncGenerator<string[]> {
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true })
  const bare = (line: string): string => (line.endsWith('\r') ? line.slice(0, -1) : line)
  let open = ''
  for await (const part of parts) {
    const lines = (typeof part === 'string' ? part : decoder.decode(part, { stream: true })).split('\n')
    lines[0] = open + lines[0]!
    open = lines.pop()!
    if (lines.length > 0) yield lines.map(bare)
  }
  if ((open += decoder.decode()) !== '') yield [bare(open)]
}
