// streamDecoder and decodeStream give whole characters, and heed a prompt and stop strings.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { asAsync, collect } from '../support/compare.ts'
import { tiktoken } from '../support/reference.ts'
import { cutAnywhere, seeded, trickyTexts } from '../support/text.ts'

const gpt2 = Tokenizer.fromPretrained('gpt2')
const reference = tiktoken('gpt2')
const idsOf = (text) => [...reference.encode_ordinary(text)]

function chunks(parts, options) {
  const decoder = gpt2.streamDecoder(options)
  return [...parts.map((ids) => decoder.push(ids)), decoder.flush()]
}

test('each character comes with its last byte', (t) => {
  for (const text of trickyTexts(10, 100, 60)) {
    const [ids, utf8] = [idsOf(text), new TextDecoder('utf-8', { ignoreBOM: true })]
    const expected = ids.map((id) => utf8.decode(reference.decode_single_token_bytes(id), { stream: true }))
    t.deepEqual(chunks(ids), [...expected, ''])
  }
})

test('any ids, cut anywhere, join up to their whole text', async (t) => {
  const random = seeded(11)
  for (let round = 0; round < 300; round++) {
    const ids = Uint32Array.from({ length: 30 }, () => random.below(random.pick([256, 256, 50_257])))
    const [text, parts] = [Buffer.from(reference.decode(ids)).toString(), cutAnywhere(random, ids, 4)]
    t.is(chunks(parts).join(''), text)
    t.is((await collect(gpt2.decodeStream(asAsync(parts)))).join(''), text)
  }
})

test('a prompt that ends halfway through a character gives only new text, starting with all of it', async (t) => {
  const ids = idsOf('a red🦊 ran')
  const cut = idsOf('a red').length + 1
  const options = { prompt: ids.slice(0, cut) }
  t.is(chunks(ids.slice(cut), options).join(''), '🦊 ran')
  t.deepEqual(await collect(gpt2.decodeStream(asAsync(ids.slice(cut)), options)), ['🦊', ' ran'])
})

test('a stop string in the prompt does not stop', (t) => {
  t.is(chunks(idsOf(' more'), { prompt: idsOf('the END'), stop: ['END'] }).join(''), ' more')
})

test('a stop string that never comes leaves whole characters, and the rest at flush', (t) => {
  const parts = chunks(idsOf('さようならEN'), { stop: ['END'] })
  t.is(parts.join(''), 'さようならEN')
  t.is(parts.at(-1), 'EN')
})

test('the text ends just before a stop string, and nothing follows', (t) => {
  const decoder = gpt2.streamDecoder({ stop: ['END', '🦊'] })
  t.deepEqual([decoder.push(idsOf('the E')), decoder.stopped], ['the ', false])
  t.deepEqual([decoder.push(idsOf('ND of it')), decoder.stopped], ['', true])
  t.deepEqual([decoder.push(idsOf('more')), decoder.flush()], ['', ''])
})

test('a stop string is found wherever indexOf finds it', (t) => {
  const random = seeded(12)
  const draw = (length) => Array.from({ length }, () => random.pick(['a', 'a', 'b', ' ', '🦊', '🦁'])).join('')
  for (let round = 0; round < 500; round++) {
    const [text, stop] = [draw(30), draw(1 + random.below(4))]
    t.is(chunks(cutAnywhere(random, idsOf(text), 3), { stop: [stop] }).join(''), text.split(stop)[0], `${text}|${stop}`)
  }
})

test('decodeStream closes its source at a stop string', async (t) => {
  let closed = false
  async function* endless() {
    try {
      for (;;) yield* idsOf('one two END ')
    } finally {
      closed = true
    }
  }
  t.is((await collect(gpt2.decodeStream(endless(), { stop: ['END'] }))).join(''), 'one two ')
  t.true(closed)
})
