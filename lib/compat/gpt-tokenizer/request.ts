// The count of a chat request by gpt-tokenizer's rules, for an engine that has no `estimateChatTokens`.
// A model sees its functions as a namespace of TypeScript types, and a few tokens frame each part.

import * as check from '../../core/check.js'
import { invalid } from '../../core/errors.js'

interface Schema {
  type?: string
  description?: string
  enum?: unknown[]
  items?: Schema
  properties?: Record<string, Schema>
  required?: string[]
}

interface Message {
  role?: string
  name?: string
  content?: unknown
  function_call?: { name?: string; arguments?: string }
  tool_calls?: unknown[]
}

interface Definition {
  name: string
  description?: string
  parameters?: Schema
}

export interface PlainRequest {
  messages: readonly Message[]
  functions?: readonly Definition[]
  function_call?: string | { name?: string }
}

/** The tokens around each part. A function's result has a shorter header, and functions share the system message's. */
const FRAME = { reply: 3, message: 3, result: 1, name: 1, call: 3, functions: 9, shared: -4, none: 1, choice: 4 }

const commentOn = (description: string | undefined): string[] => (description ? [`// ${description}`] : [])

function fieldsOf({ properties = {}, required = [] }: Schema, depth: number): string {
  const lines = Object.entries(properties).flatMap(([name, field]) => [
    ...(depth === 0 ? commentOn(field.description) : []),
    `${'  '.repeat(depth)}${name}${required.includes(name) ? '' : '?'}: ${typeOf(field, depth)},`,
  ])
  return lines.join('\n')
}

function typeOf(schema: Schema, depth: number): string {
  const { type, items, enum: choices } = schema
  if (type === 'object') return `{\n${fieldsOf(schema, depth + 1)}\n${'  '.repeat(depth)}}`
  if (type === 'array') return `${typeOf(items ?? {}, depth)}[]`
  if (type === 'string') return choices?.map((choice) => JSON.stringify(choice)).join(' | ') ?? type
  if (type === 'number' || type === 'integer') return choices?.map(String).join(' | ') ?? 'number'
  return type === 'boolean' || type === 'null' ? type : 'any'
}

function declarationOf({ name, description, parameters }: Definition): string {
  const fields = fieldsOf(parameters ?? {}, 0)
  const argument = fields === '' ? '' : `_: {\n${fields}\n}`
  return [...commentOn(description), `type ${name} = (${argument}) => any;\n\n`].join('\n')
}

/** What only lexmill's own estimate can count is refused, so that it is not left out in silence. */
function textOf(message: Message, at: number): string {
  const { content, tool_calls } = check.object(message, `messages[${at}]`)
  const advice = "on the web (estimateChatTokens of 'lexmill/web' takes more)"
  if (tool_calls?.length) throw invalid(`messages[${at}].tool_calls`, `left out ${advice}`, tool_calls)
  if (typeof (content ?? '') !== 'string') throw invalid(`messages[${at}].content`, `a string ${advice}`, content)
  return (content ?? '') as string
}

export function countRequest(request: PlainRequest, count: (text: string) => number): number {
  const { messages, functions, function_call: choice } = check.object(request, 'request')
  const declarations = check.array(functions ?? [], 'functions').map(declarationOf)
  const texts = check.array(messages!, 'messages').map(textOf)
  let total = FRAME.reply
  if (declarations.length > 0) {
    total += FRAME.functions + count(`namespace functions {\n\n${declarations.join('')}} // namespace functions`)
    // The functions follow the first system message, on a line of their own.
    const system = messages!.findIndex(({ role }) => role === 'system')
    if (system >= 0) total += FRAME.shared
    if (texts[system] && !texts[system].endsWith('\n')) texts[system] += '\n'
  }
  for (const [at, { role, name, function_call: call }] of messages!.entries()) {
    total += (role === 'function' ? FRAME.result : FRAME.message) + count(role ?? '') + count(texts[at]!)
    if (name) total += FRAME.name + count(name)
    if (call) total += FRAME.call + count(call.name ?? '') + count(call.arguments ?? '')
  }
  if (choice === 'none') return total + FRAME.none
  return typeof choice === 'object' && choice?.name ? total + FRAME.choice + count(choice.name) : total
}
