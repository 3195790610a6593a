// Replies that are cut off or malformed: nothing throws, no text is lost, and the result says what is wrong.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { TRUSTING } from '../support/chats.ts'
import { callsOf, streamed, TOOLS, withoutIds } from '../support/replies.ts'
import { FORMATS, MARKED, parsed } from '../support/reply-formats.ts'
import { RESPONSE_TEMPLATES } from '../support/response-templates.ts'
import { seeded } from '../support/text.ts'

const GOOD = '<call>\n{"name": "allocate", "arguments": {"days": 2}}\n</call>'

test("a call that is cut off has the arguments so far, as in OpenAI's API", (t) => {
  const cut = '<call>\n{"name": "get_weather", "arguments": {"city": "Ly'
  const { message, finishReason, problems } = parsed(t, 'json', `${GOOD}\n${cut}`)
  t.deepEqual(callsOf(message), [
    ['allocate', { days: 2 }],
    ['get_weather', '{"city": "Ly'],
  ])
  t.deepEqual([finishReason, problems], ['length', [{ kind: 'cutOff', text: cut, call: 1 }]])
  t.deepEqual(parsed(t, 'json', 'So.\n<call>\n{"name": "get_w'), {
    message: { role: 'assistant', content: 'So.' },
    finishReason: 'length',
    problems: [{ kind: 'cutOff', text: '<call>\n{"name": "get_w' }],
  })
})

test('ids end properly only at a stop id, and text wherever it is outside reasoning and calls', (t) => {
  const options = { template: FORMATS.json }
  t.deepEqual(
    ['', 'Yes', GOOD, 'Yes<|done|>'].map((reply) => parsed(t, 'json', reply).finishReason),
    ['length', 'length', 'length', 'stop'],
  )
  const reasons = ['Yes', GOOD, '<think>\nHmm', GOOD.slice(0, 40)].map(
    (reply) => MARKED.parseResponse(reply, options).finishReason,
  )
  t.deepEqual(reasons, ['stop', 'tool_calls', 'length', 'length'])
})

test('a malformed call is named, and the calls after it are read', (t) => {
  const broken = '<call>\n{"name": "get_weather", "arguments": {"city": Lyon}}\n</call>'
  const { message, problems } = parsed(t, 'json', `${broken}\n${GOOD}<|done|>`)
  t.deepEqual(callsOf(message), [
    ['get_weather', '{"city": Lyon}}\n'],
    ['allocate', { days: 2 }],
  ])
  t.deepEqual(problems, [{ kind: 'malformed', text: broken, call: 0 }])
  t.is(parsed(t, 'json', `${broken}<|done|>`).finishReason, 'stop')

  const nameless = '<call>\n{"tool": "allocate"}\n</call>'
  t.like(parsed(t, 'json', `${nameless}<|done|>`), {
    message: { content: nameless },
    problems: [{ kind: 'malformed', text: nameless }],
  })
  t.like(parsed(t, 'json', '<call>Sorry.</call><|done|>'), {
    message: { content: '<call>Sorry.</call>' },
    problems: [{ kind: 'strayMarker' }],
  })
})

test('a call to no tool, and text after the end of the turn, are named', (t) => {
  t.deepEqual(parsed(t, 'json', `${GOOD.replace('allocate', 'dream')}<|done|>\n<|turn|>user\nMore`).problems, [
    { kind: 'unknownTool', text: 'dream', call: 0 },
    { kind: 'leftOut', text: '\n<|turn|>user\nMore' },
  ])
  t.deepEqual(parsed(t, 'json', 'Yes.<|done|>\n<|done|><|endoftext|>').problems, [])
})

// prettier-ignore
const PIECES = [
  '<think>', '</think>', '<call>', '</call>', '<|done|>', '<tool=allocate>', '<arg=city>', '</arg>', '\n', ' ', '\\',
  '{', '}', '[', ']', '(', ')', '"', "'", ',', ':', '=', '{"name": "allocate", "arguments": ', '{"city": "',
  'allocate(city=', '<|channel|>', '<|message|>', '<|end|>', '<|start|>assistant', ' to=functions.allocate', 'final',
  '<|call|>', '<use>', '</use>',
]

test('of any jumble of markers, each word is in the message or in a problem, and a stream gives the same', (t) => {
  const random = seeded(7)
  const readers = [
    ...['json', 'tags', 'python', 'lateId'].map((format) => [MARKED, { template: FORMATS[format] }]),
    ...['llama3', 'o200k_harmony', 'deepseek_v3'].map((name) => [Tokenizer.fromPretrained(name), {}]),
    ...['json', 'quotes'].map((name) => [MARKED, { responseTemplate: RESPONSE_TEMPLATES[name].template }]),
  ]
  for (let round = 0; round < 6000 * Number(process.env.LEXMILL_TEST_ROUNDS ?? 1); round++) {
    const [tokenizer, more] = random.pick(readers)
    const options = { ...more, tools: random.pick([TOOLS, undefined]) }
    const parts = Array.from({ length: 1 + random.below(14) }, (_, at) =>
      random.below(4) ? random.pick(PIECES) : ` word${at}x `,
    )
    const text = random.pick(['', '<call>', '<|channel|>']) + parts.join('')
    const reply = random.below(2) ? text : tokenizer.encode(text, TRUSTING)
    const result = tokenizer.parseResponse(reply, options)
    const what = JSON.stringify([text, typeof reply, more.template?.slice(190, 260), result])
    // A channel's name is the one word that is only structure.
    const words = text.replaceAll(/<\|channel\|>[^<]*/g, '').match(/word\d+x/g) ?? []
    t.deepEqual(
      words.filter((word) => !JSON.stringify(result).includes(word)),
      [],
      what,
    )
    for (const [at, [, values]] of callsOf(result.message).entries()) {
      t.true(
        typeof values === 'object' || result.problems.some(({ call, kind }) => call === at && kind !== 'unknownTool'),
        what,
      )
    }
    if (!more.responseTemplate) t.deepEqual(withoutIds(streamed(tokenizer, reply, options)), withoutIds(result), what)
  }
})
