// continueChat beside encodeChat of the whole chat, and encodeChatAsync.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { allTemplates, BYTES, markersIn, outcome, ROLE_TOKENS, wide } from '../support/chats.ts'
import { failure, shown } from '../support/compare.ts'
import { dataPath, dataTest, dataText } from '../support/data.ts'
import { SHAPES, someConversation } from '../support/sdk-shapes.ts'
import { seeded } from '../support/text.ts'

const ROUNDS = Number(process.env.LEXMILL_TEST_ROUNDS ?? 1)
const [llama, harmony, deepseek] = ['llama3', 'o200k_harmony', 'deepseek_v3'].map((name) =>
  Tokenizer.fromPretrained(name),
)

// Many of these chats lose something, which other tests are about.
process.removeAllListeners('warning')

const user = (content) => ({ role: 'user', content })
const assistant = (content) => ({ role: 'assistant', content })
const CALL = {
  role: 'assistant',
  tool_calls: [{ id: 'call00001', type: 'function', function: { name: 'tide', arguments: { port: 'Oban' } } }],
}
const RESULT = { role: 'tool', tool_call_id: 'call00001', name: 'tide', content: 'Six.' }
const ids = (tokenizer, text) => [...tokenizer.encode(text, { parseSpecialTokens: true, addSpecialTokens: false })]

/**
 * Tries each place in a chat where the model has stopped, with the ids of the whole up to there: so on that chat the
 * template rewrites nothing. They end with the last id of the assistant's mask, or just before it.
 */
function tryEachStop(tokenizer, messages, options, counts) {
  const faults = []
  for (const [at, message] of messages.entries()) {
    const next = messages.findIndex((other, index) => index > at && other.role === 'assistant')
    const end = next === -1 ? messages.length : next
    if (message.role !== 'assistant' || end === at + 1) continue
    const whole = outcome(() =>
      tokenizer.encodeChatDetailed(messages.slice(0, end), { ...options, addGenerationPrompt: true }),
    )
    if (typeof whole === 'string') continue
    if (message.tool_calls && !whole.text.includes(message.tool_calls[0].function.arguments.match(/mark\d+x/)[0]))
      continue
    const [from, to] = whole.messageSpans[at + 1]
    const stop = whole.assistantMask.lastIndexOf(1, from < to ? from : undefined) + 1
    if (stop < 2) continue
    for (const sampled of [stop, stop - 1]) {
      const found = outcome(() =>
        tokenizer.continueChat(whole.ids.slice(0, sampled), messages.slice(at + 1, end), options),
      )
      counts[typeof found === 'string' ? 'thrown' : 'continued']++
      if (typeof found === 'string' || `${found}` === `${whole.ids}`) continue
      const tail = (all) => tokenizer.decode(all.slice(sampled - 12, sampled + 30))
      faults.push(`${shown(tail(found))} instead of ${shown(tail(whole.ids))}`)
    }
  }
  return faults
}

function someMessages(random) {
  let count = 0
  const chat = someConversation(random, () => `mark${count++}x`)
  const { messages, tools } = SHAPES.chatCompletions(chat)
  const names = new Map(
    messages.flatMap((message) => message.tool_calls ?? []).map((call) => [call.id, call.function.name]),
  )
  // A model makes the calls that its format has room for, and says nothing after them.
  const sampled = messages.map((message) =>
    message.tool_calls ? { ...message, content: '', tool_calls: message.tool_calls.slice(0, 1) } : message,
  )
  const answered = sampled.filter((message, at) => message.role !== 'tool' || sampled[at - 1].role !== 'tool')
  const named = answered.map((message) =>
    message.role === 'tool' ? { ...message, name: names.get(message.tool_call_id) } : message,
  )
  return [named, { tools, now: new Date(0) }]
}

test('with the built-in templates it equals encodeChat of the whole', (t) => {
  const random = seeded(27)
  const counts = { continued: 0, thrown: 0 }
  for (let round = 0; round < 60 * ROUNDS; round++) {
    for (const tokenizer of [llama, harmony, deepseek])
      t.deepEqual(tryEachStop(tokenizer, ...someMessages(random), counts), [])
  }
  t.true(counts.continued > 400 && counts.thrown === 0, shown(counts))
})

