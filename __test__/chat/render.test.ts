// Rendering chats: the recorded ones, Python's ways, the built-in templates and the limits.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { wide } from '../support/chats.ts'
import { failure } from '../support/compare.ts'
import { dataJson, dataPath, dataTest, dataText, tempFolder } from '../support/data.ts'

const plain = Tokenizer.fromPretrained('cl100k_base')
const HI = [{ role: 'user', content: 'Hi' }]
const render = (template, variables = {}, options = {}) =>
  plain.applyChatTemplate(HI, { template, variables, ...options })

dataTest('every recorded chat renders as in transformers, and is refused where it is refused there', (t) => {
  const { now, variables, chats, rendered } = dataJson('expected/chat.json.gz')
  for (const [name, texts] of Object.entries(rendered)) {
    const template = dataText(`chat-templates/${name}`)
    for (const [at, { messages, ...options }] of chats.entries()) {
      const run = () =>
        plain.applyChatTemplate(messages, { ...options, template, variables, verbatim: true, now: new Date(now) })
      if (texts[at] === null) t.throws(run, failure('ERR_CHAT_TEMPLATE', /refuses|at line \d+/), `${name} ${at}`)
      else t.is(run(), texts[at], `${name} ${at}`)
    }
  }
})

dataTest("the built-in templates give what the models' own give", (t) => {
  const { now, chats } = dataJson('expected/chat.json.gz')
  const llama = Tokenizer.fromPretrained('llama3')
  const harmony = Tokenizer.fromPretrained('o200k_harmony')
  const deepseek = [
    Tokenizer.fromPretrained('deepseek_v3'),
    Tokenizer.fromFile(dataPath('models/huggingface/deepseek-v3')),
  ]
  for (const [at, { messages, ...rest }] of chats.entries()) {
    const options = { ...rest, now: new Date(now) }
    for (const variables of [
      {},
      { tools_in_user_message: false, date_string: 'today' },
      { builtin_tools: ['search'] },
    ]) {
      const template = dataText('chat-templates/meta-llama-Llama-3.1-8B-Instruct.jinja')
      const expected = llama.applyChatTemplate(messages, { ...options, variables, template })
      t.is(llama.applyChatTemplate(messages, { ...options, variables }), expected)
    }
    const template = dataText('chat-templates/openai-gpt-oss-120b.jinja')
    // That copy of the template chooses the channel for the model.
    const expected = harmony.applyChatTemplate(messages, { ...options, template })
    t.is(harmony.applyChatTemplate(messages, options), expected.replace(/<\|channel\|>final<\|message\|>$/, ''))
    // DeepSeek's own drops a call that comes with content.
    if (at < 4) t.is(...deepseek.map((tokenizer) => tokenizer.applyChatTemplate(messages, options)))
  }
})

const CALLING = [
  { role: 'system', content: 'Be brief.' },
  { role: 'user', content: [{ type: 'text', text: 'Time?' }] },
  { role: 'assistant', content: null, tool_calls: [{ id: '1', function: { name: 'now', arguments: { zone: 'Z' } } }] },
  { role: 'tool', tool_call_id: '1', content: 'noon' },
  { role: 'assistant', content: 'Noon.' },
]

test('llama3 chats with no file', (t) => {
  const turn = (role, text) => `<|start_header_id|>${role}<|end_header_id|>\n\n${text}<|eot_id|>`
  const turns = [
    turn('system', 'Cutting Knowledge Date: December 2023\nToday Date: 26 Jul 2024\n\nBe brief.'),
    turn('user', 'Time?'),
    turn('assistant', '{"name": "now", "parameters": {"zone": "Z"}}'),
    turn('ipython', '"noon"'),
    turn('assistant', 'Noon.'),
  ]
  const llama = Tokenizer.fromPretrained('llama3')
  t.is(llama.applyChatTemplate(CALLING), `<|begin_of_text|>${turns.join('')}`)
  t.is(llama.withSpecialTokens(['<|new|>']).applyChatTemplate(CALLING), `<|begin_of_text|>${turns.join('')}`)
  t.regex(llama.applyChatTemplate(HI, { tools: [{ name: 'now' }] }), /ipython\n.*\{\n {4}"name": "now"\n\}\n\nHi/s)
})

