// encodeChatDetailed: the assistant's mask where a template has no generation blocks, and the messages' spans.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { BYTES, markersIn, ROLE_TOKENS, someChat, wide } from '../support/chats.ts'
import { failure, shown } from '../support/compare.ts'
import { dataPath, dataTest, dataText, hasData } from '../support/data.ts'
import { seeded } from '../support/text.ts'

/** No token of it lies across the edge of a mask. */
const bytes = Tokenizer.fromDefinition(BYTES)
const llama = Tokenizer.fromPretrained('llama3')

/** The text of each run of ones. */
function masked(tokenizer, { ids, assistantMask }) {
  const runs = [...assistantMask.join('').matchAll(/1+/g)]
  return runs.map((run) => tokenizer.decode(ids.slice(run.index, run.index + run[0].length)))
}

const spanned = (tokenizer, { ids, messageSpans }) => messageSpans.map((span) => tokenizer.decode(ids.slice(...span)))

const TALK = ['Tide?', 'Six.', 'Moon?', 'Full.', 'Wind?', 'None.'].map((content, at) => ({
  role: at % 2 ? 'assistant' : 'user',
  content,
}))
const CALLING = [
  { role: 'system', content: 'Be brief.' },
  { role: 'user', content: 'Time?' },
  {
    role: 'assistant',
    content: null,
    tool_calls: [{ id: 'call00001', type: 'function', function: { name: 'now', arguments: { zone: 'Z' } } }],
  },
  { role: 'tool', tool_call_id: 'call00001', name: 'now', content: 'noon' },
  { role: 'assistant', content: 'Noon.' },
]

test('the built-in templates mask what the model generates, with its end-of-turn token', (t) => {
  for (const [name, expected] of Object.entries({
    llama3: ['{"name": "now", "parameters": {"zone": "Z"}}<|eot_id|>', 'Noon.<|eot_id|>'],
    deepseek_v3: [
      '<｜tool▁calls▁begin｜><｜tool▁call▁begin｜>function<｜tool▁sep｜>now\n```json\n{"zone": "Z"}\n```' +
        '<｜tool▁call▁end｜><｜tool▁calls▁end｜><｜end▁of▁sentence｜>',
      'Noon.<｜end▁of▁sentence｜>',
    ],
    o200k_harmony: [
      ' to=functions.now<|channel|>commentary json<|message|>{"zone": "Z"}<|call|>',
      '<|channel|>final<|message|>Noon.<|return|>',
    ],
  })) {
    const [tokenizer, options] = [Tokenizer.fromPretrained(name), { now: new Date(0) }]
    const detailed = tokenizer.encodeChatDetailed(CALLING, options)
    t.deepEqual(masked(tokenizer, detailed), expected)
    t.deepEqual(detailed.ids, tokenizer.encodeChat(CALLING, options))
    t.is(detailed.text, tokenizer.applyChatTemplate(CALLING, options))
  }
})

test("a message's span is its whole turn", (t) => {
  const turn = (role, text) => `<|start_header_id|>${role}<|end_header_id|>\n\n${text}<|eot_id|>`
  t.deepEqual(spanned(llama, llama.encodeChatDetailed(CALLING, { addGenerationPrompt: true })), [
    `<|begin_of_text|>${turn('system', 'Cutting Knowledge Date: December 2023\nToday Date: 26 Jul 2024\n\nBe brief.')}`,
    turn('user', 'Time?'),
    turn('assistant', '{"name": "now", "parameters": {"zone": "Z"}}'),
    turn('ipython', '"noon"'),
    turn('assistant', 'Noon.'),
  ])
})

