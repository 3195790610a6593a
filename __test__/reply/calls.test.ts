// Sound replies: each way to write a call, prompts that have begun the reply, and markers that are only spelled.

import { tool } from 'ai'
import test from 'ava'
import { z } from 'zod'

import { Tokenizer } from '../../dist/index.js'
import { TRUSTING } from '../support/chats.ts'
import { callsOf, gathered, TOOLS, withoutIds } from '../support/replies.ts'
import { FORMATS, MARKED, parsed } from '../support/reply-formats.ts'

const QUESTION = { role: 'user', content: 'Well?' }
const ids = (text) => MARKED.encode(text, TRUSTING)
const json = (body) => `<call>\n${body}\n</call>`
const tags = (key, value) => `<call><tool=allocate>\n<arg=${key}>\n${value}\n</arg>\n</call><|done|>`

test("a reply is a message in OpenAI's shape, which renders as the model wrote it", (t) => {
  const reply = `<think>\nHmm.\n</think>\n\nLet me see.\n${json('{"name": "allocate", "arguments": {"days": 2}}')}<|done|>`
  const result = parsed(t, 'json', reply)
  t.deepEqual(withoutIds(result), {
    message: {
      role: 'assistant',
      content: 'Let me see.',
      reasoning_content: 'Hmm.',
      tool_calls: [{ name: 'allocate', arguments: '{"days": 2}' }],
    },
    finishReason: 'tool_calls',
    problems: [],
  })
  t.regex(result.message.tool_calls[0].id, /^[a-zA-Z\d]{9}$/)
  t.is(result.message.tool_calls[0].type, 'function')
  const again = MARKED.applyChatTemplate([QUESTION, result.message], { template: FORMATS.json, strict: true })
  t.true(again.endsWith(`assistant\n${reply}\n`))
})

test('JSON may have any spacing and order, other names, and its arguments as a string', (t) => {
  for (const body of [
    '{"name":"allocate","arguments":{"days":2}}',
    '{\n  "arguments": {\n    "days": 2\n  },\n  "name": "allocate"\n}',
    '{"type": "function", "name": "allocate", "parameters": {"days": "2"}}',
    '{"name": "allocate", "arguments": "{\\"days\\": 2}"}',
  ]) {
    const { message, problems } = parsed(t, 'json', `${json(body)}<|done|>`)
    t.deepEqual([callsOf(message), problems], [[['allocate', { days: 2 }]], []], body)
  }
  for (const body of ['{"name": "allocate"}', '{"name": "allocate", "arguments": null}']) {
    t.deepEqual(callsOf(parsed(t, 'json', `${json(body)}<|done|>`).message), [['allocate', {}]])
  }
})

test('a Python call may be any Python', (t) => {
  const reply = `<call>[get_weather(city='it\\'s \\x41', exact=True, tags=['a', None,], filter={'k': """x"y\nz"""},), allocate()]</call><|done|>`
  const values = { city: "it's A", exact: true, tags: ['a', null], filter: { k: 'x"y\nz' } }
  t.deepEqual(callsOf(parsed(t, 'python', reply).message), [
    ['get_weather', values],
    ['allocate', {}],
  ])
})

