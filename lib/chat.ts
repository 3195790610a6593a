// Chats: checks the messages and hands them to the template as JSON, and estimates what OpenAI's hosted models count.

import * as check from './check.js'
import { invalid, TokenizerError } from './errors.js'
import { type ChatRequest, type Clock, native, type TokenizerHandle } from './native.js'

/** The template sees every field under its own name, so fields beyond these are passed on too. */
export type ChatMessage = ChatFields | (ChatFields & Record<string, unknown>)

export interface ChatFields {
  role: string
  /** Text, or parts such as `{ type: 'text', text }` for the templates that take them. */
  content?: string | readonly object[] | object | null
  name?: string
  tool_calls?: readonly ChatToolCall[] | readonly object[] | null
  tool_call_id?: string
}

export interface ChatToolCall {
  id?: string
  type?: string
  /** Most templates expect `arguments` to be an object, and some its JSON. */
  function: { name: string; arguments: object | string }
}

export interface ChatOptions {
  /** Ends with the start of the assistant's turn. Default false. */
  addGenerationPrompt?: boolean
  /** JSON schemas of functions, as OpenAI's API takes them. */
  tools?: readonly object[]
  /** Jinja source, or the name of one of the model's templates. */
  template?: string
  /** More variables for the template. Only those whose names end in `_token` can hold control tokens. */
  variables?: Record<string, unknown>
  /** What the template's strftime_now reads, in local time. Default: the present. */
  now?: Date
}

type Fields = Record<string, unknown>

const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

function objects(list: readonly unknown[], name: string): Fields[] {
  return Array.from(check.array(list, name), (item, at) => {
    if (isFields(item)) return item
    throw invalid(`${name}[${at}]`, 'an object', item)
  })
}

function checkMessages(messages: readonly ChatMessage[]): Fields[] {
  const checked = objects(messages, 'messages')
  for (const [at, { role, content, tool_calls: calls }] of checked.entries()) {
    check.string(role, `messages[${at}].role`)
    if (content !== undefined && typeof content !== 'string' && typeof content !== 'object') {
      throw invalid(`messages[${at}].content`, 'a string, an array of parts or null', content)
    }
    if (calls !== undefined && calls !== null) objects(calls as unknown[], `messages[${at}].tool_calls`)
  }
  return checked
}

function toJson(value: unknown): string {
  try {
    // A lone surrogate is written as an escape, and reads as U+FFFD here as it does in `encode`.
    return JSON.stringify(value).replace(/\\(?:\\|ud[89a-f]..)/g, (escape) => (escape.length > 2 ? '\ufffd' : escape))
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message.split('\n')[0] : 'it cannot be written'
    const message = `messages, tools and variables must be plain JSON data: ${reason}`
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message, { cause })
  }
}

function localTime(now: Date): Clock {
  // Unlike instanceof, this also knows a date from another realm.
  if (Object.prototype.toString.call(now) !== '[object Date]' || Number.isNaN(now.getTime())) {
    throw invalid('now', 'a valid Date', now)
  }
  const [year, month, day] = [now.getFullYear(), now.getMonth(), now.getDate()]
  const dayOfYear = (Date.UTC(year, month, day) - Date.UTC(year, 0, 0)) / 86_400_000
  const time = { hour: now.getHours(), minute: now.getMinutes(), second: now.getSeconds() }
  return { year, month: month + 1, day, dayOfYear, weekday: now.getDay(), ...time, millisecond: now.getMilliseconds() }
}

function request(messages: readonly ChatMessage[], options: ChatOptions | undefined): ChatRequest {
  const { addGenerationPrompt, tools, template, variables, now = new Date() } = check.object(options)
  const given = check.object(variables, 'variables')
  const all = {
    documents: null,
    ...given,
    messages: checkMessages(messages),
    tools: tools === undefined ? (given.tools ?? null) : objects(tools, 'tools'),
    add_generation_prompt:
      check.flag(addGenerationPrompt, 'addGenerationPrompt') ?? given.add_generation_prompt ?? false,
  }
  return {
    variables: toJson(all),
    template: template === undefined ? undefined : check.string(template, 'template'),
    now: localTime(now),
  }
}

export function applyChatTemplate(
  handle: TokenizerHandle,
  messages: readonly ChatMessage[],
  options: ChatOptions | undefined,
): string {
  return native.renderChat(handle, request(messages, options))
}

export function encodeChat(
  handle: TokenizerHandle,
  messages: readonly ChatMessage[],
  options: ChatOptions | undefined,
): Uint32Array {
  return native.encodeChat(handle, request(messages, options))
}

/** The overheads, in tokens, from "How to count tokens with tiktoken" in OpenAI's cookbook. */
const COST = { message: 3, name: 1, reply: 3, properties: 3, property: 3, choices: -3, choice: 3, tools: 12 }
const COST_OF_TOOL = { cl100k: 10, o200k: 7 }

const fields = (value: unknown): Fields => (isFields(value) ? value : {})
const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : [])
const text = (value: unknown): string => (typeof value === 'object' && value ? toJson(value) : String(value ?? ''))
const sum = <T>(items: T[], cost: (item: T) => number): number => items.reduce((all, item) => all + cost(item), 0)

export function estimateChatTokens(
  handle: TokenizerHandle,
  messages: readonly ChatMessage[],
  options: Pick<ChatOptions, 'tools'> | undefined,
): number {
  const { tools = [] } = check.object(options)
  const settings = { addSpecialTokens: false, allSpecialTokens: false, longestMatch: false }
  const encoder = native.newEncoder(handle, settings)
  const count = (value: unknown): number => native.count(encoder, text(value), Infinity, false, undefined)
  const described = (...parts: unknown[]): number => count(parts.map(text).join(':').replace(/\.$/, ''))
  const functionOf = (entry: unknown): Fields => fields(fields(entry).function ?? entry)

  const ofCall = ({ name, arguments: given }: Fields): number => COST.message + count(name) + count(given)
  const ofMessage = ({ role, content, name, tool_calls: calls }: Fields): number =>
    COST.message +
    count(role) +
    (Array.isArray(content) ? sum(content, (part) => count(isFields(part) ? part.text : part)) : count(content)) +
    (name ? COST.name + count(name) : 0) +
    sum(list(calls).map(functionOf), ofCall)

  const ofProperty = ([name, schema]: [string, unknown]): number => {
    const { type, description, enum: choices } = fields(schema)
    const ofChoices = choices ? COST.choices + sum(list(choices), (choice) => COST.choice + count(choice)) : 0
    return COST.property + described(name, type, description) + ofChoices
  }
  const perTool = native.builtInName(handle) === 'cl100k_base' ? COST_OF_TOOL.cl100k : COST_OF_TOOL.o200k
  const ofTool = ({ name, description, parameters }: Fields): number => {
    const properties = Object.entries(fields(fields(parameters).properties))
    const ofProperties = properties.length > 0 ? COST.properties + sum(properties, ofProperty) : 0
    return perTool + described(name, description) + ofProperties
  }

  const functions = objects(tools, 'tools').map(functionOf)
  const ofTools = functions.length > 0 ? COST.tools + sum(functions, ofTool) : 0
  return COST.reply + sum(checkMessages(messages), ofMessage) + ofTools
}