test('deepseek_v3 chats with no file', (t) => {
  t.is(
    Tokenizer.fromPretrained('deepseek_v3').applyChatTemplate([...CALLING, ...HI], { addGenerationPrompt: true }),
    '<｜begin▁of▁sentence｜>Be brief.<｜User｜>Time?<｜Assistant｜><｜tool▁calls▁begin｜><｜tool▁call▁begin｜>function' +
      '<｜tool▁sep｜>now\n```json\n{"zone": "Z"}\n```<｜tool▁call▁end｜><｜tool▁calls▁end｜><｜end▁of▁sentence｜>' +
      '<｜tool▁outputs▁begin｜><｜tool▁output▁begin｜>noon<｜tool▁output▁end｜><｜tool▁outputs▁end｜>' +
      'Noon.<｜end▁of▁sentence｜><｜User｜>Hi<｜Assistant｜>',
  )
})

test('o200k_harmony chats with no file', (t) => {
  const properties = {
    zone: { type: 'string', enum: ['Z', 'A'], default: 'Z' },
    at: { type: 'array', items: { type: 'integer' } },
  }
  const tools = [
    {
      function: { name: 'now', description: 'The time.', parameters: { type: 'object', properties, required: ['at'] } },
    },
  ]
  const options = { tools, now: new Date(2025, 5, 28), variables: { reasoning_effort: 'high' } }
  t.is(
    Tokenizer.fromPretrained('o200k_harmony').applyChatTemplate(CALLING, options),
    '<|start|>system<|message|>You are ChatGPT, a large language model trained by OpenAI.\nKnowledge cutoff: 2024-06\n' +
      'Current date: 2025-06-28\n\nReasoning: high\n\n# Valid channels: analysis, commentary, final. Channel must be ' +
      "included for every message.\nCalls to these tools must go to the commentary channel: 'functions'.<|end|>" +
      '<|start|>developer<|message|># Instructions\n\nBe brief.\n\n# Tools\n\n## functions\n\nnamespace functions {\n\n' +
      '// The time.\ntype now = (_: {\nzone?: "Z" | "A", // default: Z\nat: number[],\n}) => any;\n\n' +
      '} // namespace functions<|end|><|start|>user<|message|>Time?<|end|>' +
      '<|start|>assistant to=functions.now<|channel|>commentary json<|message|>{"zone": "Z"}<|call|>' +
      '<|start|>functions.now to=assistant<|channel|>commentary<|message|>"noon"<|end|>' +
      '<|start|>assistant<|channel|>final<|message|>Noon.<|return|>',
  )
})

test("templates behave as in Python's Jinja", (t) => {
  const v = { z: 'é<\n', a: [1, 0.1 + 0.2, 1e-7, null, true], e: {} }
  for (const [template, expected] of [
    ['{{ v | tojson }}', '{"z": "é<\\n", "a": [1, 0.30000000000000004, 1e-07, null, true], "e": {}}'],
    ['{{ v }}', "{'z': 'é<\\n', 'a': [1, 0.30000000000000004, 1e-07, None, True], 'e': {}}"],
    ['{{ {"b": [], "a": [1]} | tojson(indent=1, sort_keys=true) }}', '{\n "a": [\n  1\n ],\n "b": []\n}'],
    ['{{ {1: "é🦊"} | tojson(ensure_ascii=true, separators=(",", ":")) }}', '{"1":"\\u00e9\\ud83e\\udd8a"}'],
    ['  {% if true %}\r\na\n  {% endif %}\nb\n', 'a\nb'],
    [
      '{% for i in range(9) %}{% if i == 1 %}{% continue %}{% elif i > 2 %}{% break %}{% endif %}{{ i }}{% endfor %}',
      '02',
    ],
    ['{%- generation -%} a {%- endgeneration %}{{ "{% generation %}" }}', 'a{% generation %}'],
    ['{{ "a\n\nb\n" | indent(2, first=true) }}', '  a\n\n  b\n'],
    ['{{ "é,b,c".rsplit(",", 1) }} {{ "é,b".find("b") }} {{ "\x1c a".strip() }}', "['é,b', 'c'] 2 a"],
    ['{{ none is iterable }} {{ "a" is sequence }} {{ nothing | length }} {{ tools }}', 'False True 0 None'],
    ['{{ 2 * 3 ** 2 }} {{ 2 * 1.5 }} {{ 2 * "ab" }} {{ [1] * 2 }} {{ (1,) ~ none }}', '18 3.0 abab [1, 1] (1,)None'],
    ['{% for x in [[1, [2]], 3] recursive %}{{ loop(x) if x is iterable else x }}{% endfor %}', '123'],
  ]) {
    t.is(render(template, { v }), expected, template)
  }
  const now = new Date(2024, 2, 5, 15, 4, 9)
  t.is(
    render('{{ strftime_now("%a %d %b %Y, %-d %B, %I:%M:%S %p, %j%%") }}', {}, { now }),
    'Tue 05 Mar 2024, 5 March, 03:04:09 PM, 065%',
  )
  t.is(render('{{ v }}', { v: 'a\ud83e \\ud83e' }), 'a\ufffd \\ud83e')
})

