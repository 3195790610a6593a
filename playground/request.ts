// Finds the messages, the tools and the system prompt in a whole request of any SDK. lexmill reads their own shapes.

import type { ChatEstimateOptions, ChatInput } from 'lexmill/web'

import { Refusal } from './wording.js'

type Fields = Record<string, unknown>

export interface Request {
  messages: ChatInput[]
  options: Pick<ChatEstimateOptions, 'system' | 'tools' | 'toolChoice' | 'variables'>
  model: string | undefined
  /** The fields that may reach the model, and that no count has. */
  unread: string[]
}

/** These steer the sampling or the delivery, and add nothing to the prompt. They are in the spelling of `keyOf`. */
const SETTINGS = new Set(
  `temperature topp topk minp n seed stop stopsequences stream streamoptions maxtokens maxcompletiontokens maxoutputtokens
  frequencypenalty presencepenalty repetitionpenalty logitbias logprobs toplogprobs candidatecount user metadata store
  servicetier safetysettings safetyidentifier promptcachekey cachecontrol include background maxretries headers
  anthropicversion paralleltoolcalls`.split(/\s+/),
)

const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/** Gemini's API takes both systemInstruction and system_instruction. */
const keyOf = (field: string): string => field.toLowerCase().replaceAll('_', '')

function parsed(json: string): unknown {
  if (json.trim() === '') throw new Refusal('Paste a request, or a list of messages, as JSON.')
  try {
    return JSON.parse(json)
  } catch (error) {
    const [, line, column] = /line (\d+) column (\d+)/.exec((error as Error).message) ?? []
    const place = line === undefined ? '' : ` at line ${line}, column ${column}`
    throw new Refusal(
      `This is not valid JSON${place}. Look for a missing bracket, a stray comma, or a name without double quotes. ` +
        'For plain text, choose Text above.',
    )
  }
}

/** Gemini takes a user's parts, or bare strings, in place of a list of contents. */
function fromContents(contents: unknown): unknown[] {
  const all = [contents].flat()
  if (all.some((one) => isFields(one) && ('parts' in one || 'role' in one))) return all
  return [{ role: 'user', parts: all.map((one) => (typeof one === 'string' ? { text: one } : one)) }]
}

const fromMessages = (given: unknown): unknown[] =>
  typeof given === 'string' ? [{ role: 'user', content: given }] : [given].flat()

/** Chat Completions once had a list of bare functions. */
const asTools = (functions: unknown): unknown =>
  Array.isArray(functions) ? functions.map((one: unknown) => ({ type: 'function', function: one })) : functions

/** A list of messages, or one message, is a request that has nothing else. */
function fieldsOf(value: unknown): Fields {
  if (Array.isArray(value) || (isFields(value) && ('role' in value || 'parts' in value))) return { messages: value }
  if (!isFields(value)) return {}
  // Gemini's SDK has the tools and the system prompt in `config`, and its API the sampling in `generationConfig`.
  const isNest = (field: string): boolean => /^(generation)?config$/.test(keyOf(field))
  const entries = Object.entries(value).flatMap(([field, inner]): [string, unknown][] =>
    isNest(field) && isFields(inner) ? Object.entries(inner) : [[field, inner]],
  )
  return Object.fromEntries(entries.filter(([, inner]) => inner !== null))
}

export function requestIn(json: string): Request {
  const rest = new Map(Object.entries(fieldsOf(parsed(json))))
  /** The first of these fields that the request has. Any other of them stays unread. */
  function take(...keys: string[]): unknown {
    const field = keys.flatMap((key) => [...rest.keys()].filter((one) => keyOf(one) === key))[0] ?? ''
    const value = rest.get(field)
    rest.delete(field)
    return value
  }

  const given = take('messages', 'input')
  const contents = given === undefined ? take('contents') : undefined
  // The AI SDK's prompt is a text or messages. That of Responses is an object, which names one that OpenAI keeps.
  const listed = given ?? (contents === undefined && !isFields(rest.get('prompt')) ? take('prompt') : undefined)
  if ([listed ?? contents ?? []].flat().length === 0) {
    throw new Refusal('There are no messages in this. A request has them under “messages”, “input” or “contents”.')
  }
  const model = take('model')
  const options = {
    system: take('system', 'instructions', 'systeminstruction'),
    tools: take('tools') ?? asTools(take('functions')),
    toolChoice: take('toolchoice', 'functioncall'),
    variables: take('chattemplatekwargs'),
  }
  return {
    // lexmill checks the shapes, and says where one is wrong.
    messages: (contents === undefined ? fromMessages(listed) : fromContents(contents)) as ChatInput[],
    options: options as Request['options'],
    model: typeof model === 'string' ? model : undefined,
    unread: [...rest.keys()].filter((field) => !SETTINGS.has(keyOf(field))),
  }
}
