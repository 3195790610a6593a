// The example server, run as a real program on 127.0.0.1.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'

import test from 'ava'
import OpenAI from 'openai'

import { Tokenizer } from '../../dist/index.js'
import { TRUSTING } from '../support/chats.ts'
import { ROOT } from '../support/child.ts'
import { difference } from '../support/compare.ts'
import { prose } from '../support/corpus.ts'
import { dataPath, dataText, tempFolder, testWith } from '../support/data.ts'
import { tiktoken } from '../support/reference.ts'
import { callsOf, TOOLS } from '../support/replies.ts'

/** Gives its address. */
async function start(t, ...args) {
  const server = spawn(process.execPath, ['-r', 'tsx/cjs', 'examples/server/server.ts', '0', ...args], { cwd: ROOT })
  t.teardown(() => server.kill())
  return String(await once(server.stdout, 'data')).trim()
}

test('it counts, encodes, decodes and fits a chat, and names what is wrong with a request', async (t) => {
  const url = await start(t)
  const post = (path, body) => fetch(url + path, { method: 'POST', body })

  for (const text of ['', prose(1, 3000).join('\n')]) {
    const ids = [...tiktoken('o200k_base').encode_ordinary(text)]
    t.deepEqual(await (await post('/count', text)).json(), { count: ids.length })
    t.is(difference(await (await post('/encode', text)).json(), ids), undefined)
    t.is(difference(await (await post('/decode', JSON.stringify(ids))).text(), text), undefined)
  }
  // Each message is its role, one word and a frame of 3, and the reply's frame is 3.
  const messages = ['system', 'user', 'assistant', 'user', 'assistant', 'user'].map((role) => ({ role, content: 'Hi' }))
  const fit = (maxTokens) => post('/fit', JSON.stringify({ messages, maxTokens }))
  t.deepEqual(await (await fit(30)).json(), { messages: messages.toSpliced(1, 2), count: 23 })
  t.deepEqual(
    [(await fit(5)).status, (await post('/fit', '{')).status, (await post('/fit', 'null')).status],
    [413, 400, 400],
  )

  const refused = await post('/decode', '999999')
  t.deepEqual([refused.status, (await refused.json()).code], [400, 'ERR_UNKNOWN_TOKEN_ID'])
  t.is((await post('/nowhere', '')).status, 404)
})

const LYON = '{"city": "Lyon", "code": "0417"}'
const NONE = '{"days": 2}'
const CALLS = [
  ['get_weather', { city: 'Lyon', code: '0417' }],
  ['allocate', { days: 2 }],
]
const THOUGHT = 'The user wants the weather.'

/** What each model samples: first calls, and after their results an answer. */
const REPLAYS = {
  'Qwen 3': {
    needs: 'models/huggingface/qwen3',
    calls: `<think>\n${THOUGHT}\n</think>\n\n<tool_call>\n{"name": "get_weather", "arguments": ${LYON}}\n</tool_call>\n<tool_call>\n{"name": "allocate", "arguments": ${NONE}}\n</tool_call><|im_end|>`,
    answer: '<think>\n\n</think>\n\nIt rains. Take a coat.<|im_end|>',
  },
  'Llama 3.1': {
    model: 'llama3',
    count: 1,
    reasons: false,
    calls: `<|python_tag|>{"name": "get_weather", "parameters": ${LYON}}<|eom_id|>`,
    answer: 'It rains. Take a coat.<|eot_id|>',
  },
  Mistral: {
    needs: 'models/huggingface/mistral-v3',
    template: 'chat-templates/mistralai-Mistral-Nemo-Instruct-2407.jinja',
    reasons: false,
    calls: `[TOOL_CALLS] [{"name": "get_weather", "arguments": ${LYON}}, {"name": "allocate", "arguments": ${NONE}}]</s>`,
    answer: 'It rains. Take a coat.</s>',
  },
  DeepSeek: {
    needs: 'models/huggingface/deepseek-v3',
    template: 'chat-templates/deepseek-ai-DeepSeek-R1-Distill-Qwen-32B.jinja',
    calls: `${THOUGHT}\n</think>\n\n<｜tool▁calls▁begin｜><｜tool▁call▁begin｜>function<｜tool▁sep｜>get_weather\n\`\`\`json\n${LYON}\n\`\`\`<｜tool▁call▁end｜>\n<｜tool▁call▁begin｜>function<｜tool▁sep｜>allocate\n\`\`\`json\n${NONE}\n\`\`\`<｜tool▁call▁end｜><｜tool▁calls▁end｜><｜end▁of▁sentence｜>`,
    answer: '</think>\n\nIt rains. Take a coat.<｜end▁of▁sentence｜>',
  },
  'gpt-oss': {
    model: 'o200k_harmony',
    count: 1,
    calls: `<|channel|>analysis<|message|>${THOUGHT}<|end|><|start|>assistant<|channel|>commentary to=functions.get_weather <|constrain|>json<|message|>${LYON}<|call|>`,
    answer: '<|channel|>final<|message|>It rains. Take a coat.<|return|>',
  },
}

