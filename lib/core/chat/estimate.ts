// Estimates what OpenAI's hosted models count for a chat. Their format is not published: these rules were worked out
// from the counts that the API reported.

import * as check from '../check.js'
import { TokenizerError } from '../errors.js'
import { type EncoderHandle, native, type TokenizerHandle } from '../binding.js'
import { checkMessages, type Fields, fields, isFields, list, objects, toJson } from './messages.js'
import type { ChatEstimateOptions, ChatMessage } from './types.js'

/** In tokens, beside the text. */
const COST = {
  reply: 3,
  message: 3,
  name: 1,
  /** A function's result has its name in the place of a role. */
  result: -2,
  call: 3,
  /** The tools are a system message, under a heading. */
  tools: 9,
  /** They join the chat's own system message if it has one. */
  sharedMessage: -4,
  noCall: 1,
  forcedCall: 4,
}

/** As for the variables of a template. */
const MAX_DEPTH = 100

/** Whether a tokenizer is that of a hosted chat model, for which there is no template. */
export function isHosted(tokenizer: TokenizerHandle): boolean {
  const name = native.builtInName(tokenizer)
  return (name === 'cl100k_base' || name === 'o200k_base') && !native.hasChatTemplate(tokenizer)
}

const text = (value: unknown): string => (typeof value === 'object' && value ? toJson(value) : String(value ?? ''))
const sum = <T>(items: T[], cost: (item: T) => number): number => items.reduce((all, item) => all + cost(item), 0)
const functionOf = (entry: unknown): Fields => fields(fields(entry).function ?? entry)
const comment = (description: unknown): string => (description ? `// ${text(description)}\n` : '')

/** A JSON schema as a TypeScript type, inside `depth` objects. */
function typeOf(schema: Fields, depth: number, nesting: number): string {
  if (nesting > MAX_DEPTH) {
    throw new TokenizerError('ERR_LIMIT', `a tool's schema is over ${MAX_DEPTH} levels deep: flatten it`)
  }
  const inner = (other: unknown): string => typeOf(fields(other), depth, nesting + 1)
  const choices = list(schema.enum)
  // A list of types stands for the schema with each in turn. Its other choices are written once, and not again for each.
  const ofType = (type: unknown): Fields => ({
    properties: schema.properties,
    required: schema.required,
    items: schema.items,
    type,
  })
  const kinds = [
    ...list(schema.anyOf ?? schema.oneOf),
    ...[...new Set(list(schema.type).map((type) => text(type ?? 'any')))].map(ofType),
  ]
  if (choices.length > 0) return choices.map((choice) => toJson(choice ?? null)).join(' | ')
  if (kinds.length > 0) return kinds.map(inner).join(' | ')
  if (schema.type === 'array') return `${inner(schema.items)}[]`
  if (schema.type === 'object') return `{\n${propertiesOf(schema, depth + 1, nesting + 1)}}`
  return schema.type === 'integer' ? 'number' : text(schema.type ?? 'any')
}

/** Only the outermost have their descriptions. */
function propertiesOf({ properties, required }: Fields, depth: number, nesting: number): string {
  const needed = new Set(list(required))
  const line = ([name, schema]: [string, unknown]): string =>
    (depth === 0 ? comment(fields(schema).description) : '') +
    `${'  '.repeat(depth)}${name}${needed.has(name) ? '' : '?'}: ${typeOf(fields(schema), depth, nesting)},\n`
  return Object.entries(fields(properties)).map(line).join('')
}

function declarations(functions: Fields[]): string {
  const declare = ({ name, description, parameters }: Fields): string => {
    const properties = propertiesOf(fields(parameters), 0, 0)
    return `${comment(description)}type ${text(name)} = (${properties && `_: {\n${properties}}`}) => any;\n\n`
  }
  return `namespace functions {\n\n${functions.map(declare).join('')}} // namespace functions`
}

/** The encoder must find no special tokens, and add none. */
export function estimateChatTokens(
  encoder: EncoderHandle,
  messages: readonly ChatMessage[],
  options?: ChatEstimateOptions,
): number {
  const given = check.object(options)
  const functions = objects(given.tools ?? given.functions ?? [], 'tools').map(functionOf)
  const count = (value: unknown): number => native.count(encoder, text(value), Infinity, false, undefined)

  const checked = checkMessages(messages)
  const shared = functions.length > 0 ? checked.findIndex(({ role }) => role === 'system' || role === 'developer') : -1
  const ofCall = ({ name, arguments: values }: Fields): number => COST.call + count(name) + count(values)
  const ofMessage = ([at, message]: [number, Fields]): number => {
    const { role, content, name, tool_calls: calls, function_call: call } = message
    const parts = Array.isArray(content)
      ? content.map((part) => text(isFields(part) ? part.text : part))
      : [text(content)]
    if (at === shared) parts.push(`${parts.pop() ?? ''}\n`)
    return (
      COST.message +
      count(role) +
      sum(parts, count) +
      (name ? COST.name + count(name) + (role === 'function' || role === 'tool' ? COST.result : 0) : 0) +
      sum((call ? [call] : list(calls)).map(functionOf), ofCall)
    )
  }
  const total = COST.reply + sum([...checked.entries()], ofMessage)
  if (functions.length === 0) return total

  const choice = given.toolChoice ?? given.tool_choice ?? given.function_call
  const ofChoice = isFields(choice)
    ? COST.forcedCall + count(functionOf(choice).name)
    : choice === 'none'
      ? COST.noCall
      : 0
  return total + COST.tools + count(declarations(functions)) + (shared === -1 ? 0 : COST.sharedMessage) + ofChoice
}
