// What an image counts for.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { failure } from '../support/compare.ts'

/** The start of a file of each format, as far as it gives the size. */
const HEADS = {
  png(width, height) {
    const head = Buffer.from('89504e470d0a1a0a0000000d4948445200000000000000000806000000', 'hex')
    head.writeUInt32BE(width, 16)
    head.writeUInt32BE(height, 20)
    return head
  },
  gif: (width, height) =>
    Buffer.concat([Buffer.from('GIF89a'), Buffer.from(Uint16Array.of(width, height, 0, 0).buffer)]),
  jpeg(width, height) {
    const frame = Buffer.from('ffc00011080000000003012200021101031101', 'hex')
    frame.writeUInt16BE(height, 5)
    frame.writeUInt16BE(width, 7)
    // A camera puts a preview first.
    return Buffer.concat([Buffer.from('ffd8ffe1ea62', 'hex'), Buffer.alloc(60_000), frame])
  },
  webp(width, height) {
    const head = Buffer.concat([Buffer.from('RIFF\0\0\0\0WEBPVP8X\n'), Buffer.alloc(13)])
    head.writeUIntLE(width - 1, 24, 3)
    head.writeUIntLE(height - 1, 27, 3)
    return head
  },
}

const urlOf = (bytes) => `data:image/png;base64,${bytes.toString('base64')}`
const image = (url, detail) => ({ type: 'image_url', image_url: { url, detail } })
const LINKED = image('https://example.com/a.png')
const saying = (...parts) => [{ role: 'user', content: [{ type: 'text', text: 'See:' }, ...parts] }]

function cost(name, part, options) {
  const model = Tokenizer.fromPretrained(name)
  return model.countChat(saying(part), { ...options, strict: true }) - model.countChat(saying(), options)
}

test("the worked examples of OpenAI's guide come out", (t) => {
  for (const [name, width, height, detail, tokens] of [
    ['gpt-4o', 1024, 1024, 'high', 765],
    ['gpt-4o-2024-08-06', 2048, 4096, 'high', 1105],
    ['openai/gpt-4o', 4096, 8192, 'low', 85],
    ['ft:gpt-4o-mini:org::1', 512, 512, undefined, 2833 + 5667],
    ['gpt-5', 1024, 1024, 'auto', 70 + 4 * 140],
    ['gpt-4.1-mini', 1024, 1024, 'high', Math.ceil(1024 * 1.62)],
    ['o4-mini', 1800, 2400, 'high', Math.ceil(1452 * 1.72)],
    ['gpt-5.5', 1024, 1024, 'high', 1229],
    ['gpt-5.5', 2048, 2048, 'high', 3000],
    ['gpt-5.5', 4096, 512, 'auto', 2458],
  ]) {
    for (const head of Object.values(HEADS))
      t.is(cost(name, image(urlOf(head(width, height)), detail)), tokens, `${name} ${head.name}`)
  }
})

test("each SDK's image has the same cost", (t) => {
  const bytes = HEADS.png(1024, 1024)
  const data = bytes.toString('base64')
  for (const part of [
    { type: 'input_image', image_url: urlOf(bytes), detail: 'auto' },
    { type: 'image', source: { type: 'base64', media_type: 'image/png', data } },
    ...[bytes, new Uint8Array(bytes).buffer, data, new URL(urlOf(bytes))].map((one) => ({ type: 'image', image: one })),
    { type: 'file', mediaType: 'image/png', data: bytes },
    { type: 'file', mediaType: 'image/png', url: urlOf(bytes) },
    { type: 'image', mimeType: 'image/png', data },
    { type: 'image_url', image_url: urlOf(bytes) },
  ]) {
    t.is(cost('gpt-4o', part), 765)
  }
  const gpt = Tokenizer.fromPretrained('gpt-4o')
  t.is(
    gpt.countChat([{ parts: [{ text: 'See:' }, { inlineData: { mimeType: 'image/png', data } }] }]),
    gpt.countChat(saying()) + 765,
  )
  t.is(
    cost('gpt-4o', {
      type: 'image',
      image: new URL('https://example.com/a.png'),
      providerOptions: { openai: { imageDetail: 'low' } },
    }),
    85,
  )
})

test("where the cost is not known it is the caller's figure, or the caller is told", (t) => {
  const sized = image(urlOf(HEADS.png(9, 9)))
  for (const [name, part] of [
    ['gpt-4o', LINKED],
    ['gpt-4o', image('data:image/png;base64,AAAA')],
    ['o200k_base', sized],
    ['gpt-5.9', sized],
    ['llama3', sized],
  ]) {
    t.is(cost(name, part, { imageTokens: 600 }), 600)
    t.throws(() => cost(name, part), failure('ERR_CHAT_TEMPLATE', /an image/))
  }
  t.is(cost('gpt-4o', sized, { imageTokens: 600 }), 255)
  const messages = [...saying(LINKED), { role: 'user', content: 'Hi' }]
  t.deepEqual(
    Tokenizer.fromPretrained('llama3').fitChat(messages, { maxTokens: 500, imageTokens: 600 }),
    messages.slice(1),
  )
})

test('a template that marks an image gets it under the type that it knows', (t) => {
  const template =
    "{% for m in messages %}{% for p in m.content %}{{ '<image>' if p.type == 'image' else p.text }}{% endfor %}{% endfor %}"
  const llama = Tokenizer.fromPretrained('llama3')
  t.is(
    llama.applyChatTemplate(saying(LINKED, { type: 'image' }), { template, strict: true, imageTokens: 256 }),
    'See:<image><image>',
  )
  t.throws(
    () => llama.encodeChat(saying(LINKED), { template, strict: true }),
    failure('ERR_CHAT_TEMPLATE', /only its marker/),
  )
  t.is(
    llama.countChat(saying(LINKED), { template, imageTokens: 256 }),
    llama.count('See:<image>', { addSpecialTokens: false }) + 256,
  )
})