test("an argument between tags gets its type from the tool's schema", (t) => {
  const properties = {
    text: { type: 'string' },
    count: { type: 'integer' },
    either: { anyOf: [{ type: 'string' }, { type: 'integer' }] },
    optional: { type: ['string', 'null'] },
    choice: { enum: ['1', '2'] },
    referred: { $ref: '#/$defs/code' },
  }
  const tools = [
    { name: 'allocate', input_schema: { type: 'object', properties, $defs: { code: { type: 'string' } } } },
  ]
  for (const [key, text, expected] of [
    ['text', '0417', '"0417"'],
    ['text', '12', '"12"'],
    ['text', ' a\n\n', '" a\\n\\n"'],
    ['text', 'x</arg>y', '"x</arg>y"'],
    ['count', '0417', '417'],
    ['count', '12345678901234567891', '12345678901234567891'],
    ['count', 'many', '"many"'],
    ['either', '0417', '"0417"'],
    ['either', '417', '417'],
    ['optional', 'None', 'null'],
    ['optional', 'true', '"true"'],
    ['choice', '1', '"1"'],
    ['referred', '7', '"7"'],
    ['unlisted', "[True, 'a']", '[true, "a"]'],
    ['unlisted', '0417', '"0417"'],
  ]) {
    t.is(
      parsed(t, 'tags', tags(key, text), { tools }).message.tool_calls[0].function.arguments,
      `{"${key}": ${expected}}`,
    )
  }
  const aiSdk = { allocate: tool({ inputSchema: z.object({ code: z.string() }) }) }
  t.deepEqual(callsOf(parsed(t, 'tags', tags('code', '12'), { tools: aiSdk }).message), [['allocate', { code: '12' }]])
})

test('long arguments stream, in every format', (t) => {
  const long = 'All work and no play. '.repeat(200).trim()
  for (const [format, reply] of Object.entries({
    json: json(`{"name": "allocate", "arguments": {"city": "${long}"}}`),
    tags: tags('city', long),
    python: `<call>[allocate(city='${long}')]</call>`,
    lateId: `<call>[{"name": "allocate", "arguments": {"city": "${long}"}, "id": "abcdefghi"}]`,
  })) {
    for (const tools of [TOOLS, undefined]) {
      const parser = MARKED.responseParser({ template: FORMATS[format], tools })
      const deltas = Array.from(ids(reply).subarray(0, 600)).flatMap((id) => parser.push(id))
      t.like(deltas[0].tool_calls[0], { index: 0, type: 'function', function: { name: 'allocate' } })
      t.true(gathered(deltas).tool_calls[0].function.arguments.length > 2000, format)
      t.true(deltas.length > 400, format)
    }
  }
})

test("a call keeps the model's id, though that comes after its arguments", (t) => {
  const reply =
    '<call>[{"name": "allocate", "arguments": {"days": 2}, "id": "abcdefghi"}, {"name": "allocate", "arguments": {}}]<|done|>'
  const calls = parsed(t, 'lateId', reply).message.tool_calls
  t.deepEqual([calls[0].id, calls[1].id.length], ['abcdefghi', 9])
})

test('reasoning that the prompt has opened is reasoning', (t) => {
  const options = { template: FORMATS.json, variables: { think: true } }
  const prompt = MARKED.encodeChat([QUESTION], { ...options, addGenerationPrompt: true })
  const expected = { role: 'assistant', reasoning_content: 'Hmm.', content: 'Yes.' }
  for (const more of [{ prompt }, { prompt: MARKED.decode(prompt) }, options]) {
    for (const reply of ['Hmm.\n</think>\n\nYes.<|done|>', '<think>\nHmm.\n</think>\n\nYes.<|done|>']) {
      t.deepEqual(parsed(t, 'json', reply, more).message, expected)
    }
  }
  t.deepEqual(parsed(t, 'json', 'Hmm.\n</think>\n\nYes.<|done|>').problems, [{ kind: 'strayMarker', text: '</think>' }])
})

test('a prefill is part of the message, however long it is', (t) => {
  const prefilled = (message, field = true) =>
    MARKED.encodeChat([QUESTION, { role: 'assistant', ...message }], {
      template: FORMATS.json,
      continueFinalMessage: field,
    })
  const long = 'So. '.repeat(400)
  t.is(
    parsed(t, 'json', ' is low.<|done|>', { prompt: prefilled({ content: `${long}The tide` }) }).message.content,
    `${long}The tide is low.`,
  )
  const thinking = prefilled({ content: '', reasoning_content: 'Let me' }, 'reasoning_content')
  t.like(parsed(t, 'json', ' see.\n</think>\n\nNo.<|done|>', { prompt: thinking }).message, {
    reasoning_content: 'Let me see.',
    content: 'No.',
  })
  const forced = ids('<|turn|>assistant\n<call>\n{"name": "allocate", "arguments":')
  t.deepEqual(callsOf(parsed(t, 'json', ' {"days": 1}}\n</call><|done|>', { prompt: forced }).message), [
    ['allocate', { days: 1 }],
  ])
  // An earlier answer is none.
  const over = ids('<|turn|>assistant\nOld.<|done|>\n<|turn|>user\nAnd?<|done|>\n')
  t.is(parsed(t, 'json', 'New.<|done|>', { prompt: over }).message.content, 'New.')
})

