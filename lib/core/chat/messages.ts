// Makes plain JSON data of messages. The engine reads their shapes: `src/chat/shapes`.

import * as check from '../check.js'
import { native } from '../binding.js'
import { invalid, TokenizerError } from '../errors.js'

export type Fields = Record<string, unknown>

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export function toJson(value: unknown): string {
  try {
    const json = JSON.stringify(value)
    if (!json.includes('\\ud')) return json
    // A lone surrogate is written as an escape, and reads as U+FFFD here as it does in `encode`.
    return json.replace(/\\(?:\\|ud[89a-f]..)/g, (escape) => (escape.length > 2 ? '\ufffd' : escape))
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message.split('\n')[0] : 'it cannot be written'
    const message = `messages, tools and variables must be plain JSON data: ${reason}`
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message, { cause })
  }
}

/** The fields of LangChain's message classes that reach a model. Their `toJSON` lacks any that was set later. */
const LANGCHAIN_FIELDS = [
  'role',
  'content',
  'name',
  'tool_calls',
  'invalid_tool_calls',
  'tool_call_id',
  'additional_kwargs',
] as const

function ownFields(message: Fields): unknown {
  // Before version 1, LangChain's messages tell their type only by a method.
  const type: unknown = typeof message._getType === 'function' ? message._getType() : undefined
  if (type === undefined) return JSON.parse(toJson(message))
  return Object.fromEntries([['type', type], ...LANGCHAIN_FIELDS.map((name) => [name, message[name]])])
}

function bytesIn(value: unknown): Uint8Array | undefined {
  if (check.typedArrayName(value) === 'Uint8Array') return value as Uint8Array
  const isBuffer = typeof value === 'object' && Object.prototype.toString.call(value) === '[object ArrayBuffer]'
  return isBuffer ? new Uint8Array(value as ArrayBuffer) : undefined
}

/** The AI SDK and LangChain take an image or a file as bytes, and send it as base64. */
function withBase64(part: unknown): unknown {
  if (!isFields(part)) return part
  const name = part.image === undefined ? 'data' : 'image'
  const bytes = bytesIn(part[name])
  return bytes === undefined ? part : { ...part, [name]: native.toBase64(bytes) }
}

/** `place` names the message for an error. */
export function plainMessage(given: unknown, place: () => string): unknown {
  const message = isFields(given) && typeof given.toJSON === 'function' ? ownFields(given) : given
  if (!isFields(message)) return message
  const { content } = message
  if (content !== undefined && typeof content !== 'string' && typeof content !== 'object') {
    throw invalid(`${place()}.content`, 'a string, an array of parts or null', content)
  }
  return Array.isArray(content) ? { ...message, content: content.map(withBase64) } : message
}