test("a model's templates are chosen by name, and see its special tokens", (t) => {
  const chat_template = ['default', 'tool_use', 'rag'].map((name) => ({ name, template: `{{ eos_token }}${name}` }))
  const added_tokens = [{ id: 1, content: '</s>', special: true }]
  const model = { type: 'WordLevel', vocab: { '?': 0, '</s>': 1 }, unk_token: '?' }
  const folder = tempFolder(t, {
    'tokenizer.json': JSON.stringify({ version: '1.0', added_tokens, model }),
    'tokenizer_config.json': JSON.stringify({ chat_template, eos_token: '</s>' }),
  })
  const tokenizer = Tokenizer.fromFile(folder)
  t.is(tokenizer.applyChatTemplate(HI), '</s>default')
  t.is(tokenizer.applyChatTemplate(HI, { tools: [{}] }), '</s>tool_use')
  t.is(tokenizer.applyChatTemplate(HI, { template: 'rag', variables: { eos_token: '.' } }), '.rag')
  t.throws(() => tokenizer.applyChatTemplate(HI, { template: 'rug' }), failure('ERR_CHAT_TEMPLATE', /"rug".*"rag"/))
})

test('a field that is null is left out', (t) => {
  t.is(
    plain.applyChatTemplate([{ role: 'assistant', content: null }], { template: '[{{ messages[0].content }}]' }),
    '[]',
  )
})

dataTest("models' own templates take what SDKs send", (t) => {
  const model = (name) => Tokenizer.fromFile(dataPath(`models/huggingface/${name}`))
  const answer = { role: 'assistant', content: 'Six.' }
  const llama = { template: dataText('chat-templates/meta-llama-Llama-3.1-8B-Instruct.jinja') }
  t.regex(plain.applyChatTemplate([...HI, { ...answer, tool_calls: null }], llama), /\n\nSix\.<\|eot_id\|>$/)
  const qwen = model('qwen3')
  t.regex(qwen.applyChatTemplate([...HI, { ...answer, reasoning: 'Moon.' }]), /<think>\nMoon\.\n<\/think>\n\nSix\./)
  t.is(model('gemma3').applyChatTemplate(HI, { template: '{{ boi_token }}' }), '<start_of_image>')
  const slicing = '{% set t = "<|im_start|>user hi" %}{{ t["<|im_start|>"|length:] }}'
  t.deepEqual([...qwen.encodeChat(HI, { template: slicing })], [872, 15588])
})

test('the final message can be continued', (t) => {
  const llama = Tokenizer.fromPretrained('llama3')
  const ending = (content) => [...HI, { role: 'assistant', content }]
  const options = { continueFinalMessage: true }
  const prompt = llama.applyChatTemplate(HI, { addGenerationPrompt: true })
  t.is(llama.applyChatTemplate(ending('It is '), options), `${prompt}It is`)
  t.is(
    llama.decode(llama.encodeChat(ending([{ type: 'text', text: 'It<|eot_id|>' }]), options)),
    `${prompt}It<|eot_id|>`,
  )
  t.not(llama.encodeChat(ending('It<|eot_id|>'), options).at(-1), 128009)
  for (const [messages, more, code, message] of [
    [ending('a'), { addGenerationPrompt: true }, 'ERR_INVALID_ARGUMENT', /set one of them/],
    [[], {}, 'ERR_INVALID_ARGUMENT', /no message/],
    [ending(null), {}, 'ERR_INVALID_ARGUMENT', /no text/],
    [ending([{ type: 'image' }]), { verbatim: true }, 'ERR_INVALID_ARGUMENT', /no text/],
    [ending('a'), { template: '{{ messages[0].content }}' }, 'ERR_CHAT_TEMPLATE', /drops or changes/],
    [[{ role: 'assistant', plan: 'a' }], { continueFinalMessage: 'plan' }, 'ERR_CHAT_TEMPLATE', /does not read/],
  ]) {
    t.throws(() => llama.applyChatTemplate(messages, { ...options, ...more }), failure(code, message))
  }
})

