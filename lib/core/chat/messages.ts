// Checks messages and tools, and reads their loosely typed fields.

import * as check from '../check.js'
import { invalid, TokenizerError } from '../errors.js'
import type { ChatMessage } from './types.js'

export type Fields = Record<string, unknown>

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export function objects(list: readonly unknown[], name: string): Fields[] {
  return Array.from(check.array(list, name), (item, at) => {
    if (isFields(item)) return item
    throw invalid(`${name}[${at}]`, 'an object', item)
  })
}

export function checkMessages(messages: readonly ChatMessage[]): Fields[] {
  const plain = (message: Fields): Fields =>
    typeof message.toJSON === 'function' ? fields(JSON.parse(toJson(message))) : message
  const checked = objects(messages, 'messages').map(plain)
  for (const [at, { role, content, tool_calls: calls }] of checked.entries()) {
    if (typeof role !== 'string') throw invalid(`messages[${at}].role`, 'a string', role)
    if (content !== undefined && typeof content !== 'string' && typeof content !== 'object') {
      throw invalid(`messages[${at}].content`, 'a string, an array of parts or null', content)
    }
    if (calls !== undefined && calls !== null) objects(calls as unknown[], `messages[${at}].tool_calls`)
  }
  return checked
}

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

export const fields = (value: unknown): Fields => (isFields(value) ? value : {})
export const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : [])
