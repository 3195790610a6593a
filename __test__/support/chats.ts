// Seeded generators of conversations and tools, and the recorded templates.

import { join } from 'node:path'

import { Tokenizer } from '../../dist/index.js'
import { dataJson, dataNames, dataText, tempFolder } from './data.ts'
import { ask } from './python.ts'

export const TRUSTING = { parseSpecialTokens: true, addSpecialTokens: false }
export const ROLE_TOKENS = { bos_token: '<s>', eos_token: '</s>' }

/** The definition of a tokenizer with a token for each byte. */
export const BYTES = {
  model: {
    type: 'BPE',
    byte_fallback: true,
    merges: [],
    vocab: Object.fromEntries(
      Array.from({ length: 256 }, (_, id) => [`<0x${id.toString(16).toUpperCase().padStart(2, '0')}>`, id]),
    ),
  },
  decoder: { type: 'ByteFallback' },
}

/** Messy chats on many templates, as transformers renders them. */
export const wide = () => dataJson('expected/chat-wide.json.gz')

/** The markers in some rendered texts, as they would be tokens of the template's model. */
export const markersIn = (texts) => [...new Set(texts.join('\n').match(/<[^<>=\s"]{3,40}>|<\/?s>|\[\/?[A-Z_]{3,}\]/g))]

/** What transformers gives for each pair of messages and options, or null where it raises. */
export function askTransformers(t, chats, more = {}) {
  const path = join(tempFolder(t), 'tokenizer.json')
  Tokenizer.fromPretrained('gpt2').save(path)
  const cases = chats.map(([conversation, options]) => ({
    conversation,
    chat_template: options.template,
    tools: options.tools,
    add_generation_prompt: options.addGenerationPrompt,
    continue_final_message: options.continueFinalMessage,
    ...options.variables,
    ...more,
  }))
  return ask([{ library: 'chat', path, cases }])[0]
}

const WORDS = ['tide', 'Six.', ' ', '\n', '\n\n', 'é潮🦊', '"q"', "it's", '\\', '<b>&', '42', '{"a": 1}', '\t', '%s {}']

export const someText = (random) => Array.from({ length: random.below(5) }, () => random.pick(WORDS)).join('')

const some = (random, most, make) => Array.from({ length: random.below(most + 1) }, (_, at) => make(at))

/** An object with each of the fields at one chance in `odds`. */
const sometimes = (random, odds, fields) =>
  Object.fromEntries(Object.entries(fields).flatMap(([name, make]) => (random.below(odds) ? [] : [[name, make()]])))

export function someSchema(random, text, depth = 0) {
  const inner = () => someSchema(random, text, depth + 1)
  const shapes = [
    () => ({ type: random.pick(['string', 'number', 'integer', 'boolean', 'null', 'array', 'object']) }),
    () => ({ type: 'string', enum: some(random, 3, text) }),
    () => ({ type: random.pick([['string', 'null'], ['integer'], ['array', 'object']]) }),
    () => ({ type: 'integer', enum: [1, 2] }),
    () => ({ type: 'array', items: inner() }),
    () => ({ [random.pick(['oneOf', 'anyOf'])]: [inner(), ...some(random, 2, inner)] }),
    () => someParameters(random, text, depth + 1),
  ]
  const value = () => random.pick([text(), 3, 0.5, true, null, [1, 'a'], { a: text() }])
  const notes = {
    title: text,
    default: value,
    nullable: () => random.below(3) > 0,
    examples: () => some(random, 2, value),
  }
  const described = sometimes(random, 2, { description: () => random.pick(['Same.', text()]) })
  return { ...random.pick(depth > 2 ? shapes.slice(0, 4) : shapes)(), ...described, ...sometimes(random, 6, notes) }
}

function someParameters(random, text, depth = 0) {
  const names = random.shuffled(['city', 'items', 'type', 'days', `x${text()}`]).slice(0, random.below(4))
  const properties = Object.fromEntries(names.map((name) => [name, someSchema(random, text, depth)]))
  return { type: 'object', properties, ...sometimes(random, 2, { required: () => names.slice(0, 2) }) }
}

export function someTool(random, text, at) {
  const parameters = random.below(8) ? { parameters: someParameters(random, text) } : {}
  return { name: `tool_${at}`, description: text(), ...parameters }
}

/** Messages and options as a server meets them. `text` gives what goes into each field that takes text. */
export function someChat(random, text = () => someText(random)) {
  const part = () => (random.below(5) ? { type: 'text', text: text() } : { type: 'image', image: text() })
  const content = () => (random.below(8) ? text() : [part(), ...some(random, 2, part)])
  const nulls = () => sometimes(random, 6, { tool_calls: () => null, refusal: () => null, reasoning: () => null })
  const thought = () =>
    random.below(3) ? {} : { [random.pick(['reasoning', 'thinking', 'reasoning_content'])]: text() }
  const tools = random.below(2)
    ? undefined
    : [0, 1].map((at) => ({ type: 'function', function: someTool(random, text, at) }))

  const messages = random.below(2) ? [] : [{ role: random.below(9) ? 'system' : 'developer', content: content() }]
  const rounds = 1 + random.below(3)
  for (let round = 0; round < rounds; round++) {
    messages.push({ role: 'user', content: content(), ...sometimes(random, 9, { name: text }) })
    const calls = some(random, tools ? 2 : 0, (at) => {
      const values = sometimes(random, 2, {
        city: text,
        days: () => 2.5,
        deep: () => [{ a: null }, true],
        [`x${text()}`]: text,
      })
      const called = { name: `tool_${at}`, arguments: random.below(5) ? values : JSON.stringify(values) }
      return { id: `call000${round}${at}`, type: 'function', function: called }
    })
    if (calls.length > 0) {
      messages.push({
        role: 'assistant',
        content: random.pick([null, '', text(), undefined]),
        ...thought(),
        tool_calls: calls,
      })
      for (const {
        id,
        function: { name },
      } of calls)
        messages.push({ role: 'tool', tool_call_id: id, name, content: content() })
    }
    if (round + 1 < rounds || random.below(2))
      messages.push({ role: 'assistant', content: content(), ...nulls(), ...thought() })
  }
  const ending =
    messages.at(-1).role === 'assistant'
      ? { continueFinalMessage: random.pick([false, false, true, true, 'reasoning_content']) }
      : { addGenerationPrompt: random.below(4) > 0 }
  const variables = { ...ROLE_TOKENS, ...sometimes(random, 4, { enable_thinking: () => random.below(2) > 0 }) }
  return [messages, { tools, ...ending, variables }]
}

/** The templates of real models, by name. There are none without the outside data. */
export const realTemplates = () =>
  Object.fromEntries(dataNames('chat-templates').map((name) => [name, dataText(`chat-templates/${name}`)]))

/** The same, with all the others that have recorded renders. */
export const allTemplates = () => ({ ...wide().templates, ...realTemplates() })

/** What a call gives, or the code of its error. */
export function outcome(call) {
  try {
    return call()
  } catch (error) {
    if (error.code !== 'ERR_CHAT_TEMPLATE') throw error
    return error.code
  }
}