dataTest('on every recorded template it equals encodeChat of the whole, or throws', (t) => {
  const random = seeded(27)
  const bytes = Tokenizer.fromDefinition(BYTES)
  const counts = { continued: 0, thrown: 0 }
  const faults = new Set()
  const { rendered } = wide()
  for (const [name, template] of Object.entries(allTemplates()).filter(([name]) => name in rendered)) {
    const tokenizer = bytes.withSpecialTokens(markersIn(Object.values(rendered[name])))
    // A generation block may end anywhere, and the test needs the token that the model stops at.
    const unmarked = template.replace(/(\{%-?\s*)generation/g, '$1if true').replaceAll('endgeneration', 'endif')
    for (let round = 0; round < 6 * ROUNDS; round++) {
      const [messages, options] = someMessages(random)
      const found = tryEachStop(tokenizer, messages, { ...options, template: unmarked, variables: ROLE_TOKENS }, counts)
      if (found.length > 0 && ![...faults].some((fault) => fault.startsWith(name))) faults.add(`${name}: ${found[0]}`)
    }
  }
  t.log(counts)
  t.deepEqual([...faults], [])
  t.true(counts.continued > 2 * counts.thrown, shown(counts))
})

test('the sampled ids stay as they are, however they are cut and whichever token they stop at', (t) => {
  const next =
    '<|start_header_id|>user<|end_header_id|>\n\nMoon?<|eot_id|><|start_header_id|>assistant<|end_header_id|>\n\n'
  const prompt = [
    ...llama.encodeChat([user('Tide?')], { addGenerationPrompt: true }),
    ...ids(llama, 'S'),
    ...ids(llama, 'ix'),
  ]
  for (const [ending, closing] of [
    ['<|eot_id|>', ''],
    ['<|eom_id|>', ''],
    ['<|end_of_text|>', ''],
    ['', '<|eot_id|>'],
    ['<|python_tag|>', '<|eot_id|>'],
  ]) {
    const sampled = [...prompt, ...ids(llama, ending)]
    t.deepEqual([...llama.continueChat(sampled, [user('Moon?')])], [...sampled, ...ids(llama, closing + next)], ending)
  }
  const answered = ids(
    harmony,
    '<|start|>assistant<|channel|>analysis<|message|>Hm.<|end|><|start|>assistant<|channel|>final<|message|>Six.<|return|>',
  )
  t.deepEqual(
    [...harmony.continueChat(answered, [user('Moon?')], { addGenerationPrompt: false })],
    [...answered, ...ids(harmony, '<|start|>user<|message|>Moon?<|end|>')],
  )
  t.false(llama.continueChat(prompt, [user('<|python_tag|>')]).includes(ids(llama, '<|python_tag|>')[0]))
})

test('the new messages may have any shape, and several results may come at once', (t) => {
  const calls = ['a', 'b'].map((id) => ({ id, name: `tool_${id}`, input: {}, result: `From ${id}.` }))
  const chat = { turns: [{ user: ['Tide?'], steps: [{ calls }] }] }
  const whole = harmony.encodeChat(SHAPES.chatCompletions(chat).messages, { addGenerationPrompt: true })
  const sampled = whole.slice(0, whole.lastIndexOf(ids(harmony, '<|call|>')[0]) + 1)
  for (const shape of [SHAPES.gemini, SHAPES.modelMessages])
    t.deepEqual(harmony.continueChat(sampled, shape(chat).messages.slice(2)), whole)
})

test('where the next prompt cannot be known, it throws', (t) => {
  const each = (body) => `{% for m in messages %}${body}{% endfor %}`
  const continuing =
    (template, options, messages = [user('Moon?')]) =>
    () =>
      llama.continueChat([1], messages, { ...options, template })
  const switched = `${each('{{ m.content }}<|eot_id|>')}{{ 'Quick:' if messages[0].role == 'system' and '/quick' in messages[0].content }}`
  for (const [call, reason] of [
    [continuing(each('{{ loop.index }}. {{ m.content }}<|eot_id|>')), /depends on the earlier messages/],
    [
      continuing(each('{{ tools | tojson if loop.last }}{{ m.content }}<|eot_id|>'), { tools: [{ name: 'f' }] }),
      /or the tools/,
    ],
    [continuing(each('{{ m.role }}: {{ m.content }}\n')), /does not end a turn with a control token/],
    [continuing(switched), /earlier system message says "\/quick": pass that message as `system`/],
    [
      () => deepseek.continueChat([1], [user('Moon?'), { role: 'system', content: 'Be brief.' }]),
      /after the sampled turn/,
    ],
    [() => harmony.continueChat([1], [{ ...RESULT, name: undefined }]), /give each result a `name`/],
  ]) {
    t.throws(call, failure('ERR_CHAT_TEMPLATE', reason))
  }
  t.is(llama.decode(continuing(switched, { system: 'Be /quick.' })()), '"<|eot_id|>Moon?<|eot_id|>Quick:')
  for (const [sampled, messages] of [
    [[1], []],
    [[1], [CALL, RESULT]],
    [[], [RESULT]],
    ['text', [RESULT]],
  ]) {
    t.throws(() => llama.continueChat(sampled, messages), failure('ERR_INVALID_ARGUMENT'))
  }
})

test("a turn that the next one's token ends goes on with that kind of message only", (t) => {
  const glm = Tokenizer.fromDefinition(BYTES).withSpecialTokens(['<|user|>', '<|assistant|>', '<|tool|>'])
  const template =
    "{% for m in messages %}<|{{ m.role }}|>{{ m.content }}{{ m.tool_calls | tojson if m.tool_calls }}{% endfor %}{{ '<|assistant|>' if add_generation_prompt }}"
  const continued = (sampled, message) => glm.decode(glm.continueChat(ids(glm, sampled), [message], { template }))
  for (const sampled of ['Six.<|user|>', 'Six.'])
    t.is(continued(sampled, user('Moon?')), 'Six.<|user|>Moon?<|assistant|>')
  t.throws(() => continued('Six.<|user|>', RESULT), failure('ERR_CHAT_TEMPLATE', /another kind of message/))
})

dataTest('real models go on after a call, and keep the reasoning that their template would drop', (t) => {
  const qwen = Tokenizer.fromFile(dataPath('models/huggingface/qwen3'))
  const thought = [
    ...qwen.encodeChat([user('Tide?')], { addGenerationPrompt: true }),
    ...ids(qwen, '<think>\nHm.\n</think>\n\nSix.<|im_end|>'),
  ]
  t.deepEqual(
    [...qwen.continueChat(thought, [user('Moon?')])],
    [...thought, ...ids(qwen, '\n<|im_start|>user\nMoon?<|im_end|>\n<|im_start|>assistant\n')],
  )

  const gemma = Tokenizer.fromFile(dataPath('models/gguf/gemma-4.gguf.gz'))
  const options = { template: dataText('chat-templates/google-gemma-4.jinja'), addGenerationPrompt: true }
  const called = [
    ...gemma.encodeChat([user('Tide?')], options),
    ...ids(gemma, '<|tool_call>call:tide{port:<|"|>Oban<|"|>}<tool_call|><|tool_response>'),
  ]
  t.deepEqual(
    [...gemma.continueChat(called, [RESULT], options)],
    [...gemma.encodeChat([user('Tide?'), CALL, RESULT], options)],
  )
})

test('encodeChatAsync gives the ids of encodeChat, for the messages as they were', async (t) => {
  const messages = [user('Tide? '.repeat(99)), CALL, RESULT, assistant('Six.')]
  const expected = llama.encodeChat(messages)
  const promise = llama.encodeChatAsync(messages)
  messages.pop()
  t.deepEqual(await promise, expected)
  await t.throwsAsync(llama.encodeChatAsync([{}]), failure('ERR_INVALID_ARGUMENT', /messages\[0\]/))
  const aborting = new AbortController()
  const aborted = llama.encodeChatAsync(messages, { signal: aborting.signal })
  aborting.abort()
  await t.throwsAsync(aborted, { name: 'AbortError' })
})
