// Messages and tools as each SDK holds them, beside the request that the real SDK sends.

import { spawnSync } from 'node:child_process'
import { symlinkSync } from 'node:fs'
import { join } from 'node:path'

import { AIMessage, ChatMessage, HumanMessage, SystemMessage, ToolMessage } from '@langchain/core/messages'
import { tool as langChainTool } from '@langchain/core/tools'
import { tool, zodSchema } from 'ai'
import ava from 'ava'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'

import { Tokenizer } from '../../dist/index.js'
import { outcome, realTemplates, ROLE_TOKENS, someText } from '../support/chats.ts'
import { ENTRY, ROOT } from '../support/child.ts'
import { failure, shown, warningsOf } from '../support/compare.ts'
import { tempFolder } from '../support/data.ts'
import { SENT, sentToOpenAi } from '../support/sdk-requests.ts'
import { SHAPES, someConversation } from '../support/sdk-shapes.ts'
import { seeded } from '../support/text.ts'

// Warnings, and the `fetch` of Gemini's SDK, belong to the whole process.
const test = ava.serial

const [hosted, llama, harmony, deepseek] = ['gpt-4o', 'llama3', 'o200k_harmony', 'deepseek_v3'].map((name) =>
  Tokenizer.fromPretrained(name),
)
const FIXED = { now: new Date(0), variables: ROLE_TOKENS }
const BIG = 'word '.repeat(5000)

/** It shows all of a message that a model could be shown, so two chats that it renders alike are the same. */
const WHOLE = `{{ tools | tojson if tools }}{% for m in messages %}
{{ [m.role, m.name or '', m.reasoning_content or '', m.content or '', m.tool_call_id or ''] | tojson }}
{% for c in m.tool_calls or [] %}{{ c.id }} {{ c.function.name }} {{ c.function.arguments }}{% endfor %}{% endfor %}`

const TEMPLATES = [WHOLE, ...Object.values(realTemplates())]

/** The estimate, and the text on each template. */
function results({ messages, ...options }) {
  const texts = [
    ...[llama, harmony, deepseek].map(
      (model) => () => model.decode(model.encodeChat(messages, { ...options, ...FIXED })),
    ),
    ...TEMPLATES.map((template) => () => llama.applyChatTemplate(messages, { ...options, ...FIXED, template })),
  ]
  return [hosted.countChat(messages, options), ...texts.map(outcome)]
}

for (const [name, shape] of Object.entries(SHAPES)) {
  test(`${name}: a conversation gives what its SDK's request gives, and what it gives in any other shape`, async (t) => {
    const random = seeded(27)
    await warningsOf(async () => {
      for (let round = 0; round < 25; round++) {
        // LangChain keeps reasoning, but does not send it back.
        const chat = someConversation(random, () => `a${someText(random)}z`, { reasoning: name !== 'langChain' })
        const own = shape(chat)
        t.deepEqual(results(own), results(await SENT[name](own)), shown(chat))
        // It also sends an empty text beside calls, where the others send null.
        const usual = SHAPES.chatCompletions(chat)
        if (name === 'langChain') for (const message of usual.messages) message.content ??= ''
        t.deepEqual(results(own), results(usual), shown(chat))
      }
    })
  })
}

test("the AI SDK's messages give the estimate of its requests to both of OpenAI's APIs", async (t) => {
  const random = seeded(4)
  const count = ({ messages, ...options }) => hosted.countChat(messages, options)
  for (let round = 0; round < 20; round++) {
    const own = SHAPES.modelMessages(someConversation(random, () => `a${someText(random)}z`, { reasoning: false }))
    for (const send of Object.values(sentToOpenAi)) t.is(count(own), count(await send(own)))
  }
})

const HI = { role: 'user', content: 'Hi' }
const whole = ({ messages, ...options }) => llama.applyChatTemplate(messages, { ...options, template: WHOLE })
const rendered = (messages, options) => whole({ messages, ...options })

