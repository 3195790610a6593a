// Small chat templates, one for each way to write a call, and a tokenizer that has their markers as tokens.

import { Tokenizer } from '../../dist/index.js'
import { TRUSTING } from './chats.ts'
import { areAlike, streamed, TOOLS } from './replies.ts'

const around = (calls) =>
  `{% for m in messages %}<|turn|>{{ m.role }}\n` +
  `{% if m.reasoning_content %}<think>\n{{ m.reasoning_content }}\n</think>\n\n{% endif %}{{ m.content }}` +
  `{% if m.tool_calls %}${calls}{% endif %}<|done|>\n{% endfor %}` +
  `{% if add_generation_prompt %}<|turn|>assistant\n{% if think %}<think>\n{% endif %}{% endif %}{{ (tools or []) | length * '' }}`

const eachCall = (body) => `{% for c in m.tool_calls %}{% set f = c.function %}${body}{% endfor %}`
const eachArgument = (body) => `{% for key, value in f.arguments.items() %}${body}{% endfor %}`
const BARE = '{{ value if value is string else value | tojson }}'

export const FORMATS = {
  json: around(
    eachCall(`{{ '\n' }}<call>\n{"name": "{{ f.name }}", "arguments": {{ f.arguments | tojson }}}\n</call>`),
  ),
  tags: around(eachCall(`<call><tool={{ f.name }}>\n${eachArgument(`<arg={{ key }}>\n${BARE}\n</arg>\n`)}</call>`)),
  python: around(
    `<call>[${eachCall(`{{ f.name }}(${eachArgument(`{{ key }}={{ value | tojson }}{{ ', ' if not loop.last }}`)}){{ ', ' if not loop.last }}`)}]</call>`,
  ),
  lateId: around(
    `<call>[${eachCall(`{"name": "{{ f.name }}", "arguments": {{ f.arguments | tojson }}, "id": "{{ c.id }}"}{{ ', ' if not loop.last }}`)}]`,
  ),
  // Nothing shows where a value ends.
  hopeless: around(
    eachCall(`<call>{{ f.name }}${eachArgument(' {{ key }} {{ value | string | replace("a", "") }}')}</call>`),
  ),
}

export const MARKED = Tokenizer.fromPretrained('gpt2').withSpecialTokens([
  '<|turn|>',
  '<|done|>',
  '<think>',
  '</think>',
  '<call>',
  '</call>',
])

/** Parses the ids of a reply, and checks that a stream of them gives the same. */
export function parsed(t, format, reply, more = {}) {
  const options = { template: FORMATS[format], tools: TOOLS, ...more }
  const ids = typeof reply === 'string' ? MARKED.encode(reply, TRUSTING) : reply
  const result = MARKED.parseResponse(ids, options)
  t.true(areAlike(streamed(MARKED, ids, options), result))
  return result
}
