// Messages are fitted to a template only where it would lose their text, print it as a value, encode it twice or
// refuse it. The expected text is always a verbatim render, which other tests compare with transformers.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { allTemplates, outcome, realTemplates, ROLE_TOKENS, someChat } from '../support/chats.ts'
import { failure, shown } from '../support/compare.ts'
import { dataTest } from '../support/data.ts'
import { SHAPES, someConversation } from '../support/sdk-shapes.ts'
import { seeded } from '../support/text.ts'

const ROUNDS = Number(process.env.LEXMILL_TEST_ROUNDS ?? 1)
const llama = Tokenizer.fromPretrained('llama3')
const FIXED = { now: new Date(0), variables: ROLE_TOKENS }

// Many of these chats lose something, which other tests are about.
process.removeAllListeners('warning')

const user = (content) => ({ role: 'user', content })
const assistant = (content, more) => ({ role: 'assistant', content, ...more })
const system = (content, role = 'system') => ({ role, content })
const parts = (...texts) => texts.map((text) => ({ type: 'text', text }))
const call = (values, id = 'call00001') => ({ id, type: 'function', function: { name: 'tide', arguments: values } })
const calling = (values, content = '') => [user('Tide?'), assistant(content, { tool_calls: [call(values)] })]
const result = (content, id = 'call00001') => ({ role: 'tool', tool_call_id: id, content })
const [OBJECT, TEXT] = [{ port: 'Oban' }, '{"port": "Oban"}']

function becomes(t, template, given, meant, [tools, meantTools = tools] = []) {
  const expected = llama.applyChatTemplate(meant, { ...FIXED, template, tools: meantTools, verbatim: true })
  t.is(llama.applyChatTemplate(given, { ...FIXED, template, tools }), expected, template.slice(0, 200))
}

const each = (body) => `{% for m in messages %}${body}\n{% endfor %}`
const withCalls = (body) => each(`{{ m.content }}{% for c in m.tool_calls or [] %}${body}{% endfor %}`)

test('arguments go as an object or as text', (t) => {
  for (const body of [
    '{{ c.function.arguments | tojson }}',
    '{% for k, v in c.function.arguments.items() %}{{ k }}={{ v }}{% endfor %}',
  ]) {
    becomes(t, withCalls(body), calling(TEXT), calling(OBJECT))
    becomes(t, withCalls(body), calling(''), calling({}))
  }
  for (const body of ["{{ '' + c.function.arguments }}", '{{ c.function.arguments }}'])
    becomes(t, withCalls(body), calling(OBJECT), calling(TEXT))
  const either = withCalls(
    '{{ c.function.arguments if c.function.arguments is string else c.function.arguments | tojson }}',
  )
  for (const values of [OBJECT, '{ "port":"Oban" }']) becomes(t, either, calling(values), calling(values))

  const template = withCalls('{{ c.function.arguments | tojson }}')
  t.regex(
    llama.applyChatTemplate(calling('{"a":1.0,"2":12345678901234567890}'), { template }),
    /{"a": 1.0, "2": 12345678901234567890}/,
  )
  t.throws(
    () => llama.encodeChat(calling('{"port": "Ob'), { template, strict: true }),
    failure('ERR_CHAT_TEMPLATE', /no JSON object \(messages\[1\]\)/),
  )
})

test('content goes as a string or as parts', (t) => {
  for (const body of [
    '{{ m.content }}',
    "{{ '' + m.content }}",
    '{{ m.content if m.content is string }}',
    '{{ m.content | tojson }}',
  ]) {
    const given = [
      user(parts('Tide?', 'Now.')),
      assistant(parts('At ', 'six.'), { tool_calls: [call(OBJECT)] }),
      result(parts('Six.')),
    ]
    becomes(t, each(body), given, [user('Tide?\nNow.'), assistant('At six.'), result('Six.')])
  }
  becomes(
    t,
    each('{% for p in m.content %}{{ p.text }}|{% endfor %}'),
    [user('Tide?'), assistant(parts('a', 'b'))],
    [user(parts('Tide?')), assistant(parts('a', 'b'))],
  )
  becomes(
    t,
    each('{{ m.content if m.content is string else m.content[0].text }}'),
    [user(parts('a', 'b'))],
    [user('a\nb')],
  )
  becomes(
    t,
    each('{{ m.content }}'),
    [user('Tide?'), result({ isHigh: true }), result([{ at: 6 }])],
    [user('Tide?'), result('{"isHigh": true}'), result('[{"at": 6}]')],
  )
})