test('schemas of Zod 3 and 4 become what each SDK sends', async (t) => {
  const schemaOf = (zod) =>
    zod
      .object({
        port: zod.string().min(2).max(30).describe('A port.'),
        days: zod.number().int().positive().max(9).default(3),
        unit: zod.enum(['m', 'ft']).optional().describe('Of the height.'),
        note: zod.string().nullable(),
        link: zod.string().url().nullable().optional(),
        trimmed: zod.string().transform((text) => text.trim()),
        rows: zod.array(zod.object({ isHigh: zod.boolean() }).describe('A row.')).min(1),
        none: zod.object({}),
      })
      .describe('All of it.')
  const open = z.object({
    any: z.looseObject({ a: z.int() }),
    map: z.record(z.string(), z.union([z.number(), z.null()])),
  })
  for (const schema of [schemaOf(z), schemaOf(z3), open]) {
    const ofAiSdk = { messages: [HI], tools: { tide: tool({ description: 'Tides.', inputSchema: schema }) } }
    t.is(whole(ofAiSdk), whole(await SENT.modelMessages(ofAiSdk)))
    t.is(
      whole(ofAiSdk),
      rendered([HI], { tools: { tide: tool({ description: 'Tides.', inputSchema: zodSchema(schema) }) } }),
    )
    const ofLangChain = {
      messages: [HI],
      tools: [langChainTool(() => '', { name: 'tide', description: 'Tides.', schema })],
    }
    t.is(whole(ofLangChain), whole(await SENT.langChain(ofLangChain)))
  }
  const noSchema = { messages: [HI], tools: [langChainTool(() => '', { name: 'tide' })] }
  t.is(whole(noSchema), whole(await SENT.langChain(noSchema)))
  t.throws(
    () =>
      hosted.countChat([HI], {
        tools: { tide: tool({ inputSchema: z3.object({ at: z3.map(z3.string(), z3.string()) }) }) },
      }),
    failure('ERR_INVALID_ARGUMENT', /tools\["tide"\].*ZodMap.*zodSchema/),
  )
})

test("the AI SDK's rarer parts give what it sends for them", async (t) => {
  const call = (id) => ({ type: 'tool-call', toolCallId: id, toolName: 'f', input: {} })
  const outputs = [
    { type: 'error-text', value: 'No.' },
    { type: 'error-json', value: { code: 5 } },
    { type: 'json', value: 'quoted' },
    { type: 'json', value: null },
    { type: 'execution-denied' },
    { type: 'execution-denied', reason: 'Too dear.' },
    { type: 'content', value: [{ type: 'text', text: 'One.' }] },
  ]
  const file = { type: 'file', mediaType: 'text/plain', data: new TextEncoder().encode('Tide tables é') }
  const model = [
    { role: 'system', content: 'Be brief.' },
    { role: 'user', content: [{ type: 'text', text: 'Read:' }, file] },
    {
      role: 'assistant',
      content: [{ type: 'text', text: 'I ' }, { type: 'text', text: 'see.' }, ...outputs.map((_, at) => call(`${at}`))],
    },
    {
      role: 'tool',
      content: outputs.map((output, at) => ({ type: 'tool-result', toolCallId: `${at}`, toolName: 'f', output })),
    },
  ]
  t.is(rendered(model), whole(await SENT.modelMessages({ messages: model })))

  const part = (toolCallId, state, more) => ({ type: 'tool-f', toolCallId, state, input: { a: 1 }, ...more })
  const parts = [
    { type: 'source-url', sourceId: '1', url: 'https://example.com' },
    { type: 'data-progress', data: { done: 'half' } },
    part('1', 'output-error', { errorText: 'No.' }),
    part('2', 'output-denied', { approval: { id: 'a', approved: false, reason: 'Too dear.' } }),
    part('3', 'output-available', { output: null }),
    { type: 'text', text: 'After the calls.' },
    { type: 'step-start' },
    { type: 'step-start' },
    { type: 'text', text: 'Done.' },
  ]
  const ui = [
    {
      id: '0',
      role: 'system',
      parts: [
        { type: 'text', text: 'Be ' },
        { type: 'text', text: 'brief.' },
      ],
    },
    { id: '1', role: 'user', metadata: { sent: 'today' }, parts: [{ type: 'text', text: 'Go.' }] },
    { id: '2', role: 'assistant', parts },
  ]
  t.is(rendered(ui, { strict: true }), whole(await SENT.uiMessages({ messages: ui })))
})

