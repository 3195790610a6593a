// Renders, encodes and counts chats.

import * as check from '../check.js'
import { TokenizerError } from '../errors.js'
import { inTasks } from '../async/in-tasks.js'
import { type EncoderHandle, native, type TokenizerHandle } from '../binding.js'
import type * as binding from '../binding.js'
import { estimateChatTokens, isHosted } from './estimate.js'
import { fit } from './fit.js'
import { request } from './request.js'
import type { ChatEstimateOptions, ChatMessage, ChatOptions, DetailedChat, FitChatOptions } from './types.js'

export { estimateChatTokens }

export interface Model {
  tokenizer: TokenizerHandle
  /** It finds all special tokens, and adds none. */
  encoder: EncoderHandle
  /** One that neither finds nor adds them. */
  textEncoder(): EncoderHandle
}

type Messages = readonly ChatMessage[]

export function applyChatTemplate(tokenizer: TokenizerHandle, messages: Messages, options?: ChatOptions): string {
  return native.renderChat(tokenizer, request(messages, options))
}

export function encodeChat({ encoder }: Model, messages: Messages, options?: ChatOptions): Uint32Array {
  return native.encodeChat(encoder, request(messages, options))
}

export function countChat(model: Model, messages: Messages, options?: ChatEstimateOptions): number {
  if (check.object(options).template === undefined && isHosted(model.tokenizer)) {
    return estimateChatTokens(model.textEncoder(), messages, options)
  }
  return native.countChat(model.encoder, request(messages, options))
}

export function fitChat<T extends ChatMessage>(model: Model, messages: readonly T[], options: FitChatOptions): T[] {
  const { maxTokens, now = new Date() } = check.object(options)
  const limit = maxTokens === Infinity ? maxTokens : check.integer(maxTokens, 'maxTokens', 0)
  const fixed = { ...options, now }
  const countText = (text: string): number => native.count(model.encoder, text, Infinity, false, undefined)
  return fit(messages, limit, (some) => countChat(model, some, fixed), countText)
}

function detailedRequest(messages: Messages, options: ChatOptions | undefined): binding.ChatRequest {
  const made = request(messages, options)
  if (made.prefill === undefined) return made
  const message = "continueFinalMessage cannot go with an assistant's mask, as in transformers: use encodeChat"
  throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
}

function detailed({ ids, text, mask, spans }: binding.DetailedChat): DetailedChat {
  const span = (_: unknown, at: number): [number, number] => [spans[2 * at]!, spans[2 * at + 1]!]
  return { ids, text, assistantMask: mask, messageSpans: Array.from({ length: spans.length / 2 }, span) }
}

export function encodeChatDetailed({ encoder }: Model, messages: Messages, options?: ChatOptions): DetailedChat {
  return detailed(native.encodeChatDetailed(encoder, detailedRequest(messages, options)))
}

export async function encodeChatDetailedBatch(
  { encoder }: Model,
  chats: readonly Messages[],
  options: ChatOptions | undefined,
  signal: AbortSignal | undefined,
): Promise<DetailedChat[]> {
  const [all, fixed] = [check.array(chats, 'chats'), { ...check.object(options), now: options?.now ?? new Date() }]
  const prepare = (at: number): [binding.ChatRequest, number] => {
    const made = detailedRequest(all[at]!, fixed)
    return [made, made.contents.reduce((sum, content) => sum + content.length, made.variables.length)]
  }
  const start = (requests: binding.ChatRequest[], first: number): Promise<binding.DetailedChat[]> =>
    native.encodeChatsDetailed(encoder, requests, first)
  return inTasks({ name: 'chats', count: all.length, prepare, start, finish: detailed }, signal)
}