test('no text is given as the template takes it', (t) => {
  const shown = '{% for c in m.tool_calls or [] %}{{ c | tojson }}{% endfor %}'
  becomes(
    t,
    each(`{{ '' + m.content }}${shown}`),
    [...calling(OBJECT, null), result(null)],
    [...calling(OBJECT), result('')],
  )
  const onlyWithNull = each(`{% if m.content is none %}${shown}{% else %}{{ m.content }}{% endif %}`)
  for (const content of ['', null])
    t.regex(llama.applyChatTemplate(calling(OBJECT, content), { template: onlyWithNull }), /Oban/)
  const byField = each("{{ m.tool_calls[0] | tojson if 'tool_calls' in m else m.content }}")
  becomes(t, byField, [user('Tide?'), assistant('Six.', { tool_calls: [] })], [user('Tide?'), assistant('Six.')])
})

test('an instruction gets a role and a place that the template shows', (t) => {
  const only = (roles) => each(`{{ m.role + ': ' + m.content if m.role in ${roles} }}`)
  const later = (role) => [
    system('A.', role),
    system('B.'),
    user('Tide?'),
    assistant('Six.'),
    system('C.', role),
    user('Moon?'),
  ]
  becomes(t, each('{{ m.role }}: {{ m.content }}'), later('developer'), later('developer'))
  becomes(t, only("['system', 'user', 'assistant']"), later('developer'), later('system'))
  becomes(t, only("['user', 'assistant']"), later('developer'), [
    user('A.\n\nB.\n\nTide?'),
    assistant('Six.'),
    user('C.\n\nMoon?'),
  ])
  const onlyFirst = each(
    "{{ raise_exception('too late') if m.role == 'system' and not loop.first }}{{ m.role + m.content if m.role != 'developer' }}",
  )
  becomes(t, onlyFirst, later('developer'), [system('A.\n\nB.'), user('Tide?'), assistant('Six.'), user('C.\n\nMoon?')])
  becomes(t, onlyFirst, [user(parts('a', 'b')), system('C.')], [user('a\nb\n\nC.')])
  becomes(
    t,
    only("['user', 'assistant']"),
    [system('Hi', 'human'), system('Yes?', 'model')],
    [user('Hi'), assistant('Yes?')],
  )
})

test('a template is asked apart about chats with tools', (t) => {
  const tools = [{ type: 'function', function: { name: 'tide' } }]
  const render = (role, more) => llama.applyChatTemplate([system('A.', role), user('Tide?')], more)
  t.is(render('developer', { tools }), render('system', { tools, verbatim: true }))
  t.is(render('developer'), render('developer', { verbatim: true }))
})