test("LangChain's messages give the same in each form that it stores them in", async (t) => {
  const calls = [{ id: '1', name: 'f', args: { a: 1 } }]
  const named = new HumanMessage('Hi')
  named.name = 'ann'
  const messages = [
    new SystemMessage('Be brief.'),
    new HumanMessage({ content: 'Tide?', name: 'bob', id: 'm1' }),
    new AIMessage({
      content: [
        { type: 'text', text: 'Wait.' },
        { type: 'tool_use', id: '1', name: 'f', input: { a: 1 } },
      ],
      tool_calls: calls,
    }),
    new ToolMessage({
      content: 'Six.',
      tool_call_id: '1',
      name: 'f',
      artifact: { raw: 'not sent' },
      status: 'success',
    }),
    new ChatMessage('Good.', 'assistant'),
  ]
  const text = ({ messages: all }) =>
    llama.applyChatTemplate(all, {
      template: WHOLE.replace(
        "m.content or ''",
        "m.content if m.content is string else m.content[0].text if m.content else ''",
      ),
      strict: true,
    })
  const expected = text(await SENT.langChain({ messages }))
  for (const form of [(one) => one, (one) => JSON.parse(JSON.stringify(one)), (one) => one.toDict()]) {
    t.is(text({ messages: messages.map(form) }), expected)
  }
  for (const like of [
    [named],
    [
      ['system', 'Be brief.'],
      ['human', 'Hi'],
      ['ai', 'Hello.'],
      ['user', 'Bye'],
    ],
    [
      { role: 'human', content: 'Hi' },
      { role: 'ai', content: '', tool_calls: calls },
      { type: 'tool', content: 'Six.', tool_call_id: '1' },
    ],
  ]) {
    t.is(rendered(like), whole(await SENT.langChain({ messages: like })))
  }
})

test('a long text counts wherever it is', (t) => {
  const text = { type: 'text', text: BIG }
  for (const message of [
    {
      role: 'tool',
      content: [{ type: 'tool-result', toolCallId: '1', toolName: 'f', output: { type: 'text', value: BIG } }],
    },
    { role: 'tool', content: [{ type: 'tool-result', toolCallId: '1', toolName: 'f', result: { rows: BIG } }] },
    { role: 'tool', content: [{ row: BIG }] },
    { role: 'tool', content: [{ type: 'file', path: BIG }] },
    { role: 'user', content: [{ type: 'tool_result', tool_use_id: '1', content: BIG }] },
    {
      role: 'user',
      content: [
        {
          type: 'tool_result',
          tool_use_id: '1',
          content: [{ type: 'search_result', source: 's', title: 't', content: [text] }],
        },
      ],
    },
    { role: 'user', content: [{ type: 'document', source: { type: 'text', media_type: 'text/plain', data: BIG } }] },
    { role: 'user', parts: [text] },
    { parts: [{ text: BIG }] },
    { role: 'model', parts: [{ executableCode: { code: BIG, language: 'PYTHON' } }] },
    { role: 'user', parts: [{ function_response: { name: 'f', response: { result: BIG } } }] },
    { role: 'assistant', content: null, refusal: BIG },
    { role: 'assistant', tool_calls: [{ id: '1', type: 'custom', custom: { name: 'f', input: BIG } }] },
    {
      id: '1',
      role: 'assistant',
      content: '',
      parts: [
        {
          type: 'tool-invocation',
          toolInvocation: { state: 'result', toolCallId: '1', toolName: 'f', args: {}, result: BIG },
        },
      ],
    },
    { type: 'function_call', call_id: '1', name: 'f', arguments: JSON.stringify({ text: BIG }) },
    { type: 'custom_tool_call_output', call_id: '1', output: [{ type: 'input_text', text: BIG }] },
    { type: 'mcp_call', id: '1', server_label: 's', name: 'f', arguments: '{}', output: BIG },
    new HumanMessage(BIG),
  ]) {
    for (const model of [hosted, llama]) {
      t.true(model.countChat([HI, message], { strict: true }) > 5000, shown(message))
      t.deepEqual(model.fitChat([HI, message, HI], { maxTokens: 4000 }), [HI])
    }
  }
  const schema = { type: 'object', properties: { a: { type: 'string', description: BIG } } }
  for (const options of [
    { tools: [{ name: 'f', input_schema: schema }] },
    { functions: [{ name: 'f', parameters: schema }] },
    { system: [text] },
    { system: new SystemMessage(BIG) },
    { system: [{ role: 'system', content: BIG }] },
  ]) {
    for (const model of [hosted, llama])
      t.true(model.countChat([HI], { ...options, strict: true }) > 5000, shown(options))
  }
})

