// Renders, encodes and counts chats.

import * as check from '../check.js'
import { invalid, TokenizerError } from '../errors.js'
import { inTasks } from '../async/in-tasks.js'
import { Turns } from '../async/turns.js'
import { type EncoderHandle, native, rethrow, type TokenizerHandle } from '../binding.js'
import type * as binding from '../binding.js'
import { request } from './request.js'
import type {
  ChatEstimateOptions,
  ChatInput,
  ChatOptions,
  ContinueChatOptions,
  DetailedChat,
  FitChatOptions,
} from './types.js'
import { told } from './warnings.js'
import type { ChatModel } from '../encoders.js'

type Messages = readonly ChatInput[]

/** More than any template has between the end of an answer and the next message. */
const LAST_IDS = 64

/** One template or several, by name, as the engine takes them. */
export function templatesAsJson(given: string | Readonly<Record<string, string>>): string {
  const isTable = typeof given === 'object' && given !== null && !Array.isArray(given)
  const entries = isTable ? Object.entries(given) : [['default', given]]
  const isSource = (source: unknown): boolean => typeof source === 'string' && source !== '' && source.isWellFormed()
  if (entries.length === 0 || !entries.every(([name, source]) => isSource(name) && isSource(source))) {
    throw invalid('template', 'Jinja source, or an object of such by name', given)
  }
  return JSON.stringify(Object.fromEntries(entries))
}

export function applyChatTemplate(tokenizer: TokenizerHandle, messages: Messages, options?: ChatOptions): string {
  return told(native.renderChat(tokenizer, request(messages, options)))
}

export function encodeChat({ encoder }: ChatModel, messages: Messages, options?: ChatOptions): Uint32Array {
  return told(native.encodeChat(encoder, request(messages, options)))
}

export async function encodeChatAsync(
  { encoder }: ChatModel,
  messages: Messages,
  options: ChatOptions | undefined,
  signal: AbortSignal | undefined,
): Promise<Uint32Array> {
  const work = native.encodeChatAsync(encoder, request(messages, options)).catch(rethrow)
  return told(await new Turns(signal).wait(work))
}

export function continueChat(
  { encoder }: ChatModel,
  ids: Uint32Array,
  messages: Messages,
  options: ContinueChatOptions | undefined,
): Uint32Array {
  if (ids.length === 0) {
    const message = 'ids must be the last prompt with what the model sampled: for the first prompt use encodeChat'
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
  }
  const { addGenerationPrompt = true, ...rest } = check.object(options)
  const made = request(messages, { ...rest, addGenerationPrompt, continueFinalMessage: undefined })
  const added = told(native.continueChat(encoder, made, ids.subarray(-LAST_IDS)))
  const next = new Uint32Array(ids.length + added.length)
  next.set(ids)
  next.set(added, ids.length)
  return next
}

export function estimateChatTokens(model: ChatModel, messages: Messages, options?: ChatEstimateOptions): number {
  return told(native.countChat(model.textEncoder(), request(messages, options, model.name)))
}

/** Whether the count is that of a hosted chat model, for which there is no template. */
export function isHosted({ tokenizer }: ChatModel, options: ChatOptions | undefined): boolean {
  if (check.object(options).template !== undefined) return false
  const name = native.builtInName(tokenizer)
  return (name === 'cl100k_base' || name === 'o200k_base') && !native.hasChatTemplate(tokenizer)
}

export function countChat(model: ChatModel, messages: Messages, options?: ChatEstimateOptions): number {
  if (isHosted(model, options)) return estimateChatTokens(model, messages, options)
  return told(native.countChat(model.encoder, request(messages, options)))
}

export function fitChat<T extends ChatInput>(model: ChatModel, messages: readonly T[], options: FitChatOptions): T[] {
  const { maxTokens, drop } = check.object(options)
  const limit = maxTokens === Infinity ? maxTokens : check.integer(maxTokens, 'maxTokens', 0)
  const dropsSteps = check.oneOf(drop, 'drop', ['turns', 'steps']) === 'steps'
  const hosted = isHosted(model, options)
  const made = request(messages, options, hosted ? model.name : undefined)
  const kept = told(native.fitChat(hosted ? model.textEncoder() : model.encoder, made, limit, dropsSteps))
  return Array.from(kept, (at) => messages[at]!)
}

function detailedRequest(messages: Messages, options: ChatOptions | undefined): binding.ChatRequest {
  const made = request(messages, options)
  if (!options?.continueFinalMessage) return made
  const message = "continueFinalMessage cannot go with an assistant's mask, as in transformers: use encodeChat"
  throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
}

function detailed({ ids, text, mask, spans }: binding.DetailedChat): DetailedChat {
  const span = (_: unknown, at: number): [number, number] => [spans[2 * at]!, spans[2 * at + 1]!]
  return { ids, text, assistantMask: mask, messageSpans: Array.from({ length: spans.length / 2 }, span) }
}

export function encodeChatDetailed({ encoder }: ChatModel, messages: Messages, options?: ChatOptions): DetailedChat {
  return detailed(told(native.encodeChatDetailed(encoder, detailedRequest(messages, options))))
}

/** How one kind of batch is asked for and encoded. */
interface Batch<Answer, Result> {
  request(messages: Messages, options: ChatOptions): binding.ChatRequest
  encode(encoder: EncoderHandle, requests: binding.ChatRequest[], first: number): Promise<[Answer, binding.Warning[]][]>
  finish(answer: Answer): Result
}

function inBatch<Answer, Result>(
  { encoder }: ChatModel,
  chats: readonly Messages[],
  options: ChatOptions | undefined,
  signal: AbortSignal | undefined,
  batch: Batch<Answer, Result>,
): Promise<Result[]> {
  type Told = [Answer, binding.Warning[]]
  const all = check.array(chats, 'chats')
  const fixed = { ...check.object(options), now: options?.now ?? new Date() }
  const prepare = (at: number): [binding.ChatRequest, number] => {
    const made = batch.request(all[at]!, fixed)
    return [made, made.contents.reduce((sum, content) => sum + content.length, made.variables.length)]
  }
  const start = (requests: binding.ChatRequest[], first: number): Promise<Told[]> =>
    batch.encode(encoder, requests, first)
  const finish = (answer: Told, at: number): Result => batch.finish(told(answer, `chats[${at}]: `))
  return inTasks({ name: 'chats', count: all.length, prepare, start, finish }, signal)
}

export async function encodeChatBatch(
  model: ChatModel,
  chats: readonly Messages[],
  options: ChatOptions | undefined,
  signal: AbortSignal | undefined,
): Promise<Uint32Array[]> {
  return inBatch(model, chats, options, signal, { request, encode: native.encodeChats, finish: (ids) => ids })
}

export async function encodeChatDetailedBatch(
  model: ChatModel,
  chats: readonly Messages[],
  options: ChatOptions | undefined,
  signal: AbortSignal | undefined,
): Promise<DetailedChat[]> {
  const batch = { request: detailedRequest, encode: native.encodeChatsDetailed, finish: detailed }
  return inBatch(model, chats, options, signal, batch)
}
