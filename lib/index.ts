// The public API.

import * as check from './check.js'
import { native } from './native.js'
import { register } from './registry.js'
import { handleOf, type Tokenizer } from './tokenizer.js'
import type { LoadOptions } from './types.js'

export { type ErrorCode, TokenizerError } from './errors.js'
export { AGENT_TOKEN_IDS, AGENT_TOKENS, type AgentTokenIds, type AgentTokenName } from './agent-tokens.js'
export type { ChatFields, ChatMessage, ChatOptions, ChatToolCall } from './chat.js'
export type { Encoding } from './encoding.js'
export type * from './definition.js'
export type { HubOptions, UploadOptions } from './hub.js'
export { detectFormat } from './load.js'
export { describeModel, listModels, type ModelDescription, type ModelInfo, unregisterModel } from './registry.js'
export { Tokenizer } from './tokenizer.js'
export type * from './types.js'

/** The pool is process-wide and starts on first use, with a thread for each core. LEXMILL_THREADS sets the same. */
export function configure(options: { threads?: number }): void {
  const { threads } = check.object(options)
  if (threads !== undefined) native.setThreads(check.integer(threads, 'threads', 1))
}

/** Gives `Tokenizer.fromPretrained` a name for a tokenizer, or for a file or folder, which is loaded on first use. */
export function registerModel(name: string, source: Tokenizer | string | URL, options?: LoadOptions): void {
  register(name, handleOf(source) ?? check.path(source, 'source'), options)
}