test("Gemini's results with no id answer the calls of their function in order", (t) => {
  const call = (name, at) => ({ functionCall: { name, args: { at } } })
  const result = (name, output) => ({ functionResponse: { name, response: { output } } })
  const text = rendered([
    { role: 'model', parts: [call('f', 1), call('g', 2), call('f', 3)] },
    { role: 'user', parts: [result('g', 'two'), result('f', 'one'), result('f', 'three')] },
  ])
  const idOf = (at) => text.match(new RegExp(`(\\w{9}) \\w \\{"at":${at}`))[1]
  t.deepEqual(
    [...text.matchAll(/"(\w+)", "(\w{9})"\]/g)].map((found) => found.slice(1)),
    [
      ['two', idOf(2)],
      ['one', idOf(1)],
      ['three', idOf(3)],
    ],
  )
  t.is(new Set([1, 2, 3].map(idOf)).size, 3)
})

test('each way to force a tool costs the same', (t) => {
  const count = (toolChoice) => hosted.countChat([HI], { tools: [{ name: 'tide' }], toolChoice })
  for (const choice of [
    { type: 'function', name: 'tide' },
    { type: 'tool', name: 'tide' },
    { type: 'tool', toolName: 'tide' },
  ]) {
    t.is(count(choice), count({ type: 'function', function: { name: 'tide' } }))
  }
  t.deepEqual([count({ type: 'auto' }), count({ type: 'none' })], [count('auto'), count('none')])
})

test('a malformed message gets an error that names its place', async (t) => {
  for (const [message, place] of [
    ['Hi', /messages\[1\] must be an object, not "Hi"/],
    [{ content: 'Hi' }, /messages\[1\]\.role must be a string/],
    [{ type: 'message', content: 'Hi' }, /messages\[1\]\.role must be a string/],
    [{ type: 'function_call', call_id: '1', arguments: '{}' }, /messages\[1\]\.name must be a string/],
    [{ type: 'function_call_output', output: '' }, /messages\[1\]\.call_id must be a string/],
    [{ role: 'assistant', tool_calls: [null] }, /messages\[1\]\.tool_calls\[0\] must be an object/],
    [{ type: 'human', content: { text: 'Hi' } }, /messages\[1\]\.content must be a string or an array/],
  ]) {
    for (const model of [hosted, llama])
      t.throws(() => model.countChat([HI, message]), failure('ERR_INVALID_ARGUMENT', place))
  }
  // These have always been taken, so they throw only with `strict`.
  for (const [part, place] of [
    [null, /messages\[1\]\.content\[1\] must be an object/],
    [{ type: 'text', text: 5 }, /messages\[1\]\.content\[1\]\.text must be a string, not 5/],
    [{ type: 'tool_result', content: 'a' }, /messages\[1\]\.content\[1\]\.tool_use_id must be a string/],
  ]) {
    const messages = [HI, { role: 'user', content: [{ type: 'text', text: 'a' }, part] }]
    t.throws(() => hosted.countChat(messages, { strict: true }), failure('ERR_INVALID_ARGUMENT', place))
    const template = `{{ messages | tojson }}{# ${place.source} #}`
    t.regex((await warningsOf(() => llama.countChat(messages, { template })))[0], place)
  }
})

