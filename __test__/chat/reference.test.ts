// Chats beside transformers and openai-harmony: as recorded, and on generated conversations.

import { join } from 'node:path'

import { Tokenizer } from '../../dist/index.js'
import { askTransformers, markersIn, someChat, someText, someTool, TRUSTING, wide } from '../support/chats.ts'
import { difference, shown } from '../support/compare.ts'
import { dataPath, dataTest, tempFolder } from '../support/data.ts'
import { ask, pythonDataTest, pythonTest } from '../support/python.ts'
import { seeded } from '../support/text.ts'

const gpt2 = Tokenizer.fromPretrained('gpt2')
const VERBATIM = { verbatim: true }
const ROUNDS = Number(process.env.LEXMILL_TEST_ROUNDS ?? 1)

/** Jinja escapes what is added to a `|safe` string, and lexmill does not. */
const unescaped = (text) =>
  text.replace(
    /&(amp;)*(lt|gt|#34|#39|amp);/g,
    (_, __, name) => ({ lt: '<', gt: '>', '#34': '"', '#39': "'", amp: '&' })[name],
  )

/** How a render differs from transformers', if it does. */
function fault(run, expected, template) {
  let text
  try {
    text = run()
  } catch (error) {
    return error.message
  }
  const [ours, theirs] = /\|\s*safe/.test(template) ? [text, expected].map(unescaped) : [text, expected]
  const at = theirs.split('').findIndex((char, index) => char !== ours[index])
  const around = (all) => shown(all.slice(Math.max(0, at - 30), at < 0 ? undefined : at + 40).slice(-70))
  return ours === theirs ? undefined : `${around(ours)} instead of ${around(theirs)}`
}

dataTest('the recorded chats render as in transformers, and encode as their text does', (t) => {
  const { now, variables, chats, templates, rendered } = wide()
  const [faults, inChats] = [[], JSON.stringify(chats)]
  for (const [name, texts] of Object.entries(rendered)) {
    const template = templates[name]
    // A tag that is in a message, or that is made from the key of a schema, would be a forged one.
    const own = markersIn(Object.values(texts)).filter(
      (marker) => !inChats.includes(marker) && !inChats.includes(`"${marker.replace(/^<\/?|>$/g, '')}"`),
    )
    const tokenizer = gpt2.withSpecialTokens(own)
    for (const [label, expected] of Object.entries(texts).filter(([, text]) => text !== null)) {
      const { messages, ...given } = chats[label]
      const options = {
        ...given,
        ...VERBATIM,
        template,
        variables: { ...variables, ...given.variables },
        now: new Date(now),
      }
      const render = () => tokenizer.applyChatTemplate(messages, options)
      const found =
        fault(render, expected, template) ??
        difference(tokenizer.encodeChat(messages, options), tokenizer.encode(render(), TRUSTING))
      if (found) faults.push(`${name}, ${label}: ${found}`)
    }
  }
  t.deepEqual(faults, [])
})

dataTest("the recorded masks are transformers'", (t) => {
  const { now, variables, chats, templates, masks } = wide()
  const tokenizer = Tokenizer.fromFile(dataPath('models/huggingface/gpt2'))
  for (const [name, expected] of Object.entries(masks)) {
    const options = { ...VERBATIM, template: templates[name], variables, now: new Date(now) }
    const { ids, assistantMask } = tokenizer.encodeChatDetailed(chats.train.messages, options)
    t.deepEqual({ ids: [...ids], assistantMask: [...assistantMask] }, expected, name)
  }
})

pythonDataTest('generated conversations render as in transformers', (t) => {
  const random = seeded(16)
  // Python prints a method with its address, and the time moves on while it renders.
  const isRepeatable = (text) => text !== null && !/ at 0x[0-9a-f]{6}/.test(text)
  const chats = Object.entries(wide().templates).flatMap(([name, source]) =>
    Array.from({ length: 12 * ROUNDS }, () => {
      const [messages, options] = someChat(random)
      const template = source.replaceAll(/strftime_now\(/g, "'today'.format(")
      return [messages, { ...options, ...VERBATIM, template }, name]
    }),
  )
  const answers = askTransformers(t, chats)
  const faults = chats.flatMap(([messages, options, name], at) => {
    const found =
      isRepeatable(answers[at]) && fault(() => gpt2.applyChatTemplate(messages, options), answers[at], options.template)
    return found ? [`${name}, ${at}: ${found}`] : []
  })
  t.deepEqual(faults, [])
  t.true(answers.filter(isRepeatable).length > chats.length / 2)
})

pythonTest("generation blocks give transformers' masks", (t) => {
  const random = seeded(3)
  const blocks = [
    '{% generation %}{{ m.content }}<|endoftext|>{% endgeneration %}',
    '  {%- generation -%}\n {{ m.content | trim }}. {%- endgeneration %}\n',
    'A:{% generation %}{% set x = 1 %} {{ m.content }}{% endgeneration %}{{ x }}{% generation %}!{% endgeneration %}',
  ]
  const chats = Array.from({ length: 150 * ROUNDS }, (_, at) => [
    ['user', 'assistant', 'user', 'assistant'].map((role) => ({ role, content: someText(random) })),
    {
      template: `{% for m in messages %}{% if m.role == 'user' %}{{ m.content }}{% else %}${blocks[at % 3]}{% endif %}{% endfor %}`,
    },
  ])
  const answers = askTransformers(t, chats, { tokenize: true, return_dict: true, return_assistant_tokens_mask: true })
  for (const [at, [messages, options]] of chats.entries()) {
    const { ids, assistantMask } = gpt2.encodeChatDetailed(messages, options)
    t.deepEqual([[...ids], [...assistantMask]], [answers[at].input_ids, answers[at].assistant_masks], shown(messages))
  }
})

pythonTest('o200k_harmony declares tools as openai-harmony does', (t) => {
  const [random, folder] = [seeded(5), tempFolder(t)]
  Tokenizer.fromPretrained('o200k_base').save(join(folder, 'o200k_base.tiktoken'))
  const text = () => someText(random) + random.pick(['', '', '\r\n', '\nTwice.', 'null'])
  const lists = Array.from({ length: 400 * ROUNDS }, () => [0, 1].map((at) => someTool(random, text, at)))
  const [answers] = ask([{ library: 'harmony', folder, tool_lists: lists }])
  const harmony = Tokenizer.fromPretrained('o200k_harmony')
  for (const [at, tools] of lists.entries()) {
    const rendered = harmony.applyChatTemplate([], { tools })
    t.is(rendered.slice(rendered.indexOf('<|start|>developer')), answers[at], JSON.stringify(tools))
  }
})
