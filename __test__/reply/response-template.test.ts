// A model's `response_template`: loading, saving, streaming and refusing it. references.test.ts compares its results.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { BYTES } from '../support/chats.ts'
import { callsOf, gathered, TOOLS } from '../support/replies.ts'
import { FORMATS } from '../support/reply-formats.ts'
import { MARKERS, RESPONSE_TEMPLATES } from '../support/response-templates.ts'

const { template } = RESPONSE_TEMPLATES.json
const load = (config) => Tokenizer.fromBytes(Buffer.from(JSON.stringify(BYTES)), { config }).withSpecialTokens(MARKERS)
const withField = (field) => ({ responseTemplate: { start_anchor: 'a', fields: { content: field } } })

test("the model's own goes before its chat template, unless it is turned off", (t) => {
  const tokenizer = load({ response_template: template, chat_template: FORMATS.json })
  t.deepEqual(tokenizer.parseResponse('<mind> Hmm. </mind> Yes.<|done|>'), {
    message: { role: 'assistant', content: 'Yes.', reasoning_content: 'Hmm.' },
    finishReason: 'stop',
    problems: [],
  })
  t.is(tokenizer.parseResponse('<mind>Yes.', { responseTemplate: null }).message.content, '<mind>Yes.')
})

test('text and arguments in JSON stream, and what transformers would drop or raise for is named', (t) => {
  const tokenizer = load({ response_template: template })
  const parser = tokenizer.responseParser({ tools: TOOLS })
  const deltas = Array.from('So<use>{"name": "allocate", "arguments": {"days": "2", "city": "Ly').flatMap((char) =>
    parser.push(char),
  )
  t.deepEqual([gathered(deltas).content, callsOf(gathered(deltas))], ['So', [['allocate', '{"days": 2, "city": "Ly']]])
  parser.flush()
  t.like(parser, { finishReason: 'length', problems: [{ kind: 'cutOff', call: 0 }] })

  t.like(tokenizer.parseResponse('First<use>oops</use>Second'), {
    message: { content: 'Second' },
    problems: [
      { kind: 'malformed', text: '<use>oops' },
      { kind: 'leftOut', text: 'First' },
    ],
  })
})

test('one that transformers would refuse gets an error that names the cause', (t) => {
  const tokenizer = load({ response_template: { ...template, version: 2 } })
  t.throws(() => tokenizer.parseResponse(''), {
    code: 'ERR_INVALID_MODEL',
    message: /version 2.*responseTemplate: null/,
  })
  for (const [field, message] of [
    [{ opens: 'a' }, /"content".*"opens"/],
    [{ content: 'yaml' }, /"yaml"/],
    [{ open: [] }, /open must be/],
    [{ join: '' }, /needs repeats/],
    [{ close_pattern: '(?P<a>b)' }, /needs a transform/],
    [{ transform: 'a {content}' }, /whole string/],
  ]) {
    t.throws(() => tokenizer.parseResponse('', withField(field)), { code: 'ERR_INVALID_ARGUMENT', message })
  }
  for (const close_pattern of ['(a', 'a)', '[a', '*', '\\q', '(?:a{999}){999}']) {
    t.throws(
      () => tokenizer.parseResponse('', withField({ close_pattern })),
      { code: 'ERR_INVALID_PATTERN' },
      close_pattern,
    )
  }
})

test('a pattern that would backtrack for ever does not', (t) => {
  const reply = 'a'.repeat(5000)
  t.is(load({}).parseResponse(reply, withField({ close_pattern: '(?:a+)+b' })).message.content, reply)
  t.throws(() => load({}).parseResponse(reply, withField({ close_pattern: '(a+)+\\1b' })), {
    code: 'ERR_PATTERN_LIMIT',
  })
})

test("patterns match as JavaScript's do where the two dialects agree, whole and as a stream", (t) => {
  const tokenizer = load({})
  const patterns = [
    'a+?b|ab*c',
    '(?:ab|a)(?:bc|c){1,2}',
    'b(?=[^c]*c)',
    'a(?!b*c)',
    '(?<=ab)c+',
    '(?<!a)b\\b',
    '([ab])c\\1',
    '[^a-b ]{2,}',
    '(?:a|b )*c',
  ]
  for (let number = 0; number < 4 ** 6; number += 3) {
    const text = Array.from(number.toString(4), (digit) => 'abc '[digit]).join('')
    for (const pattern of patterns) {
      const fields = {
        before: { content_args: { strip: false } },
        after: { open_pattern: pattern, content_args: { strip: false } },
      }
      const options = { responseTemplate: { start_anchor: 'x', defaults: { before: '', after: '' }, fields } }
      const found = new RegExp(pattern).exec(text)
      const expected = {
        before: text.slice(0, found?.index),
        after: found ? text.slice(found.index + found[0].length) : '',
      }
      const parser = tokenizer.responseParser(options)
      for (const part of number % 2 ? text : [text]) parser.push(part)
      parser.flush()
      t.like(parser.message, expected, `${pattern} in ${text}`)
    }
  }
})