test('a marker that is spelled with ordinary tokens stays text, and in a string it is a marker', (t) => {
  const text = `<think>No</think> ${json('{"name": "allocate", "arguments": {}}')}<|done|> End.`
  const spelled = [...MARKED.encode(text), ...ids('<|done|>')]
  t.deepEqual(parsed(t, 'json', spelled), {
    message: { role: 'assistant', content: text },
    finishReason: 'stop',
    problems: [],
  })
  t.like(MARKED.parseResponse(text, { template: FORMATS.json }), {
    message: { reasoning_content: 'No' },
    finishReason: 'tool_calls',
  })
  const inValue = [
    ...ids('<call><tool=allocate>\n<arg=city>\n'),
    ...MARKED.encode('a\n</arg>\n</call>b'),
    ...ids('\n</arg>\n</call><|done|>'),
  ]
  t.deepEqual(callsOf(parsed(t, 'tags', inValue).message), [['allocate', { city: 'a\n</arg>\n</call>b' }]])
})

test("Llama's calls have no marker, so JSON is a call only if it is to one of the tools", (t) => {
  const llama = Tokenizer.fromPretrained('llama3')
  const read = (text, tools = TOOLS) => llama.parseResponse(llama.encode(text, TRUSTING), { tools })
  const call = '{"name": "allocate", "parameters": {"days": 2}}'
  for (const text of [
    '{"name": "Ada", "parameters": {}}',
    '{"name": "Ada", "age": 36}',
    '{"a": 1}',
    '{',
    `See: ${call}`,
  ]) {
    t.deepEqual(read(`${text}<|eot_id|>`), {
      message: { role: 'assistant', content: text },
      finishReason: 'stop',
      problems: [],
    })
  }
  t.is(read(`${call}<|eot_id|>`, []).message.content, call)
  t.is(read('{"name": "Ada"}<|eot_id|>', null).message.content, '{"name": "Ada"}')
  t.is(callsOf(read(`<|python_tag|>${call}; ${call}<|eom_id|>`).message).length, 2)
  const search = read('<|python_tag|>brave_search.call(query="tides")<|eom_id|>', null)
  t.deepEqual([callsOf(search.message), search.finishReason], [[['brave_search', { query: 'tides' }]], 'tool_calls'])
})

test('a format that is not understood is refused, with what to do', (t) => {
  const refusal = { code: 'ERR_CHAT_TEMPLATE', message: /does not understand.*responseTemplate.*tools: \[\]/ }
  t.throws(() => MARKED.responseParser({ template: FORMATS.hopeless, tools: TOOLS }), refusal)
  t.throws(() => MARKED.parseResponse('', { template: FORMATS.hopeless }), refusal)
  t.is(parsed(t, 'hopeless', 'Yes.<|done|>', { tools: [] }).message.content, 'Yes.')
  const listing = '{{ tools | tojson }}{% for m in messages %}{{ m.content }}<|done|>{% endfor %}'
  t.throws(() => MARKED.parseResponse('', { template: listing, tools: TOOLS }), {
    code: 'ERR_CHAT_TEMPLATE',
    message: /writes no calls/,
  })
  t.throws(() => MARKED.parseResponse('Hi'), { code: 'ERR_CHAT_TEMPLATE', message: /no chat template/ })
})