dataTest("real models' masks: reasoning, calls, and a turn that the next one's token ends", (t) => {
  const model = (name) => Tokenizer.fromFile(dataPath(`models/huggingface/${name}`))
  const [qwen, gemma, llama2] = ['qwen3', 'gemma3', 'llama2'].map(model)
  const template = dataText('chat-templates/Qwen-Qwen3-0.6B.jinja')
  const thinking = CALLING.with(2, { ...CALLING[2], content: '' }).with(-1, { ...CALLING.at(-1), reasoning: 'Hm.' })
  t.deepEqual(masked(qwen, qwen.encodeChatDetailed(thinking, { template })), [
    '<tool_call>\n{"name": "now", "arguments": {"zone": "Z"}}\n</tool_call><|im_end|>',
    '<think>\nHm.\n</think>\n\nNoon.<|im_end|>',
  ])
  t.deepEqual(masked(qwen, qwen.encodeChatDetailed(TALK, { template, variables: { enable_thinking: false } })), [
    'Six.<|im_end|>',
    'Full.<|im_end|>',
    'None.<|im_end|>',
  ])
  t.deepEqual(masked(gemma, gemma.encodeChatDetailed(TALK.slice(0, 3))), ['Six.<end_of_turn>'])
  const bracketed =
    "{% for m in messages %}{{ '[INST] ' + m.content + ' [/INST]' if m.role == 'user' else ' ' + m.content + eos_token }}{% endfor %}"
  t.deepEqual(masked(llama2, llama2.encodeChatDetailed(TALK.slice(0, 3), { template: bracketed })), ['Six.</s>'])
  const glm = bytes.withSpecialTokens(['<|user|>', '<|assistant|>'])
  const open =
    "{% for m in messages %}<|{{ m.role }}|>{{ m.content }}{% endfor %}{{ '<|assistant|>' if add_generation_prompt }}"
  t.deepEqual(masked(glm, glm.encodeChatDetailed(TALK.slice(0, 4), { template: open })), ['Six.<|user|>', 'Full.'])
})

dataTest('around a result, the mask has the token that the model stops at, and none that the server writes', (t) => {
  const gemma = Tokenizer.fromFile(dataPath('models/gguf/gemma-4.gguf.gz'))
  const template = dataText('chat-templates/google-gemma-4.jinja')
  const call = '<|tool_call>call:now{zone:<|"|>Z<|"|>}<tool_call|><|tool_response>'
  for (const tokenizer of [gemma, bytes.withSpecialTokens(markersIn([`<|turn><turn|>${call}<tool_response|>`]))]) {
    for (const content of ['noon', '']) {
      const messages = CALLING.with(3, { ...CALLING[3], content })
      t.deepEqual(masked(tokenizer, tokenizer.encodeChatDetailed(messages, { template })), [call, 'Noon.<turn|>'])
    }
    const withText = CALLING.with(2, { ...CALLING[2], content: 'Wait.' }).slice(0, 4)
    t.deepEqual(masked(tokenizer, tokenizer.encodeChatDetailed(withText, { template })), [call, 'Wait.<turn|>'])
  }
  const deepseek = Tokenizer.fromFile(dataPath('models/huggingface/deepseek-v3'))
  t.is(masked(deepseek, deepseek.encodeChatDetailed(CALLING)).at(-1), 'Noon.<｜end▁of▁sentence｜>')
})

/** What a message adds to the prompt before it, where a template only ever appends. */
function added(tokenizer, messages, at, options) {
  const render = (end, addGenerationPrompt) =>
    tokenizer.applyChatTemplate(messages.slice(0, end), { ...options, addGenerationPrompt })
  const [prompt, answered, whole] = [render(at, true), render(at + 1, false), render(messages.length, false)]
  // After a result there may be no generation prompt.
  const isPrompt = prompt !== render(at, false) || messages[at - 1].role === 'tool'
  const appends = isPrompt && answered.startsWith(prompt) && whole.startsWith(answered)
  return appends ? answered.slice(prompt.length) : undefined
}

