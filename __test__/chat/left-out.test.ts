// Every part of a chat is used, or the caller is told.

import ava from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { allTemplates, outcome, ROLE_TOKENS } from '../support/chats.ts'
import { evaluate } from '../support/child.ts'
import { failure, shown, warningsOf } from '../support/compare.ts'
import { dataTest } from '../support/data.ts'
import { SHAPES, someConversation } from '../support/sdk-shapes.ts'
import { seeded } from '../support/text.ts'

// Warnings go to the whole process.
const test = ava.serial

const ROUNDS = Number(process.env.LEXMILL_TEST_ROUNDS ?? 1)
const [hosted, llama, deepseek] = ['gpt-4o', 'llama3', 'deepseek_v3'].map((name) => Tokenizer.fromPretrained(name))
const HI = { role: 'user', content: 'Hi' }

/** How a warning names each kind of text. */
const NAMES = {
  system: /system or developer message/,
  user: /user's message/,
  assistant: /assistant's (message|text)/,
  call: /tool call/,
  result: /tool result/,
  tools: /of the tools/,
  name: /field "name"/,
}

/** What other applications send than the generator of conversations makes. */
function withOddities(random, { messages, ...options }, word) {
  const odd = messages.flatMap((message) => {
    if (message.role !== 'user' || random.below(2)) return [message]
    if (random.below(3) === 0) return [{ ...message, name: word('name') }]
    return [{ role: random.pick(['system', 'developer']), content: word('system') }, message]
  })
  return { messages: odd, ...options }
}

async function check(t, templates, rounds) {
  const random = seeded(27)
  const faults = []
  const counts = { whole: 0, warned: 0, refused: 0 }
  // Some templates are recorded under two names.
  for (const [template, name] of new Map(Object.entries(templates).map((entry) => entry.toReversed()))) {
    const warnings = []
    for (const [shapeName, shape] of Object.entries(SHAPES).flatMap((entry) => Array(rounds).fill(entry))) {
      const kinds = new Map()
      const word = (kind) => [...kinds.set(`mark${kinds.size}x`, kind).keys()].at(-1)
      const usual = shape(someConversation(random, word))
      const { messages, ...given } = shapeName === 'chatCompletions' ? withOddities(random, usual, word) : usual
      const options = { ...given, template, variables: ROLE_TOKENS, addGenerationPrompt: true }
      let text
      warnings.push(...(await warningsOf(() => (text = outcome(() => llama.applyChatTemplate(messages, options))))))
      if (text === 'ERR_CHAT_TEMPLATE') {
        counts.refused++
        continue
      }
      const missing = [...kinds].filter(([one]) => !text.toLowerCase().includes(one)).map(([, kind]) => kind)
      const lost = missing.filter((kind) => kind !== 'reasoning')
      const untold = lost.filter(
        (kind) => !warnings.some((warning) => NAMES[kind].test(warning.split(' is left out')[0])),
      )
      if (untold.length > 0) faults.push(`${name}, ${shapeName}: no word of ${untold}`)
      // A warning comes only once, so `strict` shows whether this very call has one.
      try {
        llama.applyChatTemplate(messages, { ...options, strict: true })
        if (lost.length > 0) faults.push(`${name}, ${shapeName}: strict lets ${lost} go`)
      } catch ({ message }) {
        const isUnmarked =
          message.startsWith('the name of a tool call') ||
          (/tool call|of the tools/.test(message) && !text.includes('days'))
        if (missing.length === 0 && !isUnmarked)
          faults.push(`${name}, ${shapeName}: a false alarm: ${message.slice(0, 90)}`)
      }
      counts[lost.length > 0 ? 'warned' : 'whole']++
    }
    if (new Set(warnings.map((warning) => warning.replace(/\d+/g, ''))).size < warnings.length)
      faults.push(`${name} warns twice`)
  }
  t.log(counts)
  t.deepEqual([...new Set(faults)], [])
  t.true(counts.whole > counts.refused && counts.warned > 0, shown(counts))
}

dataTest.serial(
  'on every recorded template, in every shape, each text is in the render or a warning names its kind',
  (t) => check(t, allTemplates(), 3 * ROUNDS),
)

test('so it is on templates that leave out much', (t) => {
  const each = (body, filter = '') => `{% for m in messages${filter} %}${body}\n{% endfor %}`
  const templates = {
    text: each('{{ m.role }}: {{ m.content | upper }}'),
    recent: each('{{ m.content }}', '[-2:]'),
    talk: each("{{ m.content + '' }}", " if m.role in ['user', 'assistant']"),
    firstCall: `{{ tools | tojson }}${each('{{ m.tool_calls[0] | tojson if m.tool_calls else m.content }}')}`,
  }
  return check(t, templates, 10)
})

