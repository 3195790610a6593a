// One more step of an agent's long run: `continueChat` beside `encodeChat` of the whole run.

import { existsSync } from 'node:fs'
import { join } from 'node:path'
import type { ChatMessage, Tokenizer } from '../../dist/index.js'
import type { Corpus } from '../corpora'
import { median, timed } from '../figures'
import { table } from '../table'
import { BUILD, DATA, log } from '../workspace'

const RUN_TOKENS = 130_000
const RESULT_CHARS = 2000

/** One call of `continueChat` is too quick to time alone. */
const REPEATS = 10

const TOOLS = Array.from({ length: 8 }, (_, at) => ({
  type: 'function',
  function: {
    name: `read_${at}`,
    description: 'Reads a part of a file.',
    parameters: {
      type: 'object',
      properties: { path: { type: 'string', description: 'From the root.' }, line: { type: 'integer' } },
      required: ['path'],
    },
  },
}))
const OPTIONS = { tools: TOOLS, addGenerationPrompt: true, now: new Date(0) }

/** A task, and then calls with their results, as OpenAI's SDK holds them. */
function runOf(tokenizer: Tokenizer, text: string): ChatMessage[] {
  const messages: ChatMessage[] = [{ role: 'user', content: 'Find out who did it.' }]
  for (let at = 0; tokenizer.countChat(messages, OPTIONS) < RUN_TOKENS; at++) {
    const id = `call_${at}`
    const name = `read_${at % TOOLS.length}`
    const called = { name, arguments: JSON.stringify({ path: 'book.txt', line: at }) }
    const start = (at * RESULT_CHARS) % (text.length - RESULT_CHARS)
    messages.push({ role: 'assistant', content: null, tool_calls: [{ id, type: 'function', function: called }] })
    messages.push({ role: 'tool', tool_call_id: id, name, content: text.slice(start, start + RESULT_CHARS) })
  }
  return messages
}

function rowOf(label: string, tokenizer: Tokenizer, text: string, runs: number): string[] {
  log(label)
  const messages = runOf(tokenizer, text)
  const { ids, assistantMask } = tokenizer.encodeChatDetailed(messages, OPTIONS)
  const sampled = ids.slice(0, assistantMask.lastIndexOf(1) + 1)
  const whole = (): Uint32Array => tokenizer.encodeChat(messages, OPTIONS)
  const continued = (): Uint32Array => tokenizer.continueChat(sampled, messages.slice(-1), OPTIONS)
  if (`${continued()}` !== `${whole()}`) throw new Error(`${label}: continueChat and encodeChat differ`)

  const each = (work: () => unknown): number =>
    timed(() => Array.from({ length: REPEATS }, () => void work())) / REPEATS
  const rounds = Array.from({ length: 10 * runs }, () => ({ whole: each(whole), continued: each(continued) }))
  return [
    label,
    `${messages.length}`,
    median(rounds.map((round) => round.whole)).toPrecision(3),
    median(rounds.map((round) => round.continued)).toPrecision(3),
    `1/${median(rounds.map((round) => round.whole / round.continued)).toFixed(0)}`,
  ]
}

export function agent(corpus: Corpus, runs: number): string {
  const lexmill = require(BUILD) as typeof import('../../dist/index.js')
  const text = corpus.read().toString('utf8', 0, 1_000_000)
  const rows = ['llama3', 'o200k_harmony'].map((name) =>
    rowOf(`\`${name}\``, lexmill.Tokenizer.fromPretrained(name), text, runs),
  )
  const qwen = join(DATA ?? '', 'models', 'huggingface', 'qwen3')
  if (existsSync(qwen)) rows.unshift(rowOf('Qwen 3', lexmill.Tokenizer.fromFile(qwen), text, runs))
  const head = ['Model', 'Messages', '`encodeChat`, ms', '`continueChat`, ms', 'Share']
  return `## One more result in a run of ${RUN_TOKENS} tokens (${corpus.name})\n\n${table(head, rows)}`
}
