// The commands, each with its flags and its help.

import { existsSync } from 'node:fs'

import { shown, TokenizerError } from '../errors.js'
import { isKnownName } from '../registry.js'
import { Tokenizer } from '../tokenizer.js'
import type { Text } from '../types.js'
import { printable, readBytes, readText, write } from './io.js'

type Values = Record<string, string | boolean | undefined>

interface Flag {
  short?: string
  /** What the flag's value is called, if it takes one. */
  value?: string
  help: string
}

export interface Command {
  summary: string
  flags: Record<string, Flag>
  examples: string[]
  run(values: Values, paths: string[]): Promise<void>
}

export class UsageError extends Error {}

const COMMON: Record<string, Flag> = {
  model: { short: 'm', value: 'MODEL', help: "a model's name, file or folder (default: o200k_base)" },
  pattern: { value: 'PATTERN', help: 'for a rank file: its regex, or a name such as cl100k' },
  text: { short: 't', value: 'TEXT', help: 'take this as the input' },
}

const ENCODING: Record<string, Flag> = {
  ...COMMON,
  'parse-special': { help: 'read <|endoftext|> and its like as special tokens, not as text' },
  'no-add-special': { help: "leave out what the model's template adds, such as a BOS" },
  raw: { help: 'take the bytes as they are, even after a byte-order mark' },
}

/** A known name wins over a file of that name, which can still be given as ./name. */
function tokenizerFor(values: Values): Tokenizer {
  const model = String(values.model ?? 'o200k_base')
  const options = { pattern: values.pattern as string | undefined }
  const isPath = !isKnownName(model) && (existsSync(model) || /[/\\]/.test(model))
  return isPath ? Tokenizer.fromFile(model, options) : Tokenizer.fromPretrained(model, options)
}

function inputs(
  values: Values,
  paths: string[],
  keepUtf8Mark: boolean,
): [name: string, parts: AsyncIterable<Text> | Text[]][] {
  if (typeof values.text === 'string') {
    if (paths.length > 0) throw new UsageError('--text and files cannot go together')
    return [['-', [values.text]]]
  }
  const read = (path: string): AsyncIterable<Text> => (values.raw ? readBytes(path) : readText(path, { keepUtf8Mark }))
  return (paths.length > 0 ? paths : ['-']).map((path) => [path, read(path)])
}

function idsOf(tokenizer: Tokenizer, parts: AsyncIterable<Text> | Text[], values: Values): AsyncIterable<Uint32Array> {
  const options = { parseSpecialTokens: values['parse-special'] === true, addSpecialTokens: !values['no-add-special'] }
  return tokenizer.encodeStream(parts, options)
}

const encode: Command = {
  summary: 'Prints the ids of each input on a line, with spaces between them',
  flags: ENCODING,
  examples: ['lexmill encode --model gpt-4o notes.txt', 'lexmill encode --text "Hello, world"'],
  async run(values, paths) {
    const tokenizer = tokenizerFor(values)
    // The mark is kept so that decoding gives the file back.
    for (const [, parts] of inputs(values, paths, true)) {
      let separator = ''
      for await (const ids of idsOf(tokenizer, parts, values)) {
        await write(separator + ids.join(' '))
        separator = ' '
      }
      await write('\n')
    }
  },
}

const count: Command = {
  summary: 'Prints how many tokens each input has',
  flags: { ...ENCODING, json: { help: 'print {"total": …, "files": [{"path": …, "count": …}]}' } },
  examples: ['lexmill count --model cl100k_base *.md', 'lexmill count --json < prompt.txt'],
  async run(values, paths) {
    const [tokenizer, files] = [tokenizerFor(values), [] as { path: string; count: number }[]]
    for (const [path, parts] of inputs(values, paths, false)) {
      let count = 0
      for await (const ids of idsOf(tokenizer, parts, values)) count += ids.length
      files.push({ path, count })
    }
    const total = files.reduce((sum, file) => sum + file.count, 0)
    if (values.json) return write(`${JSON.stringify({ total, files })}\n`)
    if (files.length === 1) return write(`${total}\n`)
    const rows = [...files, { path: 'total', count: total }]
    return write(
      rows.map((row) => `${String(row.count).padStart(String(total).length)} ${printable(row.path)}\n`).join(''),
    )
  },
}

/** Numbers with whitespace or commas between them, so that a JSON array is read too. */
async function readIds(name: string, parts: AsyncIterable<Text> | Text[]): Promise<Uint32Array> {
  let [ids, count, rest] = [new Uint32Array(1024), 0, '']
  const take = (words: string[]): void => {
    for (const word of words.filter((word) => word !== '')) {
      if (!/^\d{1,9}$/.test(word)) {
        throw new TokenizerError(
          'ERR_UNKNOWN_TOKEN_ID',
          `${name}: ${shown(word)}, at position ${count + 1}, is not an id`,
        )
      }
      if (count === ids.length) {
        const full = ids
        ids = new Uint32Array(2 * count)
        ids.set(full)
      }
      ids[count++] = Number(word)
    }
  }
  for await (const part of parts) {
    const words = (rest + part.toString()).split(/[\s,[\]]+/)
    rest = words.at(-1)!.length < 10 ? words.pop()! : ''
    take(words)
  }
  take([rest])
  return ids.subarray(0, count)
}

const decode: Command = {
  summary: 'Prints the text of the ids in each input, and nothing after it',
  flags: { ...COMMON, 'skip-special': { help: 'leave special tokens out' } },
  examples: ['lexmill encode notes.txt | lexmill decode', 'lexmill decode --text "13225 11 2375"'],
  async run(values, paths) {
    const [tokenizer, skipSpecialTokens] = [tokenizerFor(values), values['skip-special'] === true]
    for (const [name, parts] of inputs(values, paths, false)) {
      await write(tokenizer.decodeBytes(await readIds(name, parts), { skipSpecialTokens }))
    }
  },
}

export const COMMANDS: ReadonlyMap<string, Command> = new Map(Object.entries({ encode, decode, count }))
