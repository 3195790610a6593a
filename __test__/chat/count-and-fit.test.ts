// countChat, fitChat, and the estimate for OpenAI's hosted models.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { someChat } from '../support/chats.ts'
import { failure, shown } from '../support/compare.ts'
import { dataJson, testWith } from '../support/data.ts'
import { SHAPES, someConversation } from '../support/sdk-shapes.ts'
import { seeded } from '../support/text.ts'

const [llama, deepseek, harmony, hosted] = ['llama3', 'deepseek_v3', 'o200k_harmony', 'gpt-4o'].map((name) =>
  Tokenizer.fromPretrained(name),
)
// Many of these chats lose something, which other tests are about.
process.removeAllListeners('warning')

const user = (content) => ({ role: 'user', content })
const assistant = (content) => ({ role: 'assistant', content })

/** Tries every user's message, the oldest first. */
function fitPlainly(messages, limit, count) {
  const system = messages.filter((_, at) =>
    messages.slice(0, at + 1).every(({ role }) => role === 'system' || role === 'developer'),
  )
  const runs = messages.flatMap(({ role }, at) => (role === 'user' ? [[...system, ...messages.slice(at)]] : []))
  return runs.find((run) => count(run) <= limit)
}

test('fitChat gives the longest run that fits', (t) => {
  const random = seeded(16)
  const asText = (message) => (Array.isArray(message.content) ? { ...message, content: 'parts' } : message)
  for (let round = 0; round < 120; round++) {
    const chats = Array.from({ length: 1 + random.below(9) }, () => someChat(random))
    const messages = chats
      .flatMap(([some], at) => some.filter(({ role }) => at === 0 || !['system', 'developer'].includes(role)))
      .map(asText)
      .map((message) => (message.role === 'developer' ? { ...message, role: 'system' } : message))
    const [tokenizer, options] = [
      random.pick([deepseek, harmony, hosted]),
      { tools: chats[0][1].tools, addGenerationPrompt: true, now: new Date(0) },
    ]
    const count = (some) =>
      tokenizer === hosted ? hosted.estimateChatTokens(some, options) : tokenizer.encodeChat(some, options).length
    t.is(tokenizer.countChat(messages, options), count(messages))
    const exact = count(fitPlainly(messages, random.below(count(messages)), count) ?? messages)
    for (const maxTokens of [exact, exact - 1, Infinity]) {
      const [run, expected] = [
        () => tokenizer.fitChat(messages, { ...options, maxTokens }),
        fitPlainly(messages, maxTokens, count),
      ]
      if (expected) t.deepEqual(run(), expected, shown([maxTokens, messages]))
      else t.throws(run, failure('ERR_LIMIT'))
    }
  }
})

test('a call is never parted from its results', (t) => {
  const [call, long] = [{ id: '1', function: { name: 'now', arguments: {} } }, user('word '.repeat(200))]
  const end = [assistant('Noon.'), user('Thanks.')]
  for (const between of [
    [{ role: 'assistant', tool_calls: [call] }, user('Well?'), { role: 'tool', tool_call_id: '1', content: 'noon' }],
    [
      { role: 'assistant', function_call: call.function },
      user('Well?'),
      { role: 'function', name: 'now', content: 'noon' },
    ],
    [assistant([{ type: 'tool_use', id: '1' }]), user([{ type: 'tool_result', tool_use_id: '1' }])],
  ]) {
    t.deepEqual(hosted.fitChat([long, ...between, ...end], { maxTokens: 150 }), [user('Thanks.')])
  }
})

test("it gives the caller's own messages, and both counts where the last turn is too long", (t) => {
  const messages = [{ role: 'system', content: 'Be brief.' }, user('a'), assistant('b'), user('word '.repeat(50))]
  const least = llama.encodeChat([messages[0], messages[3]]).length
  t.deepEqual(
    llama.fitChat(messages, { maxTokens: least }).map((message) => messages.indexOf(message)),
    [0, 3],
  )
  t.throws(
    () => llama.fitChat(messages, { maxTokens: 20 }),
    failure('ERR_LIMIT', new RegExp(`${least} tokens, over the 20`)),
  )
  for (const options of [undefined, {}, { maxTokens: -1 }, { maxTokens: '9' }])
    t.throws(() => llama.fitChat(messages, options), failure('ERR_INVALID_ARGUMENT'))
  for (const few of [[], messages.slice(0, 1), [assistant('Hello.')]])
    t.deepEqual(hosted.fitChat(few, { maxTokens: 99 }), few)
})

