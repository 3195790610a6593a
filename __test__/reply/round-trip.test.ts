// A message that transformers has rendered with a recorded template parses back to itself.

import { isDeepStrictEqual } from 'node:util'

import { Tokenizer } from '../../dist/index.js'
import { allTemplates, askTransformers, markersIn, outcome, ROLE_TOKENS, TRUSTING } from '../support/chats.ts'
import { testWith } from '../support/data.ts'
import { pythonTest } from '../support/python.ts'
import { areAlike, callsOf, someMessage, streamed, TOOLS } from '../support/replies.ts'
import { seeded } from '../support/text.ts'

const EARLIER = { id: 'earlier00', type: 'function', function: { name: 'get_weather', arguments: {} } }
/** What a reply comes after. Each ends with the same word. */
const HISTORIES = [
  [{ role: 'user', content: 'Question' }],
  [
    { role: 'user', content: 'First' },
    { role: 'assistant', content: '', tool_calls: [EARLIER] },
    { role: 'tool', tool_call_id: EARLIER.id, name: 'get_weather', content: 'Question' },
  ],
]
const CALL_COUNTS = [0, 1, 1, 2, 3]
const ROUNDS = Number(process.env.LEXMILL_TEST_ROUNDS ?? 1)

/** Kimi's models write the name into the id, and some of their templates write nothing else of it. */
const idsFor = (template) =>
  template.includes('<|tool_call_argument_begin|>') ? (name, at) => `functions.${name}:${at}` : undefined

/** Templates differ in how they take a message, and transformers leaves that to the caller. */
function formsOf(message) {
  const asText = (call) => ({
    ...call,
    function: { ...call.function, arguments: JSON.stringify(call.function.arguments) },
  })
  const named = { ...message, thinking: message.reasoning_content, reasoning: message.reasoning_content }
  const both = [named, { ...named, tool_calls: message.tool_calls?.map(asText) }]
  return [...both, ...both.map((form) => ({ ...form, content: message.content || null }))]
}

/** For each template, its messages, each with the prompt and the reply that transformers gives for it. */
function renderAll(t, templates) {
  const random = seeded(28)
  const all = templates.map(([name, template]) => {
    const counts = Array.from({ length: ROUNDS }, () => CALL_COUNTS).flat()
    const turns = counts.map((count, at) => ({
      message: someMessage(random, count, idsFor(template)),
      history: HISTORIES[at % 3 === 2 ? 1 : 0],
      variables: {
        ...ROLE_TOKENS,
        ...random.pick([{}, {}, { enable_thinking: true, thinking: true }, { enable_thinking: false }]),
      },
    }))
    return { name, template, turns }
  })
  const chats = all.flatMap(({ template, turns }) =>
    turns.flatMap(({ message, history, variables }) => [
      [history, { template, variables, tools: TOOLS, addGenerationPrompt: true }],
      ...formsOf(message).map((form) => [[...history, form], { template, variables, tools: TOOLS }]),
    ]),
  )
  const texts = askTransformers(t, chats).values()
  return all.map(({ name, template, turns }) => {
    const cases = turns.flatMap(({ message, variables }) => {
      const prompt = texts.next().value
      const text = formsOf(message)
        .map(() => texts.next().value)
        .find((one) => one?.includes('Question'))
      return prompt?.includes('Question') && text ? [{ ...caseOf(message, prompt, text), variables }] : []
    })
    return { name, template, cases }
  })
}

/** A template may write a turn otherwise than it prompts for one. Then the prompt is what the two share. */
function caseOf(message, wholePrompt, text) {
  const [, asked] = /^[^]*Question([^]*)/.exec(wholePrompt)
  let shared = text.lastIndexOf('Question') + 'Question'.length
  let isPrompted = true
  for (const [, space, word] of asked.matchAll(/(\s*)(<[^<>]*>|\w+|\S|$)/g)) {
    const start = word === '' ? shared : shared + /^\s*/.exec(text.slice(shared))[0].length
    isPrompted &&= text.startsWith(word || space, start)
    if (isPrompted) shared = start + (word || space).length
  }
  const reply = text.slice(shared)
  // Only Apriel's prompt says that reasoning follows.
  const prompt = !isPrompted && /^\s*Hmm/.test(reply) && /:\s*$/.test(wholePrompt) ? wholePrompt : text.slice(0, shared)
  const isShown = ({ function: { name } }) => reply.includes(name)
  const shown = (words) => (words && reply.includes(words.split(' ')[0]) ? words : '')
  const expected = {
    calls: callsOf({ tool_calls: message.tool_calls?.filter(isShown) }),
    texts: [shown(message.reasoning_content), shown(message.content)],
  }
  // Nemotron's template opens the reasoning in front of the content, and never closes it.
  if (/<think>\s*$/.test(prompt) && !reply.includes('</think>') && expected.texts[1] !== '') expected.texts.reverse()
  return { prompt, reply, expected }
}