test('what has no place gets one warning that names it, and throws with strict', async (t) => {
  const saying = (part) => [{ role: 'user', content: [{ type: 'text', text: 'See:' }, part] }]
  const nested = {
    type: 'object',
    properties: { a: { type: 'array', items: { type: 'string', description: 'Deep.' } } },
  }
  for (const [model, messages, options, kind] of [
    [deepseek, [HI], { tools: [{ name: 'tide' }] }, /one of the tools.* has no place/],
    [deepseek, [HI], { variables: { documents: [{ text: 'Tides.' }] } }, /`documents`/],
    [
      deepseek,
      saying({ type: 'image_url', image_url: { url: 'https://example.com/a.png' } }),
      {},
      /an image \(messages\[0\]\)/,
    ],
    [deepseek, saying({ type: 'input_audio', input_audio: { data: 'AAAA' } }), {}, /audio \(messages\[0\]\)/],
    [deepseek, saying({ type: 'hologram' }), {}, /a part of type "hologram"/],
    [Tokenizer.fromPretrained('o200k_harmony'), [{ ...HI, reasoning: 'Hm.' }], {}, /reasoning \(messages\[0\]\)/],
    [deepseek, [{ role: 'user', text: 'Hi' }], {}, /field "text"/],
    [deepseek, [HI, { role: 'assistant', content: 'Six.', reasoning: 'Hm.' }], {}, /reasoning \(messages\[1\]\)/],
    [deepseek, [HI, { type: 'web_search_call', id: '1' }], {}, /an item of type "web_search_call"/],
    [deepseek, [HI, { id: 'msg_1' }], {}, /an item of type "item_reference"/],
    [deepseek, [{ role: 'user', parts: [{ toolCall: { id: '1' } }] }], {}, /field "toolCall"/],
    [deepseek, [HI], { tools: [{ googleSearch: {} }] }, /provider's tool "googleSearch"/],
    [hosted, [HI], { tools: [{ type: 'web_search' }] }, /provider's tool "web_search"/],
    [hosted, [HI], { tools: [{ name: 'f', input_schema: {}, input_examples: [{ a: 'b' }] }] }, /"input_examples"/],
    [hosted, [HI], { tools: [{ name: 'f', parameters: nested }] }, /a nested "description"/],
    [hosted, saying({ type: 'input_file', file_id: 'file-1' }), {}, /a file .* not counted/],
    [hosted, saying({ type: 'hologram' }), {}, /a part of type "hologram"/],
    [hosted, [HI, { role: 'assistant', audio: { id: 'audio_1' } }], {}, /field "audio"/],
    [hosted, [HI, { type: 'reasoning', summary: [], encrypted_content: 'AAAA' }], {}, /encrypted reasoning/],
    [
      hosted,
      [
        {
          id: '1',
          role: 'assistant',
          parts: [{ type: 'tool-f', toolCallId: '1', state: 'output-available', output: 1 }],
        },
      ],
      { tools: { f: { toModelOutput() {} } } },
      /toModelOutput.*convertToModelMessages/,
    ],
  ]) {
    t.throws(() => model.countChat(messages, { ...options, strict: true }), failure('ERR_CHAT_TEMPLATE', kind))
    const warnings = await warningsOf(() => [1, 2].map(() => model.countChat(messages, options)))
    t.is(warnings.length, 1, `${kind}: ${warnings}`)
    t.regex(warnings[0], new RegExp(`^LEXMILL_LEFT_OUT: .*${kind.source}`))
  }
})

test('every chat call warns, and verbatim only with strict', async (t) => {
  const messages = [
    { ...HI, topic: 'Tides.' },
    { role: 'assistant', content: 'Six.' },
  ]
  const calls = {
    continueChat: (options) => llama.continueChat([1], messages.slice(0, 1), options),
    encodeChatDetailedBatch: (options) => llama.encodeChatDetailedBatch([messages], options),
    fitChat: (options) => llama.fitChat(messages, { ...options, maxTokens: 99 }),
  }
  for (const name of [
    'applyChatTemplate',
    'encodeChat',
    'encodeChatAsync',
    'encodeChatDetailed',
    'countChat',
    ...Object.keys(calls),
  ]) {
    const call = calls[name] ?? ((options) => llama[name](messages, options))
    const template = `{# ${name} #}{% for m in messages %}{{ m.role }}: {{ m.content }}<|eot_id|>{% endfor %}`
    t.deepEqual(await warningsOf(() => call({ template, verbatim: true })), [], name)
    t.regex((await warningsOf(() => call({ template }))).join(), /field "topic"/, name)
    for (const verbatim of [false, true]) {
      await t.throwsAsync(
        async () => call({ template, verbatim, strict: true }),
        failure('ERR_CHAT_TEMPLATE', /"topic"/),
        name,
      )
    }
  }
})

test('fitChat is silent about what it drops, and reasoning that a template drops on purpose needs no word', (t) => {
  const old = [
    { ...HI, topic: 'Tides.' },
    { type: 'web_search_call' },
    { role: 'assistant', content: 'word '.repeat(200) },
  ]
  t.deepEqual(llama.fitChat([...old, HI], { maxTokens: 99, strict: true }), [HI])
  const thought = [HI, { role: 'assistant', content: 'Six.', reasoning: 'Hmm.' }, HI]
  t.notRegex(Tokenizer.fromPretrained('o200k_harmony').applyChatTemplate(thought, { strict: true }), /Hmm/)
  t.is(
    hosted.countChat(thought, { strict: true }),
    hosted.countChat(thought.with(1, { role: 'assistant', content: 'Six.' })),
  )
})

test('names that a client makes up give a bounded number of warnings, and hide no other', async (t) => {
  const warnings = await evaluate(`
    const all = []
    process.emitWarning = (message) => all.push(message)
    const model = Tokenizer.fromPretrained('deepseek_v3')
    for (let at = 0; at < 1000; at++) model.countChat([{ role: 'user', content: 'Hi', ['x' + at]: 'text' }])
    model.countChat([{ role: 'user', content: 'Hi' }], { tools: [{ name: 'tide' }] })
    return all`)
  t.is(warnings.length, 201)
  t.regex(warnings[199], /No more unknown names/)
  t.regex(warnings[200], /one of the tools/)
})
