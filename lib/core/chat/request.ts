// Puts messages and options into a request for the addon.

import * as check from '../check.js'
import { invalid, shown, TokenizerError } from '../errors.js'
import type { ChatRequest, Clock, Prefill } from '../binding.js'
import { checkMessages, type Fields, isFields, objects, toJson } from './messages.js'
import type { ChatMessage, ChatOptions } from './types.js'

/** The names that APIs give an assistant's reasoning. The first that a message has counts. */
const REASONING = ['reasoning_content', 'thinking', 'reasoning']

/** transformers' own, since a template may treat another text otherwise. */
const TAG = 'CONTINUE_FINAL_MESSAGE_TAG '

/** A content of this length is quicker to hand over by itself than as JSON. */
const LONG = 64

function cannotContinue(reason: string): TokenizerError {
  return new TokenizerError('ERR_INVALID_ARGUMENT', `continueFinalMessage is set, but ${reason}`)
}

/** Puts the tag behind the text that is to be continued. */
function tagged(message: Fields | undefined, field: string): Prefill {
  if (message === undefined) throw cannotContinue('there is no message: add the one to continue')
  // The addon would fill these in with the text as it was before it got its tag.
  const reasoning = message.reasoning_content ?? message.thinking ?? message.reasoning
  if (REASONING.includes(field)) for (const name of REASONING.slice(0, 2)) message[name] ??= reasoning
  const value = Object.hasOwn(message, field) ? message[field] : undefined
  const fields = REASONING.includes(field) ? REASONING.filter((name) => message[name] === value) : [field]
  if (typeof value === 'string') {
    for (const name of fields) message[name] = value + TAG
    return { text: value, tag: TAG, fields }
  }
  const parts: unknown[] = Array.isArray(value) ? value : []
  const at = parts.findLastIndex((part) => isFields(part) && part.text !== undefined)
  const part = parts[at]
  if (!isFields(part) || typeof part.text !== 'string') {
    throw cannotContinue(`the final message has no text in ${shown(field)}: give it some, or name another field`)
  }
  message[field] = parts.with(at, { ...part, text: part.text + TAG })
  return { text: part.text, tag: TAG, fields }
}

export function localTime(now: Date): Clock {
  // Unlike instanceof, this also knows a date from another realm.
  if (Object.prototype.toString.call(now) !== '[object Date]' || Number.isNaN(now.getTime())) {
    throw invalid('now', 'a valid Date', now)
  }
  const [year, month, day] = [now.getFullYear(), now.getMonth(), now.getDate()]
  const dayOfYear = (Date.UTC(year, month, day) - Date.UTC(year, 0, 0)) / 86_400_000
  const time = { hour: now.getHours(), minute: now.getMinutes(), second: now.getSeconds() }
  return { year, month: month + 1, day, dayOfYear, weekday: now.getDay(), ...time, millisecond: now.getMilliseconds() }
}

export function request(messages: readonly ChatMessage[], options: ChatOptions | undefined): ChatRequest {
  const { addGenerationPrompt, continueFinalMessage, tools, template, variables, now } = check.object(options)
  const [given, own] = [
    check.object(variables, 'variables'),
    checkMessages(messages).map((message) => ({ ...message })),
  ]
  const all = {
    documents: null,
    ...given,
    messages: own,
    tools: tools === undefined || tools === null ? (given.tools ?? null) : objects(tools, 'tools'),
    add_generation_prompt:
      check.flag(addGenerationPrompt, 'addGenerationPrompt') ?? given.add_generation_prompt ?? false,
  }

  const field = continueFinalMessage === true ? 'content' : (continueFinalMessage ?? false)
  if (field !== false && typeof field !== 'string') {
    throw invalid('continueFinalMessage', "true, false or a field's name", field)
  }
  if (field && all.add_generation_prompt) throw cannotContinue('addGenerationPrompt starts a new one: set one of them')
  const prefill = field ? tagged(own.at(-1), field) : undefined

  const contents: string[] = []
  for (const message of own) {
    const { content } = message
    if (typeof content === 'string' && content.length >= LONG) message.content = contents.push(content) - 1
  }
  return {
    variables: toJson(all),
    contents,
    template: template === undefined ? undefined : check.string(template, 'template'),
    hasTools: all.tools !== null,
    prefill,
    now: localTime(now === undefined ? new Date() : now),
  }
}