for (const [name, { needs, template, model, calls, answer, count = 2, reasons = true }] of Object.entries(REPLAYS)) {
  const run = needs ? testWith(needs) : test
  run(`OpenAI's client streams the reasoning and the calls of ${name}, and goes on with their results`, async (t) => {
    const config = template && { chat_template: dataText(template) }
    const tokenizer = needs ? Tokenizer.fromFile(dataPath(needs), { config }) : Tokenizer.fromPretrained(model)
    const path = join(tempFolder(t), 'model.lexmill')
    tokenizer.save(path)
    const url = await start(t, path, '__test__/support/replay.cjs')
    const { completions } = new OpenAI({ baseURL: `${url}/v1`, apiKey: 'none', maxRetries: 0 }).chat
    const replay = (text) => [...tokenizer.encode(text, { ...TRUSTING, continuation: true })]
    const messages = [{ role: 'user', content: 'Weather in Lyon?' }]

    const stream = completions.stream({
      model: name,
      messages,
      tools: TOOLS,
      replay: replay(calls),
      stream_options: { include_usage: true },
    })
    const deltas = []
    for await (const chunk of stream) deltas.push(...chunk.choices.map((choice) => choice.delta))
    const {
      choices: [choice],
      usage,
    } = await stream.finalChatCompletion()
    t.deepEqual(callsOf(choice.message), CALLS.slice(0, count))
    t.deepEqual(
      [choice.finish_reason, choice.message.content, usage.completion_tokens],
      ['tool_calls', null, replay(calls).length],
    )
    t.is(deltas.map((delta) => delta.reasoning_content ?? '').join(''), reasons ? THOUGHT : '')
    t.true(deltas.filter((delta) => delta.tool_calls).length >= Math.max(count, 2))

    const { role, content, tool_calls } = choice.message
    messages.push(
      { role, content, tool_calls },
      ...tool_calls.map(({ id }) => ({ role: 'tool', tool_call_id: id, content: 'Rain' })),
    )
    const next = async (more) =>
      (await completions.create({ model: name, messages, tools: TOOLS, replay: replay(answer), ...more })).choices[0]
    t.like(await next(), { finish_reason: 'stop', message: { content: 'It rains. Take a coat.' } })
    t.like(await next({ stop: ' Take' }), { finish_reason: 'stop', message: { content: 'It rains.' } })
    t.like(await next({ max_tokens: replay(answer).length - 2 }), {
      finish_reason: 'length',
      message: { content: 'It rains. Take a coat' },
    })
    await t.throwsAsync(next({ chat_template_kwargs: { bos_token: 'a' } }), { message: /^400 chat_template_kwargs/ })
  })
}
