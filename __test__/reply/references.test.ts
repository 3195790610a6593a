// Against transformers' `parse_response` for a response_template, and against openai-harmony for gpt-oss.

import { join } from 'node:path'

import { Tokenizer } from '../../dist/index.js'
import { TRUSTING } from '../support/chats.ts'
import { tempFolder } from '../support/data.ts'
import { ask, pythonTest } from '../support/python.ts'
import { callsOf, someMessage, someWords, streamed, TOOLS, withoutIds } from '../support/replies.ts'
import { MARKERS, RESPONSE_TEMPLATES } from '../support/response-templates.ts'
import { seeded } from '../support/text.ts'

const PROMPTS = ['', 'Hi<|done|><|model|>\n', '<|model|>\nOld<|done|><|model|>\n<mind>', '<|model|>\nWell, ']

/** transformers' message in OpenAI's shape. */
function reshaped({
  content = '',
  thinking,
  reasoning,
  reasoning_content = thinking ?? reasoning,
  tool_calls,
  ...others
}) {
  const calls = callsOf({ tool_calls })
  return {
    role: 'assistant',
    content: content === '' && calls.length > 0 ? null : content,
    reasoning_content,
    calls,
    ...others,
  }
}

const comparable = ({ tool_calls, ...message }) => ({
  reasoning_content: undefined,
  ...message,
  calls: callsOf({ tool_calls }),
})

pythonTest("a response_template gives transformers' message, for text and for ids that spell a marker out", (t) => {
  const tokenizer = Tokenizer.fromPretrained('gpt2').withSpecialTokens(MARKERS)
  const folder = tempFolder(t)
  tokenizer.save(folder)
  const random = seeded(5)
  const cases = Object.values(RESPONSE_TEMPLATES).flatMap(({ template, pieces }) =>
    Array.from({ length: 400 }, (_, at) => {
      const parts = [
        ...Array.from({ length: 1 + random.below(5) }, () => random.pick(pieces)),
        random.pick(['', '<|done|>']),
      ]
      const prefix = random.pick(PROMPTS)
      if (at % 2 === 0) return { response: parts.join(''), schema: template, prefix, tools: TOOLS }
      const response = parts.flatMap((part) => [...tokenizer.encode(part, { parseSpecialTokens: random.below(5) > 0 })])
      return { response, schema: template, prefix: [...tokenizer.encode(prefix, TRUSTING)], tools: TOOLS }
    }),
  )
  const [answers] = ask([{ library: 'parse_response', folder, cases }])
  t.true(answers.filter((answer) => answer?.tool_calls).length > 250)
  for (const [at, { response, schema, prefix }] of cases.entries()) {
    const options = { responseTemplate: schema, prompt: prefix, tools: TOOLS }
    const parsed = tokenizer.parseResponse(response, options)
    const what = JSON.stringify([
      prefix,
      typeof response === 'string' ? response : response.map((id) => tokenizer.decode(id)).join('|'),
    ])
    if (answers[at] === null) t.notDeepEqual(parsed.problems, [], what)
    else t.deepEqual(comparable(parsed.message), reshaped(answers[at]), what)

    // A stream has given what a later region takes the place of.
    if (parsed.problems.length > 0) continue
    const { message } = withoutIds(streamed(tokenizer, response, options))
    t.deepEqual(
      callsOf({ tool_calls: message.tool_calls?.map((call) => ({ function: call })) }),
      callsOf(parsed.message),
      what,
    )
    t.is(message.content?.trim() ?? '', parsed.message.content?.trim() ?? '', what)
    t.is(message.reasoning_content?.trim() ?? '', parsed.message.reasoning_content?.trim() ?? '', what)
  }
})

/** The messages of one turn, in the headers that the format allows. */
function someHarmony(random) {
  const text = (first) => random.pick(['', ' ', '\n']) + someWords(random, first) + random.pick(['', ' ', '\n\n'])
  const messages = [
    ...(random.below(3) ? [`<|channel|>analysis<|message|>${text('Hmm')}<|end|>`] : []),
    ...(random.below(4) ? [] : [`<|channel|>commentary<|message|>${text('First')}<|end|>`]),
  ]
  if (random.below(3) === 0) return [...messages, `<|channel|>final<|message|>${text('Answer')}<|return|>`]
  const { name, arguments: values } = someMessage(random, 1).tool_calls[0].function
  const [channel, to] = random.below(5) ? ['commentary', ` to=functions.${name}`] : ['analysis', ' to=browser.search']
  const type = random.pick(['', ' json', ' code', ' <|constrain|>json', '<|constrain|>json'])
  const header = random.below(2) ? `${to}<|channel|>${channel}` : `<|channel|>${channel}${to}`
  return [...messages, `${header}${type}<|message|>${JSON.stringify(values, null, random.pick([0, 2]))}<|call|>`]
}

pythonTest("gpt-oss's replies are read as openai-harmony reads them", (t) => {
  const tokenizer = Tokenizer.fromPretrained('o200k_harmony')
  const folder = tempFolder(t)
  Tokenizer.fromPretrained('o200k_base').save(join(folder, 'o200k_base.tiktoken'))
  const random = seeded(6)
  const replies = Array.from({ length: 300 }, () => [
    ...tokenizer.encode(someHarmony(random).join('<|start|>assistant'), TRUSTING),
  ])
  const [answers] = ask([{ library: 'harmony_replies', folder, replies }])
  for (const [at, messages] of answers.entries()) {
    const textOf = (...channels) =>
      messages
        .filter(([channel, to]) => !to && channels.includes(channel))
        .map(([, , text]) => text)
        .join('\n')
    const calls = messages
      .filter(([, to]) => to)
      .map(([, to, text]) => ({ name: to.replace('functions.', ''), arguments: text }))
    const message = {
      role: 'assistant',
      content: textOf('commentary', 'final') || null,
      ...(textOf('analysis') && { reasoning_content: textOf('analysis') }),
      ...(calls.length > 0 && { tool_calls: calls }),
    }
    const expected = { message, finishReason: calls.length > 0 ? 'tool_calls' : 'stop', problems: [] }
    t.deepEqual(withoutIds(tokenizer.parseResponse(replies[at])), expected, tokenizer.decode(replies[at]))
    t.deepEqual(withoutIds(streamed(tokenizer, replies[at])), expected)
  }
})
