// One conversation in the shape of each SDK, and a seeded generator of such conversations.
//
// A conversation is `{ system, tools, turns }`. A turn is the user's texts and the assistant's steps, and a step is
// `{ reasoning, text, calls }`, where each call has its `result`.

import { AIMessage, HumanMessage, SystemMessage, ToolMessage } from '@langchain/core/messages'
import { jsonSchema, tool } from 'ai'

/** `word(kind)` gives each text. */
export function someConversation(random, word, { reasoning = true } = {}) {
  const maybe = (odds, make) => (random.below(odds) === 0 ? make() : undefined)
  const several = (most, make) => Array.from({ length: 1 + random.below(most) }, make)
  const schema = () => ({
    type: 'object',
    properties: { port: { type: 'string', description: word('tools') }, days: { type: 'integer' } },
    required: ['port'],
  })
  const tools = maybe(2, () =>
    several(2, (_, at) => ({ name: `tool_${at}`, description: word('tools'), schema: schema() })),
  )
  let calls = 0
  const call = () => ({
    id: `call_0123456789abcdef${calls++}`,
    name: random.pick(tools).name,
    input: { port: word('call'), ...maybe(2, () => ({ days: 2 })) },
    result: random.below(3) ? word('result') : { rows: [word('result'), 1.5] },
  })
  const thought = () => (reasoning ? maybe(3, () => word('reasoning')) : undefined)
  const step = () => ({ reasoning: thought(), text: maybe(3, () => word('assistant')), calls: several(2, call) })
  const answer = () => ({ reasoning: thought(), text: word('assistant'), calls: [] })
  const system = maybe(2, () => word('system'))
  const count = 1 + random.below(3)
  const turn = (_, at) => ({
    user: random.below(4) ? [word('user')] : [word('user'), word('user')],
    steps: [
      ...(tools && random.below(3) ? several(2, step) : []),
      ...(at + 1 < count || random.below(3) === 0 ? [answer()] : []),
    ],
  })
  return { system, tools, turns: Array.from({ length: count }, turn) }
}

const asText = (result) => (typeof result === 'string' ? result : JSON.stringify(result))
const textParts = (texts, type = 'text') => texts.map((text) => ({ type, text }))
const oneOrParts = (texts) => (texts.length === 1 ? texts[0] : textParts(texts))
const when = (value, make) => (value ? [make(value)] : [])
const eachMessage = ({ turns }, ofUser, ofStep) =>
  turns.flatMap(({ user, steps }) => [ofUser(user), ...steps.flatMap(ofStep)])

function chatCompletions(chat) {
  const ofStep = ({ reasoning, text, calls }) => [
    {
      role: 'assistant',
      content: text ?? null,
      reasoning_content: reasoning,
      tool_calls: calls.length
        ? calls.map(({ id, name, input }) => ({
            id,
            type: 'function',
            function: { name, arguments: JSON.stringify(input) },
          }))
        : undefined,
    },
    ...calls.map(({ id, result }) => ({ role: 'tool', tool_call_id: id, content: asText(result) })),
  ]
  return {
    messages: [
      ...when(chat.system, (content) => ({ role: 'system', content })),
      ...eachMessage(chat, (texts) => ({ role: 'user', content: oneOrParts(texts) }), ofStep),
    ],
    tools: chat.tools?.map(({ name, description, schema }) => ({
      type: 'function',
      function: { name, description, parameters: schema },
    })),
  }
}

function responses(chat) {
  const ofStep = ({ reasoning, text, calls }) => [
    ...when(reasoning, () => ({
      type: 'reasoning',
      id: 'rs_1',
      summary: [],
      content: textParts([reasoning], 'reasoning_text'),
    })),
    ...when(text, () => ({
      type: 'message',
      id: 'msg_1',
      status: 'completed',
      role: 'assistant',
      content: [{ type: 'output_text', text, annotations: [] }],
    })),
    ...calls.map(({ id, name, input }) => ({
      type: 'function_call',
      id: 'fc_1',
      call_id: id,
      name,
      arguments: JSON.stringify(input),
    })),
    ...calls.map(({ id, result }) => ({ type: 'function_call_output', call_id: id, output: asText(result) })),
  ]
  return {
    system: chat.system,
    messages: eachMessage(chat, (texts) => ({ role: 'user', content: textParts(texts, 'input_text') }), ofStep),
    tools: chat.tools?.map(({ name, description, schema }) => ({
      type: 'function',
      name,
      description,
      parameters: schema,
      strict: false,
    })),
  }
}