test("a provider's name before a model's is understood, and a model with no public tokenizer is explained", (t) => {
  t.deepEqual(
    Tokenizer.fromPretrained('openai/gpt-4o').encode('Tide?'),
    Tokenizer.fromPretrained('o200k_base').encode('Tide?'),
  )
  for (const name of [
    'claude-sonnet-4-5',
    'anthropic/claude-opus-4.1',
    'us.anthropic.claude-3-haiku',
    'gemini-2.5-pro',
    'models/gemini-3-pro',
  ]) {
    t.throws(
      () => Tokenizer.fromPretrained(name),
      failure('ERR_UNKNOWN_MODEL', /does not publish its tokenizer.*countTokens.*o200k_base/),
    )
  }
})

test("each SDK's own types compile under strict TypeScript, and fitChat gives them back", (t) => {
  const source = `
    import type Anthropic from '@anthropic-ai/sdk'
    import type { Content, ContentUnion, Tool as GeminiTool } from '@google/genai'
    import type { BaseMessage } from '@langchain/core/messages'
    import type { StructuredToolInterface } from '@langchain/core/tools'
    import type { ModelMessage, SystemModelMessage, ToolSet, UIMessage } from 'ai'
    import type OpenAI from 'openai'
    import { type ChatMessage, Tokenizer } from ${JSON.stringify(ENTRY)}

    const model = Tokenizer.fromPretrained('llama3')
    ${Object.entries({
      'OpenAI.ChatCompletionMessageParam': ['OpenAI.ChatCompletionTool[]', 'undefined'],
      'OpenAI.Responses.ResponseInputItem': ['OpenAI.Responses.Tool[]', 'string | null'],
      'OpenAI.Responses.ResponseOutputItem': ['undefined', 'undefined'],
      'Anthropic.MessageParam': ['Anthropic.ToolUnion[]', "Anthropic.MessageCreateParams['system']"],
      Content: ['GeminiTool[]', 'ContentUnion'],
      ModelMessage: ['ToolSet', 'SystemModelMessage[]'],
      UIMessage: ['ToolSet', 'string'],
      BaseMessage: ['StructuredToolInterface[]', 'BaseMessage'],
      ChatMessage: ['object[]', 'string'],
    })
      .map(
        ([message, [tools, system]], at) => `
        export function use${at}(messages: ${message}[], tools: ${tools}, system: ${system}): ${message}[] {
          model.continueChat(model.encodeChat(messages, { tools, system }), messages, { tools, system })
          void model.encodeChatAsync(messages, { tools, system })
          void model.encodeChatDetailedBatch([messages], { tools, system })
          return model.fitChat(messages, { tools, system, maxTokens: model.countChat(messages), drop: 'steps' })
        }`,
      )
      .join('\n')}
    model.countChat([['human', 'Hi'], { type: 'function_call_output', call_id: '1', output: '' }, { parts: [{ text: 'Hi' }] }])
    // @ts-expect-error A message is no string.
    model.countChat(['Hi'])`
  const cwd = tempFolder(t, { 'a.mts': source })
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'), 'junction')
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', 'a.mts']
  const { status, stdout } = spawnSync(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags], {
    cwd,
    encoding: 'utf8',
  })
  t.is(status, 0, stdout)
})