function faultOf({ message }, { calls, texts }) {
  if (!isDeepStrictEqual(callsOf(message), calls)) return 'a wrong call'
  const found = [message.reasoning_content ?? '', message.content ?? '']
  // Some templates write the text in front of a call as reasoning.
  const isMoved = calls.length > 0 && texts[0] === '' && isDeepStrictEqual(found, texts.toReversed())
  return isMoved || isDeepStrictEqual(found, texts) ? undefined : 'another text'
}

/** A reply that is cut off gives a start of each part, and a call that is not whole is named as a problem. */
function faultOfCut(cut, whole) {
  const calls = cut.message.tool_calls ?? []
  const isSound = (call, at) => {
    const full = whole.message.tool_calls?.[at]?.function
    const isNamed = cut.problems.some((problem) => problem.call === at && problem.kind === 'cutOff')
    return (
      call.function.name === full?.name &&
      (isNamed ? full.arguments.startsWith(call.function.arguments) : full.arguments === call.function.arguments)
    )
  }
  if (!calls.every(isSound)) return 'a wrong call'
  // The end may be the start of a marker that is no token.
  const starts = (field) =>
    (cut.message[field] ?? '').trim().startsWith((whole.message[field] ?? '').trim()) ||
    (whole.message[field] ?? '').startsWith((cut.message[field] ?? '').replace(/\s*\S{0,30}\s*$/, ''))
  return starts('content') && starts('reasoning_content') ? undefined : 'another text'
}

function faultsOf(base, { template, cases }) {
  const tokenizer = base.withSpecialTokens(
    markersIn(cases.flatMap(({ prompt, reply }) => [prompt.split('Question').at(-1), reply])).filter(
      (one) => one !== '<b>',
    ),
  )
  const faults = new Set()
  const note = (fault, where, reply, result) =>
    fault && faults.add(`${fault}, ${where}: ${JSON.stringify([reply, result])}`)
  for (const { prompt, reply, expected, variables } of cases) {
    const parseBothWays = (one, input, options, form) => {
      const whole = one.parseResponse(input, options)
      const inParts = streamed(one, input, options)
      note(faultOf(whole, expected), `as ${form}`, reply, whole)
      note(!areAlike(inParts, whole) && 'another result', `as a stream of ${form}`, reply, inParts)
      return whole
    }
    const options = { template, tools: TOOLS, variables, prompt }
    parseBothWays(base, reply, options, 'text')

    // The base has no token for any marker.
    for (const one of [tokenizer, base]) {
      const ids = one.encode(reply, TRUSTING)
      const withIds = { ...options, prompt: one.encode(prompt, TRUSTING) }
      const whole = parseBothWays(one, ids, withIds, 'ids')
      for (let end = 0; one === tokenizer && end < ids.length && faults.size === 0; end++) {
        const start = ids.subarray(0, end)
        if (one.decode(start).endsWith('\ufffd')) continue
        const cut = one.parseResponse(start, withIds)
        note(faultOfCut(cut, whole), 'cut off', one.decode(start), cut)
      }
    }
  }
  return [...faults].slice(0, 1)
}

testWith('expected/chat-wide.json.gz', pythonTest)(
  'a rendered message parses back to itself, or the template is refused',
  (t) => {
    const base = Tokenizer.fromPretrained('gpt2')
    const rendered = renderAll(t, Object.entries(allTemplates()))
    const withCalls = rendered.filter(({ cases }) => cases.some(({ expected }) => expected.calls.length > 0))
    const results = withCalls.map((one) => [one.name, outcome(() => faultsOf(base, one))])
    const refused = results.filter(([, faults]) => faults === 'ERR_CHAT_TEMPLATE').map(([name]) => name)
    const wrong = results.filter(([name, faults]) => !refused.includes(name) && faults.length > 0)
    t.log(`${withCalls.length} templates write calls, and these are refused: ${refused.join(', ')}`)
    t.deepEqual(
      wrong.map(([name, [fault]]) => `${name}: ${fault}`),
      [],
    )
    t.true(withCalls.length > 150 && refused.length <= 0.05 * withCalls.length)
  },
)
