// Seeded messages of an assistant, and ways to look at what a parser makes of a reply.

import { isDeepStrictEqual } from 'node:util'

const PROPERTIES = {
  city: { type: 'string' },
  code: { type: 'string' },
  days: { type: 'integer' },
  exact: { type: 'boolean' },
  filter: { type: 'object' },
  rate: { type: 'number' },
  tags: { type: 'array', items: { type: 'string' } },
}

const toolNamed = (name) => {
  const described = Object.entries(PROPERTIES).map(([key, schema]) => [key, { ...schema, description: key }])
  const parameters = { type: 'object', properties: Object.fromEntries(described), required: [] }
  return { type: 'function', function: { name, description: 'A tool.', parameters } }
}

export const TOOLS = ['get_weather', 'allocate', 'files.read-all'].map(toolNamed)

// prettier-ignore
const WORDS = [
  'tide', 'Six.', 'é潮🦊', 'say "q" now', "it's", 'a\\b', '<b>&', '42', '{"a": 1}', '[1, 2]', 'f(x) is', 'a < b', 'null',
  'one, two', '```',
]

/** It starts and ends with a letter, since many templates trim. */
export function someWords(random, first) {
  const words = Array.from(
    { length: random.below(4) },
    () => random.pick(WORDS) + random.pick([' ', ' ', '\n', '\n\n  ']),
  )
  return `${first} ${words.join('')}end`
}

function someArguments(random) {
  const all = {
    city: someWords(random, 'Lyon'),
    code: random.pick(['0417', 'true', '12', '[1]', '', 'None']),
    days: random.below(900) - 100,
    exact: random.below(2) === 0,
    filter: { deep: [{ a: null }, true], text: someWords(random, 'inner') },
    rate: 2.5,
    tags: [someWords(random, 'tag'), 'x'],
  }
  return Object.fromEntries(Object.entries(all).filter(() => random.below(5) < 2))
}

/** With `count` calls, whose arguments are objects. `idOf` gets a call's name and place. */
export function someMessage(random, count, idOf = (_, at) => `call0000${at}`) {
  const calls = random
    .shuffled(TOOLS)
    .slice(0, count)
    .map(({ function: { name } }, at) => {
      return { id: idOf(name, at), type: 'function', function: { name, arguments: someArguments(random) } }
    })
  return {
    role: 'assistant',
    content: count === 0 || random.below(2) ? someWords(random, 'Answer') : '',
    ...(random.below(2) && { reasoning_content: someWords(random, 'Hmm') }),
    ...(count > 0 && { tool_calls: calls }),
  }
}

/** Puts deltas together as OpenAI's client does. */
export function gathered(deltas) {
  const message = { role: 'assistant', content: '' }
  for (const { content = '', reasoning_content, tool_calls = [] } of deltas) {
    message.content += content
    if (reasoning_content !== undefined)
      message.reasoning_content = (message.reasoning_content ?? '') + reasoning_content
    for (const { index, id, type, function: part } of tool_calls) {
      message.tool_calls ??= []
      if (id !== undefined) message.tool_calls.push({ id, type, function: { name: part.name, arguments: '' } })
      message.tool_calls[index].function.arguments += part.arguments
    }
  }
  return message.content === '' && message.tool_calls ? { ...message, content: null } : message
}

/** Pushes one id or one character at a time. The message is that of the deltas. */
export function streamed(tokenizer, reply, options) {
  const parser = tokenizer.responseParser(options)
  const deltas = [...Array.from(reply).flatMap((part) => parser.push(part)), ...parser.flush()]
  return { message: gathered(deltas), finishReason: parser.finishReason, problems: parser.problems }
}

/** Ids that lexmill makes up differ from one reading to the next. */
export function withoutIds({ message, ...rest }) {
  const calls = message.tool_calls?.map((call) => call.function)
  return { ...rest, message: calls ? { ...message, tool_calls: calls } : message }
}

export const areAlike = (a, b) => isDeepStrictEqual(withoutIds(a), withoutIds(b))

/** Each call's name and arguments. Those that are no JSON stay text. */
export function callsOf(message) {
  return (message.tool_calls ?? []).map(({ function: { name, arguments: values } }) => {
    try {
      return [name, typeof values === 'string' ? JSON.parse(values) : values]
    } catch {
      return [name, values]
    }
  })
}
