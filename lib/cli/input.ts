// Input that is taken as it comes, for the commands that must give it back or answer it at once. Documents are read
// by the corpus reader instead.

import { createReadStream } from 'node:fs'

import { findFiles, STDIN } from '../node/corpus/files.js'
import { TokenizerError } from '../core/errors.js'
import type { Text } from '../core/types.js'
import { UsageError } from './command.js'
import { warn } from './output.js'
import { fileError } from '../node/files/paths.js'

const SHOWN = 20

export type Parts = AsyncIterable<Text> | Text[]

/** The files of the operands, or standard input. It says what it leaves out of a folder. */
export function filesIn(
  operands: string[],
  { except, takesText }: { except?: string; takesText?: boolean } = {},
): string[] {
  const skipped: string[] = []
  try {
    return findFiles(operands.length > 0 ? operands : [STDIN], { except, onSkip: (path) => skipped.push(path) })
  } catch (error) {
    const isMissing = error instanceof TokenizerError && (error.cause as NodeJS.ErrnoException | undefined)?.code
    if (takesText && (isMissing === 'ENOENT' || isMissing === 'ENAMETOOLONG')) {
      ;(error as Error).message += '. If it is the input itself, put --text before it'
    }
    throw error
  } finally {
    const more = skipped.length > SHOWN ? ` and ${skipped.length - SHOWN} more` : ''
    if (skipped.length > 0) warn(`skipped as no data: ${skipped.slice(0, SHOWN).join(', ')}${more}`)
  }
}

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
    return filesIn(paths, { takesText: true }).map((path) => [
      path,
      raw ? readBytes(path) : readText(path, keepUtf8Mark),
    ])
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

export async function wholeText(path: string): Promise<string> {
  const lines: string[] = []
  for await (const some of linesOf(readText(path, false))) lines.push(some.join('\n'))
  return lines.join('\n')
}