function anthropic(chat) {
  const ofStep = ({ reasoning, text, calls }) => [
    {
      role: 'assistant',
      content: [
        ...when(reasoning, (thinking) => ({ type: 'thinking', thinking, signature: 'c2ln' })),
        ...when(text, () => ({ type: 'text', text })),
        ...calls.map(({ id, name, input }) => ({ type: 'tool_use', id, name, input })),
      ],
    },
    ...when(calls.length, () => ({
      role: 'user',
      content: calls.map(({ id, result }, at) => ({
        type: 'tool_result',
        tool_use_id: id,
        content: at % 2 ? asText(result) : textParts([asText(result)]),
      })),
    })),
  ]
  return {
    system: chat.system && [{ type: 'text', text: chat.system, cache_control: { type: 'ephemeral' } }],
    messages: eachMessage(chat, (texts) => ({ role: 'user', content: oneOrParts(texts) }), ofStep),
    tools: chat.tools?.map(({ name, description, schema }) => ({ name, description, input_schema: schema })),
  }
}

function gemini(chat) {
  const inCapitals = (schema) =>
    JSON.parse(JSON.stringify(schema), (key, value) => (key === 'type' ? value.toUpperCase() : value))
  const ofStep = ({ reasoning, text, calls }) => [
    {
      role: 'model',
      parts: [
        ...when(reasoning, () => ({ text: reasoning, thought: true })),
        ...when(text, () => ({ text })),
        ...calls.map(({ id, name, input }) => ({ functionCall: { id, name, args: input }, thoughtSignature: 'c2ln' })),
      ],
    },
    ...when(calls.length, () => ({
      role: 'user',
      parts: calls.map(({ id, name, result }) => ({
        functionResponse: { id, name, response: typeof result === 'string' ? { output: result } : result },
      })),
    })),
  ]
  const declare = ({ name, description, schema }, at) =>
    at % 2 ? { name, description, parametersJsonSchema: schema } : { name, description, parameters: inCapitals(schema) }
  return {
    system: chat.system && { parts: [{ text: chat.system }] },
    messages: eachMessage(chat, (texts) => ({ role: 'user', parts: texts.map((text) => ({ text })) }), ofStep),
    tools: chat.tools && [{ functionDeclarations: chat.tools.map(declare) }],
  }
}

const toolSet = ({ tools }) =>
  tools &&
  Object.fromEntries(
    tools.map(({ name, description, schema }) => [name, tool({ description, inputSchema: jsonSchema(schema) })]),
  )

function modelMessages(chat) {
  const ofStep = ({ reasoning, text, calls }) => [
    {
      role: 'assistant',
      content: [
        ...when(reasoning, () => ({ type: 'reasoning', text: reasoning })),
        ...when(text, () => ({ type: 'text', text })),
        ...calls.map(({ id, name, input }) => ({ type: 'tool-call', toolCallId: id, toolName: name, input })),
      ],
    },
    ...when(calls.length, () => ({
      role: 'tool',
      content: calls.map(({ id, name, result }) => ({
        type: 'tool-result',
        toolCallId: id,
        toolName: name,
        output: { type: typeof result === 'string' ? 'text' : 'json', value: result },
      })),
    })),
  ]
  const messages = eachMessage(chat, (texts) => ({ role: 'user', content: oneOrParts(texts) }), ofStep)
  return { system: chat.system, messages, tools: toolSet(chat) }
}

function uiMessages(chat) {
  const ofStep = ({ reasoning, text, calls }) => [
    { type: 'step-start' },
    ...when(reasoning, () => ({ type: 'reasoning', text: reasoning, state: 'done' })),
    ...when(text, () => ({ type: 'text', text, state: 'done' })),
    ...calls.map(({ id, name, input, result }, at) => ({
      ...(at % 2 ? { type: 'dynamic-tool', toolName: name } : { type: `tool-${name}` }),
      toolCallId: id,
      state: 'output-available',
      input,
      output: result,
    })),
  ]
  const messages = chat.turns.flatMap(({ user, steps }, at) => [
    { id: `u${at}`, role: 'user', parts: textParts(user) },
    ...when(steps.length, () => ({ id: `a${at}`, role: 'assistant', parts: steps.flatMap(ofStep) })),
  ])
  return { system: chat.system, messages, tools: toolSet(chat) }
}

function langChain(chat) {
  const ofStep = ({ reasoning, text, calls }) => [
    new AIMessage({
      content: text ?? '',
      additional_kwargs: { reasoning_content: reasoning },
      tool_calls: calls.map(({ id, name, input }) => ({ id, name, args: input, type: 'tool_call' })),
    }),
    ...calls.map(({ id, result }) => new ToolMessage({ tool_call_id: id, content: asText(result) })),
  ]
  return {
    messages: [
      ...when(chat.system, (text) => new SystemMessage(text)),
      ...eachMessage(chat, (texts) => new HumanMessage({ content: oneOrParts(texts) }), ofStep),
    ],
    tools: chat.tools,
  }
}

/** Each gives `{ messages, tools, system }`. */
export const SHAPES = { chatCompletions, responses, anthropic, gemini, modelMessages, uiMessages, langChain }
