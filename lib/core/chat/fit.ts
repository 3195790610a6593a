// Fits a chat to a budget of tokens by leaving out its oldest turns.

import { TokenizerError } from '../errors.js'
import { checkMessages, type Fields, fields, list, toJson } from './messages.js'
import type { ChatMessage } from './types.js'

/** A first guess at what a template adds to a message. */
const FRAME_TOKENS = 4

/** How many counts follow the guesses, before every other one halves what is left to search. */
const TRUSTED_GUESSES = 4

const partsOf = ({ content }: Fields, type: string): Fields[] =>
  list(content)
    .map(fields)
    .filter((part) => part.type === type)

/** The ids of the calls that a message makes. One that has no id is there as undefined. */
function callsOf(message: Fields): unknown[] {
  const calls = [...list(message.tool_calls).map(fields), ...partsOf(message, 'tool_use')].map((call) => call.id)
  return message.function_call ? [...calls, undefined] : calls
}

/** The same for the calls that it answers. Some APIs put results into a user's message. */
function resultsOf(message: Fields): unknown[] {
  if (['tool', 'function', 'ipython', 'observation'].includes(message.role as string)) return [message.tool_call_id]
  const { content } = message
  if (message.role === 'user' && typeof content === 'string' && content.startsWith('<tool_response>'))
    return [undefined]
  return partsOf(message, 'tool_result').map((part) => part.tool_use_id)
}

/** The users' messages that no call and its result lie on both sides of, the newest first. */
function starts(messages: Fields[], first: number): number[] {
  const [callers, answered] = [new Map<unknown, number>(), [] as number[]]
  let lastCaller = Infinity
  for (const [at, message] of messages.entries()) {
    const callerOf = (id: unknown): number => (id ? callers.get(id) : undefined) ?? lastCaller
    answered.push(resultsOf(message).reduce<number>((earliest, id) => Math.min(earliest, callerOf(id)), Infinity))
    for (const id of callsOf(message)) callers.set(id, (lastCaller = at))
  }
  const found: number[] = []
  for (let at = messages.length - 1, earliest = Infinity; at >= first; at--) {
    earliest = Math.min(earliest, answered[at]!)
    if (messages[at]!.role === 'user' && earliest >= at) found.push(at)
  }
  return found.length > 0 ? found : [first]
}

/**
 * The leading system messages, and the longest run of the newest turns that `count` finds within the limit.
 *
 * Only the template knows what a run costs, and asking costs a render. So each message is weighed by its own text,
 * a line through the counts so far says at which weight the limit lies, and that run is counted next.
 */
export function fit<T extends ChatMessage>(
  messages: readonly T[],
  limit: number,
  count: (messages: T[]) => number,
  countText: (text: string) => number,
): T[] {
  const checked = checkMessages(messages)
  const other = checked.findIndex(({ role }) => role !== 'system' && role !== 'developer')
  const system = messages.slice(0, other === -1 ? messages.length : other)
  const places = starts(checked, system.length)
  const run = (turn: number): T[] => system.concat(messages.slice(places[turn]))

  const least = count(run(0))
  if (least > limit) {
    const message = `the system messages and the last turn take ${least} tokens, over the ${limit} of maxTokens: shorten them, or raise it`
    throw new TokenizerError('ERR_LIMIT', message)
  }

  /** For each run, the weight that it adds to the shortest. The older turns are weighed only if they are reached. */
  const weights = [0]
  const weigh = (value: unknown): number => (value ? countText(typeof value === 'string' ? value : toJson(value)) : 0)
  const weight = (turn: number): number => {
    while (weights.length <= turn) {
      const added = checked.slice(places[weights.length], places[weights.length - 1])
      const add = (sum: number, { content, tool_calls: calls }: Fields): number =>
        sum + FRAME_TOKENS + weigh(content) + weigh(calls)
      weights.push(added.reduce(add, weights.at(-1)!))
    }
    return weights[turn]!
  }

  let fits = { turn: 0, tokens: least }
  let over: typeof fits | undefined
  for (let round = 0; fits.turn + 1 < (over?.turn ?? places.length); round++) {
    const [from, to] = over ? [fits, over] : [{ turn: 0, tokens: least }, fits]
    const slope = from.turn === to.turn ? 1 : (to.tokens - from.tokens) / (weight(to.turn) - weight(from.turn))
    const end = over?.turn ?? places.length
    let turn = fits.turn + 1
    while (turn + 1 < end && fits.tokens + slope * (weight(turn + 1) - weight(fits.turn)) <= limit) turn++
    if (round >= TRUSTED_GUESSES && round % 2 === 0) turn = Math.min((fits.turn + end) >> 1, 2 * fits.turn + 1)
    const counted = { turn, tokens: count(run(turn)) }
    if (counted.tokens <= limit) fits = counted
    else over = counted
  }
  return run(fits.turn)
}