test("harmony makes a comment of each line of a tool's description", (t) => {
  const tools = [{ name: 'book', description: 'Books.\nTwice.' }]
  t.regex(
    Tokenizer.fromPretrained('o200k_harmony').applyChatTemplate(HI, { tools }),
    /\n\/\/ Books\.\n\/\/ Twice\.\ntype book/,
  )
})

test('a missing, broken or refusing template gives a clear error', (t) => {
  t.throws(() => plain.encodeChat(HI), failure('ERR_CHAT_TEMPLATE', /no chat template.*estimateChatTokens/))
  t.throws(() => render('\n{% if %}'), failure('ERR_CHAT_TEMPLATE', /not valid Jinja at line 2/))
  t.throws(() => render('{{ raise_exception("no thanks") }}'), failure('ERR_CHAT_TEMPLATE', /refuses.*no thanks/))
  t.throws(() => render('{% for tool in tools %}{% endfor %}'), failure('ERR_CHAT_TEMPLATE', /loop over none/))
  t.throws(() => render('{% include "other" %}'), failure('ERR_CHAT_TEMPLATE', /cannot use/))
})

test("a template's work is limited", (t) => {
  const repeat = (first, next) =>
    `{% set n = namespace(v=${first}) %}{% for i in range(9999) %}{% set n.v = ${next} %}{% endfor %}`
  for (const template of [
    '{% set r = range(99999) %}{% for a in r %}{% for b in r %}{% endfor %}{% endfor %}',
    `{% for a in range(99999) %}${'x'.repeat(9999)}{% endfor %}`,
    '{{ "x" * 10 ** 10 }}',
    '{{ [1] * 10 ** 10 }}',
    ...['n.v + n.v', 'n.v ~ n.v', 'n.v.replace("x", n.v)', '[n.v, n.v]', '[n.v]', 'n'].map((next) =>
      repeat('"xx"', next),
    ),
    // A chain that grows at its far end is never deep where it is weighed.
    ...['link', '[link]'].map(
      (next) =>
        '{% set first = namespace() %}{% set n = namespace(last=first) %}{% for i in range(99999) %}' +
        `{% set last = n.last %}{% set link = namespace() %}{% set last.next = ${next} %}{% set n.last = link %}{% endfor %}`,
    ),
    ...['loop', 'f'].map((link) => `{% macro f() %}{% endmacro %}${repeat(0, link)}`),
    '{{ range(99999) | join("x" * 999999) }}',
    '{{ "a\nb" | indent(10 ** 12) }}',
    '{{ [1] | tojson(indent=10 ** 12) }}',
    '{{ [1] | batch(10 ** 12) }}',
    '{{ "%9999999999s" | format(1) }}',
    '{% macro f() %}{{ f() }}{% endmacro %}{{ f() }}',
    `{{ ${'('.repeat(900)} }}`,
    `{{ ${'not '.repeat(99999)} 1 }}`,
    `{% if a %}${'{% elif a %}'.repeat(9999)}{% endif %}`,
    `{{ 1 }}${' '.repeat(2 ** 20)}`,
  ]) {
    t.throws(() => render(template), failure('ERR_LIMIT'), template.slice(0, 120))
  }
  const deep = JSON.parse('['.repeat(500) + ']'.repeat(500))
  t.throws(() => render('{{ 1 }}', { deep }), failure('ERR_LIMIT'))
})

test('a long conversation is within the limits', (t) => {
  const messages = Array.from({ length: 1000 }, () => [
    ...CALLING.slice(1),
    { role: 'user', content: 'word '.repeat(1000) },
  ])
  for (const name of ['llama3', 'deepseek_v3', 'o200k_harmony']) {
    t.true(Tokenizer.fromPretrained(name).encodeChat(messages.flat()).length > 1_000_000)
  }
})