test("drop: 'steps' lets an agent's older calls go", (t) => {
  const step = (id) => [
    { role: 'assistant', tool_calls: [{ id, type: 'function', function: { name: 'read', arguments: '{}' } }] },
    { role: 'tool', tool_call_id: id, content: 'word '.repeat(5000) },
  ]
  const note = { role: 'system', content: 'Hurry.' }
  const [task, older, newer] = [user('Read both.'), step('1'), step('2')]
  const fitted = (messages, maxTokens) => hosted.fitChat(messages, { maxTokens, drop: 'steps' })
  t.throws(() => hosted.fitChat([task, ...older, ...newer], { maxTokens: 6000 }), failure('ERR_LIMIT', /drop: 'steps'/))
  t.deepEqual(fitted([note, task, ...older, note, ...newer], 6000), [note, task, note, ...newer])
  t.deepEqual(fitted([note, ...older, ...newer], 6000), [note, ...newer])
  t.throws(() => fitted([task, ...older, ...newer], 4000), failure('ERR_LIMIT', /newest step take \d+ tokens/))
})

test('in every shape it keeps the longest run of turns or steps, as the objects that it was given', (t) => {
  const random = seeded(27)
  for (let round = 0; round < 40; round++) {
    const chat = someConversation(random, () => 'word '.repeat(1 + random.below(30)))
    const tokenizer = random.pick([hosted, harmony, llama])
    for (const [name, shape] of Object.entries(SHAPES)) {
      // A UI message holds all the steps of its turn.
      const drop = name !== 'uiMessages' && random.below(3) ? 'steps' : 'turns'
      const from = (at, step) => ({
        ...chat,
        turns: [{ ...chat.turns[at], steps: chat.turns[at].steps.slice(step) }, ...chat.turns.slice(at + 1)],
      })
      const runs = chat.turns.flatMap(({ steps }, at) =>
        (drop === 'steps' && steps.length > 0 ? steps : [0]).map((_, step) => shape(from(at, step)).messages),
      )
      const { messages, ...options } = shape(chat)
      const maxTokens = tokenizer.countChat(random.pick(runs), options) + random.below(2)
      const expected = runs.find((run) => tokenizer.countChat(run, options) <= maxTokens)
      const kept = tokenizer.fitChat(messages, { ...options, maxTokens, drop })
      const withNoIds = (all) => JSON.stringify(all).replace(/"id":"[ua]\d"/g, '')
      t.is(withNoIds(kept), withNoIds(expected), `${name} ${drop}`)
      t.true(kept.every((message) => messages.includes(message)))
    }
  }
})

testWith('vectors/openai-chat-tokens.json')("the estimate gives the 36 counts that OpenAI's API reported", (t) => {
  const [cases, turbo] = [dataJson('vectors/openai-chat-tokens.json'), Tokenizer.fromPretrained('gpt-3.5-turbo')]
  t.is(cases.length, 36)
  for (const { messages, tokens, ...options } of cases) {
    t.is(turbo.estimateChatTokens(messages, options), tokens, JSON.stringify([messages, options]))
    const tools = options.functions?.map((one) => ({ type: 'function', function: one }))
    const toolChoice = options.function_call?.name
      ? { type: 'function', function: options.function_call }
      : options.function_call
    t.is(turbo.countChat(messages, { tools, toolChoice }), tokens)
  }
})

test("the estimate gives the counts that OpenAI's cookbook reports from the API", (t) => {
  const messages = [
    { role: 'system', content: 'You are a helpful assistant that can answer to questions about the weather.' },
    { role: 'user', content: "What's the weather like in San Francisco?" },
  ]
  const properties = {
    location: { type: 'string', description: 'The city and state, e.g. San Francisco, CA' },
    unit: { type: 'string', description: 'The unit of temperature to return', enum: ['celsius', 'fahrenheit'] },
  }
  const description = 'Get the current weather in a given location'
  const tools = [
    {
      type: 'function',
      function: {
        name: 'get_current_weather',
        description,
        parameters: { type: 'object', properties, required: ['location'] },
      },
    },
  ]
  t.is(Tokenizer.fromPretrained('gpt-4').estimateChatTokens(messages, { tools }), 105)
  t.is(Tokenizer.fromPretrained('gpt-4o').estimateChatTokens(messages, { tools }), 101)
  // Each word here is one token.
  t.is(
    hosted.estimateChatTokens([{ role: 'user', name: 'bob', content: [{ type: 'text', text: 'Hi' }] }]),
    3 + 3 + 1 + 3,
  )
})

test('a schema with a list of types beside its choices is counted once, however deep', (t) => {
  const gpt = Tokenizer.fromPretrained('gpt-4o')
  const nested = (depth) =>
    depth === 0 ? { type: 'string' } : { type: ['object', 'null', 'object'], anyOf: [nested(depth - 1)] }
  const doubled = (depth) => (depth === 0 ? {} : { type: ['array', 'array'], items: doubled(depth - 1) })
  for (const schema of [nested(14), nested(40), doubled(40)]) {
    const tools = [{ name: 'f', parameters: { type: 'object', properties: { a: schema } } }]
    const size = gpt.count(JSON.stringify(tools))
    const count = gpt.countChat([], { tools })
    t.true(count > size / 10 && count < size, `${count} for a schema of ${size}`)
  }
})