test('calls and tools get the form that the template takes', (t) => {
  const two = [
    user('Tide?'),
    assistant('', { tool_calls: [call(OBJECT, 'a'), call({ port: 'Wick' }, 'b')] }),
    result('Two.', 'b'),
    result('One.', 'a'),
  ]
  const apart = [
    user('Tide?'),
    assistant('', { tool_calls: [call(OBJECT, 'a')] }),
    result('One.', 'a'),
    assistant('', { tool_calls: [call({ port: 'Wick' }, 'b')] }),
    result('Two.', 'b'),
  ]
  const first = each('{{ m.tool_calls[0].function | tojson if m.tool_calls else m.content }}')
  becomes(t, first, two, apart)
  const old = [
    user('Tide?'),
    assistant(null, { function_call: { name: 'tide', arguments: TEXT } }),
    { role: 'function', name: 'tide', content: 'Six.' },
  ]
  becomes(t, first, old, [...calling(OBJECT), result('Six.')])
  becomes(
    t,
    first,
    [user('Tide?'), assistant('', { tool_calls: [{ name: 'tide', arguments: OBJECT }] })],
    calling(OBJECT),
  )

  const named = each("{{ m.name + ': ' if m.role == 'tool' }}{{ m.content }}")
  becomes(t, named, [...calling(OBJECT), result('Six.')], [...calling(OBJECT), { ...result('Six.'), name: 'tide' }])
  const short =
    withCalls("{{ c.id if c.id | length == 9 else raise_exception('nine') }}") + '{{ messages[-1].tool_call_id }}'
  const withId = (id) => [user('Tide?'), assistant('', { tool_calls: [call(OBJECT, id)] }), result('Six.', id)]
  becomes(t, short, withId('call_abc123DEF456'), withId('123DEF456'))

  const bare = [{ name: 'tide', description: 'Tides.' }]
  const wrapped = [{ type: 'function', function: bare[0] }]
  const listing = (tool) => `{% for tool in tools or [] %}{{ ${tool} }}{% endfor %}${each('{{ m.content }}')}`
  becomes(t, listing('tool.function.name'), [user('Hi')], [user('Hi')], [bare, wrapped])
  becomes(t, listing('tool.name'), [user('Hi')], [user('Hi')], [wrapped, bare])
  const filled = [{ name: 'tide', description: '', parameters: { type: 'object', properties: {}, required: [] } }]
  const demanding = listing('tool.name + tool.description ~ tool.parameters.properties.keys() | list')
  becomes(t, demanding, [user('Hi')], [user('Hi')], [[{ name: 'tide' }], filled])
  becomes(t, listing('tool | tojson'), [user('Hi')], [user('Hi')], [bare])
})

test("a span is that of the caller's message, however many the template is given for it", (t) => {
  const use = (id) => ({ type: 'tool_use', id, name: 'tide', input: {} })
  const messages = [
    user('Tide?'),
    assistant([use('a')]),
    user([{ type: 'tool_result', tool_use_id: 'a', content: 'Six.' }, ...parts('Thanks.')]),
    assistant('Welcome.'),
  ]
  const { ids, messageSpans } = llama.encodeChatDetailed(messages, { system: 'Be brief.' })
  const texts = messageSpans.map((span) => llama.decode(ids.slice(...span), { skipSpecialTokens: true }))
  t.deepEqual(texts, [
    'user\n\nTide?',
    'assistant\n\n{"name": "tide", "parameters": {}}',
    'ipython\n\n"Six."user\n\nThanks.',
    'assistant\n\nWelcome.',
  ])
})

dataTest("real models' templates take a plain request of OpenAI's", (t) => {
  const templates = realTemplates()
  const named = (part) => Object.entries(templates).find(([name]) => name.includes(part))[1]
  for (const name of ['Qwen2.5', 'Llama-3.1-8B-Instruct', 'gpt-oss', 'gemma-4'])
    becomes(t, named(name), calling(TEXT), calling(OBJECT))
  for (const values of [TEXT, OBJECT]) becomes(t, named('DeepSeek-V3.1'), calling(values), calling(TEXT))
  becomes(t, named('Qwen3'), calling(TEXT, null), calling(TEXT))
  const someTools = [
    {
      type: 'function',
      function: {
        name: 'tide',
        description: 'Tides.',
        parameters: { type: 'object', properties: { port: { type: 'string', description: 'A port.' } } },
      },
    },
  ]
  let vanished = 0
  for (const [name, template] of Object.entries(templates)) {
    const tools = name.includes('tool_use') ? someTools : undefined
    becomes(t, template, [user(parts('Tide?'))], [user('Tide?')], [tools])
    const render = (role, verbatim) =>
      outcome(() =>
        llama.applyChatTemplate([system('Be brief.', role), user('Tide?')], { ...FIXED, template, tools, verbatim }),
      )
    const isShown = render('developer', true).includes('Be brief.')
    vanished += !isShown
    t.is(render('developer', false), isShown ? render('developer', true) : render('system', false))
    t.regex(render('developer', false), /Be brief\./)
  }
  t.true(vanished >= 9)
})