dataTest('on every recorded template, 400 tool calls are within the limits', (t) => {
  const { templates, variables } = wide()
  const calls = (count) =>
    Array.from({ length: count }, (_, at) => {
      const id = `call${`${at}`.padStart(5, '0')}`
      const call = { id, type: 'function', function: { name: 'now', arguments: { zone: 'Z' } } }
      return [
        ...HI,
        { role: 'assistant', content: '', tool_calls: [call] },
        { role: 'tool', tool_call_id: id, name: 'now', content: 'noon' },
        CALLING.at(-1),
      ]
    }).flat()
  const refusal = (count, template) => {
    try {
      plain.encodeChat(calls(count), { template, variables })
    } catch (error) {
      return error.message
    }
  }
  const taking = Object.keys(templates).filter((name) => !refusal(2, templates[name]))
  t.true(taking.some((name) => name.includes('Reka-Edge')))
  t.deepEqual(
    taking.map((name) => [name, refusal(400, templates[name])]).filter(([, message]) => message),
    [],
  )
})

test('arguments of the wrong type are refused', (t) => {
  const llama = Tokenizer.fromPretrained('llama3')
  const cyclic = { role: 'user' }
  cyclic.content = cyclic
  const messages = [
    undefined,
    'Hi',
    [null],
    ['Hi'],
    [{}],
    [{ role: 'user', content: 1 }],
    [{ role: 'a', tool_calls: 1 }],
    [cyclic],
  ]
  const options = [
    { addGenerationPrompt: 1 },
    { template: 1 },
    { continueFinalMessage: 1 },
    { variables: [] },
    { variables: { a: 1n } },
    { now: 0 },
    { now: new Date(NaN) },
  ]
  for (const method of ['applyChatTemplate', 'encodeChat', 'encodeChatDetailed', 'countChat', 'estimateChatTokens']) {
    for (const bad of messages) t.throws(() => llama[method](bad), failure('ERR_INVALID_ARGUMENT'))
    for (const bad of [
      'x',
      { tools: { now: 1 } },
      { tools: 'now' },
      { tools: [1] },
      ...(method === 'estimateChatTokens' ? [] : options),
    ]) {
      t.throws(() => llama[method](HI, bad), failure('ERR_INVALID_ARGUMENT'))
    }
  }
})

test('a template that a failed download has left is refused, and the model still encodes', (t) => {
  const model = JSON.stringify({ model: { type: 'WordLevel', vocab: { a: 0 }, unk_token: 'a' } })
  const pointer = 'version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 4168\n'
  for (const [content, cause] of [
    ['', /it is empty/],
    ['\ufeff\r\n', /it is empty/],
    [pointer, /Git LFS pointer.*git lfs pull/],
    ['<!DOCTYPE html><title>Sign in</title>', /web page/],
    ['Entry not found', /no Jinja in it/],
  ]) {
    const tokenizer = Tokenizer.fromFile(tempFolder(t, { 'tokenizer.json': model, 'chat_template.jinja': content }))
    t.is(tokenizer.count('a'), 1)
    for (const method of ['applyChatTemplate', 'encodeChat', 'countChat']) {
      t.throws(() => tokenizer[method]([{ role: 'user', content: 'a' }]), failure('ERR_CHAT_TEMPLATE', cause))
    }
  }
  const folder = tempFolder(t, { 'tokenizer.json': model, 'tokenizer_config.json': pointer })
  t.throws(() => Tokenizer.fromFile(folder), failure('ERR_INVALID_MODEL', /tokenizer_config\.json.*Git LFS pointer/))
})

test('harmony finds the call of each result by its id, in any order', (t) => {
  const ids = ['a', 'A', 'items', 7]
  const calls = ids.map((id) => ({ id, function: { name: `f_${id}`, arguments: {} } }))
  const results = [...ids.toReversed(), 'unknown'].map((id) => ({ role: 'tool', tool_call_id: id, content: '' }))
  const text = Tokenizer.fromPretrained('o200k_harmony').applyChatTemplate([
    { role: 'assistant', tool_calls: calls },
    ...results,
  ])
  t.deepEqual(text.match(/(?<=functions\.)\w+(?= to=assistant)/g), ['f_7', 'f_items', 'f_A', 'f_a', 'f_7'])
})