dataTest('on every recorded template, the mask is what an answer adds to its prompt', (t) => {
  const { templates, rendered } = wide()
  const [faults, counts] = [[], { masked: 0, compared: 0, unknown: 0 }]
  for (const [name, template] of Object.entries(templates).filter(([, source]) => !source.includes('endgeneration'))) {
    const markers = markersIn(Object.values(rendered[name]))
    const [tokenizer, options] = [
      bytes.withSpecialTokens(markers),
      { template, variables: ROLE_TOKENS, now: new Date(0) },
    ]
    for (const messages of [TALK, CALLING]) {
      const answers = [...messages.keys()].filter((at) => messages[at].role === 'assistant')
      let expected, detailed
      try {
        expected = answers.map((at) => added(tokenizer, messages, at, options))
      } catch {
        continue
      }
      const fault = (what) => faults.push(`${name}: ${shown(what)}`)
      try {
        detailed = tokenizer.encodeChatDetailed(messages, options)
      } catch (error) {
        counts.unknown++
        if (expected.every(Boolean) || error.code !== 'ERR_CHAT_TEMPLATE') fault(error.message)
        continue
      }
      counts.masked++
      const [runs, spans] = [masked(tokenizer, detailed), spanned(tokenizer, detailed)]
      for (const [at, { role, content }] of messages.entries()) {
        if (!content || !detailed.text.includes(content)) continue
        if (runs.join().includes(content) !== (role === 'assistant')) fault([content, runs])
        if (!spans[at].includes(content)) fault([content, spans])
      }
      // The one writes a prompt that it is not asked for, and the other leaves out calls and their results.
      if (!expected.every(Boolean) || ['axolotl--command_a', 'xinference--glm4-0414'].includes(name)) continue
      counts.compared++
      // The mask ends at the end-of-turn token, which may be the first of the next turn.
      const fits = (text, at) => {
        const run = runs[at]?.trimEnd() ?? ''
        return run === text.trimEnd() || markers.some((marker) => run === text + marker)
      }
      if (runs.length !== expected.length || !expected.every(fits)) fault([runs, expected])
    }
  }
  t.log(counts)
  t.deepEqual(faults, [])
  t.true(counts.compared > Object.keys(templates).length / 2 && counts.unknown < 5, shown(counts))
})

const joiningTest = hasData('expected/chat-wide.json.gz') && 'mistral--v3' in wide().templates ? test : test.skip

joiningTest('messages that a template joins into one turn share its mask', (t) => {
  const options = { template: wide().templates['mistral--v3'], variables: ROLE_TOKENS }
  const tokenizer = bytes.withSpecialTokens(['<s>', '</s>', '[INST]', '[/INST]'])
  const detailed = tokenizer.encodeChatDetailed(
    [0, 2, 1, 3, 4, 5].map((at) => TALK[at]),
    options,
  )
  t.deepEqual(masked(tokenizer, detailed), ['Six.\n\nFull.</s>', 'None.</s>'])
})

test('a mask is never empty or guessed', (t) => {
  const detailed = (messages, options) => () => llama.encodeChatDetailed(messages, options)
  t.throws(detailed(TALK.slice(0, 1)), failure('ERR_CHAT_TEMPLATE', /would be empty.*no assistant/))
  t.throws(
    detailed(TALK, { template: 'a{% generation %}{% endgeneration %}' }),
    failure('ERR_CHAT_TEMPLATE', /would be empty.*generation block/),
  )
  t.throws(
    detailed(TALK, { template: "{{ messages | map(attribute='content') | join(' ') }}" }),
    failure('ERR_CHAT_TEMPLATE', /messages\[1\].*generation/),
  )
  t.throws(detailed(TALK, { continueFinalMessage: true }), failure('ERR_INVALID_ARGUMENT', /cannot go with/))
})

test('a batch gives what the chats give one by one, and names the one that fails', async (t) => {
  const random = seeded(8)
  const chats = Array.from({ length: 700 }, () => [...someChat(random)[0], ...TALK.slice(0, 2)])
  const options = { template: '{% for m in messages %}{{ m.role }}: {{ m.content }}<|eot_id|>{% endfor %}' }
  t.deepEqual(
    await llama.encodeChatDetailedBatch(chats, options),
    chats.map((chat) => llama.encodeChatDetailed(chat, options)),
  )
  t.deepEqual(await llama.encodeChatDetailedBatch([]), [])
  await t.throwsAsync(
    llama.encodeChatDetailedBatch(chats.with(300, TALK.slice(0, 1)), options),
    failure('ERR_CHAT_TEMPLATE', /^chats\[300\]: .*empty/),
  )
  await t.throwsAsync(
    llama.encodeChatDetailedBatch(chats.with(301, [{}]), options),
    failure('ERR_INVALID_ARGUMENT', /^chats\[301\]: messages\[0\]/),
  )
  await t.throwsAsync(llama.encodeChatDetailedBatch(chats, { ...options, signal: AbortSignal.abort() }), {
    name: 'AbortError',
  })
})
