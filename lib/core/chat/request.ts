// Puts messages and options into a request for the addon.

import * as check from '../check.js'
import { invalid, TokenizerError } from '../errors.js'
import type { ChatRequest } from '../binding.js'
import { type Fields, isFields, plainMessage, toJson } from './messages.js'
import type { ChatEstimateOptions, ChatInput } from './types.js'

/** A content of this length is quicker to hand over by itself than as JSON. */
const LONG = 64

/** Many chats have none. */
const toolsModule = (): typeof import('./tools.js') => require('./tools.js')

/** The fields of `Clock` in `src/chat/jinja/clock.rs`, in their order. */
export function localTime(now: Date): number[] {
  // Unlike instanceof, this also knows a date from another realm.
  if (Object.prototype.toString.call(now) !== '[object Date]' || Number.isNaN(now.getTime())) {
    throw invalid('now', 'a valid Date', now)
  }
  const year = now.getFullYear()
  const month = now.getMonth()
  const day = now.getDate()
  const dayOfYear = (Date.UTC(year, month, day) - Date.UTC(year, 0, 0)) / 86_400_000
  const time = [now.getHours(), now.getMinutes(), now.getSeconds(), now.getMilliseconds()]
  return [year, month + 1, day, dayOfYear, now.getDay(), ...time]
}

function continuedField(given: unknown, hasPrompt: unknown): string | undefined {
  const field = given === true ? 'content' : (given ?? false)
  if (field !== false && typeof field !== 'string') {
    throw invalid('continueFinalMessage', "true, false or a field's name", field)
  }
  if (field && hasPrompt) {
    const message = 'continueFinalMessage is set, but addGenerationPrompt starts a new one: set one of them'
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
  }
  return field || undefined
}

function plainSystem(system: unknown): unknown {
  if (system === undefined || system === null) return undefined
  if (typeof system === 'string') return system
  if (typeof system !== 'object') throw invalid('system', 'a string, parts or a message', system)
  return [system].flat().map((item) => plainMessage(item, () => 'system'))
}

function toolsOf({ tools, functions, verbatim }: Partial<ChatEstimateOptions>): unknown {
  if (tools !== undefined && tools !== null) return toolsModule().plainTools(tools)
  if (functions === undefined || functions === null || verbatim) return undefined
  const wrapped = (one: Fields): Fields => (isFields(one.function) ? one : { type: 'function', function: one })
  return toolsModule().plainTools(check.array(functions, 'functions'))?.map(wrapped)
}

/** `hostedModel` makes it a request for an estimate. It is the model's name, or empty if that is not known. */
export function request(
  messages: readonly ChatInput[],
  options: ChatEstimateOptions | undefined,
  hostedModel?: string,
): ChatRequest {
  const given = check.object(options)
  const { addGenerationPrompt, template, imageTokens, now } = given
  const variables = check.object(given.variables, 'variables')
  if (!Array.isArray(messages)) throw invalid('messages', 'an array', messages)

  const contents: string[] = []
  const own: unknown[] = []
  const place = (): string => `messages[${own.length}]`
  for (const one of messages) {
    const message = plainMessage(one, place)
    const isLong = isFields(message) && typeof message.content === 'string' && message.content.length >= LONG
    own.push(isLong ? { ...message, content: contents.push(message.content as string) - 1 } : message)
  }
  const all = {
    documents: null,
    ...variables,
    messages: own,
    tools: toolsOf(given) ?? variables.tools ?? null,
    add_generation_prompt:
      check.flag(addGenerationPrompt, 'addGenerationPrompt') ?? variables.add_generation_prompt ?? false,
  }

  const isEstimate = hostedModel !== undefined
  const settings = {
    system: plainSystem(given.system),
    verbatim: check.flag(given.verbatim, 'verbatim'),
    strict: check.flag(given.strict, 'strict'),
    imageTokens: imageTokens === undefined ? undefined : check.integer(imageTokens, 'imageTokens', 0, 2 ** 31),
    continued: isEstimate ? undefined : continuedField(given.continueFinalMessage, all.add_generation_prompt),
    isEstimate: isEstimate || undefined,
    model: hostedModel,
    toolChoice: given.toolChoice ?? given.tool_choice ?? given.function_call,
  }
  return {
    variables: toJson(all),
    contents,
    template: template === undefined ? undefined : check.string(template, 'template'),
    now: isEstimate ? undefined : JSON.stringify(localTime(now === undefined ? new Date() : now)),
    settings: Object.values(settings).some((value) => value !== undefined) ? toJson(settings) : undefined,
  }
}
