// The inputs of the scaling benchmark that are more than a text: many calls, deep nesting, and a stalled event loop.

import type { ChatMessage, Tokenizer } from '../../dist/index.js'
import { median } from '../figures'
import { BUILD } from '../workspace'

const lexmill = (): typeof import('../../dist/index.js') => require(BUILD)
const dropIn = (): typeof import('../../dist/compat/tokenizers.js') => require(`${BUILD}/dist/compat/tokenizers.js`)

const several = <T>(count: number, make: (at: number) => T): T[] => Array.from({ length: count }, (_, at) => make(at))

/** A label, the larger size, and what prepares the call for a size. */
type Shape = [label: string, size: number, prepare: (size: number) => () => unknown]

function parallelCalls(count: number): ChatMessage[] {
  const calls = several(count, (at) => ({ id: `call_${at}`, function: { name: 'tide', arguments: '{}' } }))
  const results = calls.map(({ id }) => ({ role: 'tool', tool_call_id: id, content: 'low' }))
  return [{ role: 'assistant', tool_calls: calls }, ...results.toReversed()]
}

function requiredProperties(count: number): object[] {
  const required = several(count, (at) => `field_${at}`)
  const properties = Object.fromEntries(required.map((name) => [name, { type: 'string' }]))
  return [{ name: 'tide', parameters: { type: 'object', properties, required } }]
}

/** About this many bytes of a list that goes a level deeper on each line. */
const deepList = (bytes: number): string => several(Math.sqrt(bytes), (at) => `${'  '.repeat(at)}- item\n`).join('')

export function shapes(prose: string): Shape[] {
  const gpt = lexmill().Tokenizer.fromPretrained('gpt-4o')
  const harmony = lexmill().Tokenizer.fromPretrained('o200k_harmony')
  const original = dropIn().Tokenizer.fromPretrained('gpt2')
  const shape = <T>(label: string, size: number, make: (size: number) => T, call: (input: T) => unknown): Shape => [
    label,
    size,
    (count) => call.bind(undefined, make(count)),
  ]
  const start = (size: number): string => prose.slice(0, size)
  const markdown = (text: string): unknown => gpt.chunk(text, { maxTokens: 64, format: 'markdown' })
  const chunks = (text: string): unknown => gpt.chunk(text, { maxTokens: 64, overlap: 8 })
  const repeated = (part: string) => (size: number) => part.repeat(size / part.length)
  return [
    shape('harmony, parallel calls', 3000, parallelCalls, (messages) => harmony.encodeChat(messages)),
    shape('harmony, required properties', 12_000, requiredProperties, (tools) => harmony.encodeChat([], { tools })),
    shape('The estimate, required properties', 12_000, requiredProperties, (tools) => gpt.countChat([], { tools })),
    shape('`wordToChars` of each word, characters', 100_000, start, (text) => {
      const encoding = gpt.encodeDetailed(text)
      return encoding.wordIds.map((word) => encoding.wordToChars(word!))
    }),
    shape('`charToToken` of each character', 100_000, start, (text) => {
      const encoding = gpt.encodeDetailed(text)
      return several(text.length, (at) => encoding.charToToken(at))
    }),
    shape('The same two in `lexmill/tokenizers`', 100_000, start, async (text) => {
      const encoding = await original.encode(text)
      return several(text.length, (at) => [encoding.charToToken(at), encoding.wordToChars(at >> 3)])
    }),
    shape(
      '`mergeEncodings` there',
      5000,
      (count) => original.encodeBatch(several(count, () => 'a b')),
      async (batch) => dropIn().mergeEncodings(await batch, true),
    ),
    shape('Markdown, a list that goes ever deeper, bytes', 1_500_000, deepList, markdown),
    shape('Markdown, maths that never closes, bytes', 1_500_000, repeated('$$ a\n\\[\n\n'), markdown),
    shape('`chunk` of flags, UTF-16 units', 1_500_000, repeated('🇳🇴'), chunks),
    shape('`chunk` of full stops', 1_500_000, repeated('.a. '), chunks),
    shape('`chunk` of a word and blank lines', 1_500_000, (size) => `a${' \n'.repeat(size / 2)}b`, chunks),
  ]
}

/** The longest time between two turns of the event loop while the call runs, and the time of all of it. */
async function timeInTurns(call: () => Promise<unknown>): Promise<[stall: number, whole: number]> {
  const start = performance.now()
  let last = start
  let longest = 0
  let isDone = false
  const work = call().finally(() => (isDone = true))
  while (!isDone) {
    await new Promise(setImmediate)
    longest = Math.max(longest, performance.now() - last)
    last = performance.now()
  }
  await work
  return [longest, last - start]
}

export async function stalls(unigram: Tokenizer, runs: number): Promise<string[][]> {
  const gpt = lexmill().Tokenizer.fromPretrained('gpt-4o')
  const cases: [string, Tokenizer, string][] = [
    ['o200k_base, one Chinese character', gpt, '中'],
    ['o200k_base, one letter', gpt, 'a'],
    ['o200k_base with rules, one letter', gpt.withRules(['url']), 'a'],
    ['Unigram, one Chinese character', unigram, '中'],
  ]
  const rows = []
  for (const [label, tokenizer, character] of cases) {
    // V8 joins the parts of a repeated string on its first use, and that is no work of lexmill's.
    const text = Buffer.from(character.repeat(1e7)).toString()
    const times: [number, number][] = []
    for (let run = 0; run < runs; run++) times.push(await timeInTurns(() => tokenizer.encodeAsync(text)))
    rows.push([label, ...[0, 1].map((at) => median(times.map((time) => time[at]!)).toFixed(0))])
  }
  return rows
}