dataTest(
  'on every recorded template, parts and arguments give the same text in either form, wherever they stand',
  (t) => {
    const random = seeded(6)
    const faults = new Set()
    const asParts = (message) =>
      message.content && random.below(3) && typeof message.content === 'string'
        ? { ...message, content: parts(message.content) }
        : message
    const withObjects = (key, value) => (key === 'arguments' ? JSON.parse(value) : value)
    // Qwen3-Omni's write reasoning only beside one of the two forms.
    const templates = Object.entries(allTemplates()).filter(([name]) => !name.includes('Qwen3-Omni'))
    for (const [name, template] of templates) {
      for (let round = 0; round < 12 * ROUNDS; round++) {
        let count = 0
        const { messages, tools } = SHAPES.chatCompletions(someConversation(random, () => `mark${count++}x`))
        // A template that takes both forms may space them otherwise.
        const render = (some) =>
          outcome(() => llama.applyChatTemplate(some, { ...FIXED, template, tools })).replace(/\s/g, '')
        const usual = render(messages)
        for (const other of [
          render(messages.map(asParts)),
          render(JSON.parse(JSON.stringify(messages), withObjects)),
        ]) {
          const at = usual.split('').findIndex((char, index) => char !== other[index])
          if (other !== usual)
            faults.add(`${name}: ${shown([usual, other].map((text) => text.slice(Math.max(0, at - 20), at + 30)))}`)
        }
      }
    }
    t.deepEqual([...faults], [])
  },
)

dataTest('on every recorded template, a render that is sound stays as it is', (t) => {
  const random = seeded(5)
  const faults = new Set()
  let sound = 0
  for (const [name, template] of Object.entries(allTemplates())) {
    for (let round = 0; round < 12 * ROUNDS; round++) {
      let count = 0
      const [messages, given] = someChat(random, () => `mark${count++}x`)
      const options = { ...given, now: new Date(0), template, imageTokens: 0 }
      let before
      try {
        before = llama.applyChatTemplate(messages, { ...options, verbatim: true, strict: true })
      } catch {
        continue
      }
      const isFlawed =
        /'(type|city|days|deep|xmark\d+x)': |"type": ?"(text|image)"|\\"(city|days|deep|xmark)|\{\{["}]|"\{\}"|None|"\{", /.test(
          before,
        )
      const hasImage = JSON.stringify(messages).includes('"image"')
      if (isFlawed || hasImage) continue
      sound++
      const after = outcome(() => llama.applyChatTemplate(messages, options))
      if (after === before) continue
      const at = before.split('').findIndex((char, index) => char !== after[index])
      faults.add(`${name}: ${shown([before, after].map((text) => text.slice(Math.max(0, at - 20), at + 30)))}`)
    }
  }
  t.deepEqual([...faults], [])
  t.true(sound > 500, `${sound}`)
})

test('reasoning goes into the field `reasoning` for a template that reads only that', (t) => {
  const template = '{% for m in messages %}<{{ m.reasoning }}|{{ m.content }}>{% endfor %}'
  const chatWith = (field) => [user('Tide?'), assistant('Low.', { [field]: 'Hmm.' })]
  becomes(t, template, chatWith('reasoning_content'), chatWith('reasoning'))
})

test('texts that are joined stay in front of an image that followed them', (t) => {
  const template = `{% for m in messages %}{% set seen = namespace(text=false) %}{% for part in m.content %}
    {%- if part.type == 'image' %}<image>{% elif not seen.text %}{% set seen.text = true %}{{ part.text }}{% endif %}
    {%- endfor %}{% endfor %}`
  const image = { type: 'image' }
  becomes(t, template, [user([...parts('One', 'Two'), image])], [user([...parts('One\nTwo'), image])])
})
