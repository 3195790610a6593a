// Chunks end at graphemes and sentences in any script, and none is only whitespace. Intl.Segmenter is the reference.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { mayBeLeftOut, shown } from '../support/compare.ts'
import { fixture } from '../support/small-models.ts'
import { seeded } from '../support/text.ts'

const gpt = Tokenizer.fromPretrained('gpt-4o')
const ROUNDS = Number(process.env.LEXMILL_TEST_ROUNDS ?? 1)

const texts = (chunks) => chunks.map(({ text }) => text)
const segments = (text, granularity) => [...new Intl.Segmenter('en', { granularity }).segment(text)]
const endsOf = (text, granularity) =>
  new Set([0, ...segments(text, granularity).map(({ index, segment }) => index + segment.length)])

const UNSPACED = {
  Khmer: 'ទូកចេញពីកំពង់ផែហើយ',
  Thai: 'เรือออกจากท่าเมื่อน้ำขึ้น',
  Burmese: 'လှေထွက်သွားပြီ',
  Devanagari: 'नावबंदरगाहसेनिकलीक्षत्रिय',
  'decomposed Korean': '배가항구를떠났다'.normalize('NFD'),
  'decomposed Vietnamese': 'thuyềnrờibếnở'.normalize('NFD'),
  emoji: '👩🏽‍🚀🇳🇴🇸🇪🇫🇮👨‍👩‍👧1️⃣',
}

for (const [script, sample] of Object.entries(UNSPACED)) {
  test(`chunks of ${script} start and end at graphemes`, (t) => {
    const text = sample.repeat(40)
    const ends = endsOf(text, 'grapheme')
    for (const tokenizer of [gpt, Tokenizer.fromPretrained('gpt2')]) {
      for (const options of [{ maxTokens: 32 }, { maxTokens: 45, overlap: 11 }]) {
        const chunks = tokenizer.chunk(text, options)
        t.true(chunks.length > 2)
        t.deepEqual(
          chunks.filter(({ start, end }) => !ends.has(start) || !ends.has(end)),
          [],
        )
      }
    }
  })
}

test('a grapheme that is over the limit by itself is cut between its characters', (t) => {
  const text = `a${'\u0323\u0301'.repeat(200)} b`
  const chunks = gpt.chunk(text, { maxTokens: 16 })
  t.deepEqual([texts(chunks).join(''), chunks.every(({ count }) => count <= 16)], [text, true])
})

const SENTENCES = {
  Urdu: ['کشتی بندرگاہ سے روانہ ہوئی۔ ', 'ہوا بہت تیز تھی۔ ', 'کیا تم آؤ گے؟ '],
  Armenian: ['Նավը դուրս եկավ։ ', 'Քամին ուժեղ էր։ '],
  Amharic: ['መርከቡ ወጣ። ', 'ነፋሱ ነፈሰ። '],
  Burmese: ['လှေ ထွက်ပြီ။ ', 'လေ တိုက်သည်။ '],
  Hindi: ['नाव बंदरगाह से निकली। ', 'हवा तेज़ थी॥ '],
  Japanese: ['船が港を出た。', '「風は強いか？」', '潮が満ちた．　'],
  English: ['It left at 3.5 knots, i.e. slowly. ', '"Is it gone?" ', '(It is.) ', 'See a.org/x?y=1 now! '],
}

for (const [language, sentences] of Object.entries(SENTENCES)) {
  test(`chunks of ${language} end at sentences, and leave the space to the next`, (t) => {
    const random = seeded(2)
    const text = Array.from({ length: 120 }, () => random.pick(sentences)).join('')
    const ends = endsOf(text, 'sentence')
    for (const maxTokens of [48, 53, 64]) {
      const chunks = gpt.chunk(text, { maxTokens })
      t.true(chunks.length > 5)
      t.deepEqual(
        chunks.filter(({ end }) => !ends.has(text[end] === ' ' ? end + 1 : end)),
        [],
      )
    }
  })
}

test('the last word goes with the whitespace that would be left over', (t) => {
  t.deepEqual(texts(gpt.chunk('The water falls and the sand shows\n', { maxTokens: 7 })), [
    'The water falls and the sand',
    ' shows\n',
  ])
  t.deepEqual(texts(gpt.chunk(' \n\n ', { maxTokens: 9 })), [' \n\n '])
})

test('no chunk is only whitespace, and only a run that fits beside no text is left out', (t) => {
  const random = seeded(3)
  const parts = ['The water', ' falls', '.', '\n', '\n\n', ' ', '\t', '\r\n', '\u3000', '# Ebb\n', '- sand', '🦊']
  const part = () =>
    random.below(40) === 0 ? random.pick([' \n', '\t ', '\u2003']).repeat(random.below(60)) : random.pick(parts)
  const tokenizers = [
    gpt,
    Tokenizer.fromPretrained('gpt2'),
    ...['wordpiece.json', 'unigram.json'].map((name) => Tokenizer.fromFile(fixture(name))),
  ]
  let gaps = 0
  for (let round = 0; round < 3000 * ROUNDS; round++) {
    const text = `${Array.from({ length: random.below(60) }, part).join('')}a${part()}`
    const tokenizer = random.pick(tokenizers)
    const maxTokens = 8 + random.below(24)
    const options = { maxTokens, overlap: random.pick([0, 3]), format: random.pick(['text', 'markdown']) }
    const chunks = tokenizer.chunk(text, options)
    const where = `${tokenizer.vocabSize} tokens, ${shown(options)} of ${shown(text)}`
    t.deepEqual(
      chunks.filter((chunk) => chunk.text.trim() === '' || tokenizer.count(chunk.text) > maxTokens),
      [],
      where,
    )
    for (const [at, { start }] of [...chunks, { start: text.length }].entries()) {
      const from = chunks[at - 1]?.end ?? 0
      if (start <= from) continue
      gaps++
      // In Markdown a block that fits also stays whole, however little room that leaves.
      t.true(mayBeLeftOut(tokenizer, text, [from, start], options.format === 'text' ? maxTokens : 0), where)
    }
  }
  t.true(gaps > 100)
})

const headingsOf = (text) => gpt.chunk(`${text}\n\nText.`, { maxTokens: 3, format: 'markdown' }).at(-1).headings

test('front matter and maths give no headings', (t) => {
  for (const before of [
    '+++\n# settings\n+++',
    '\ufeff+++\r\n\r\n# settings\r\ntitle = "é"\r\n+++',
    '---\n# settings\ntitle: Sea\n...',
    '$$\n# x\n$$',
    '$$\na\n=\nb\n\n# é\n$$\n---',
    '$$ a\n=\nb $$',
    'So that $$\na\n=\n$$',
    '\\[\na\n=\nb\n\\]',
    '\\begin{align}\n\\begin{cases}\na\n\\end{cases}\n=\nb\n\\end{align}',
  ]) {
    t.deepEqual(headingsOf(`${before}\n\n## Ebb`), ['Ebb'], before)
  }
  const withCr = gpt.chunk('+++\r# settings\r+++\r\r## Ebb\r\rText.', { maxTokens: 3, format: 'markdown' })
  t.deepEqual(withCr.at(-1).headings, ['Ebb'])
})

test('what only looks like them hides none', (t) => {
  for (const text of [
    '---\ntitle: a\n---\n\nText.\n\n---\n# Sea\n\n---\n## Ebb',
    '+++\n\n# Sea\n## Ebb',
    'Price: $$\n# Sea\nPrice: $$\n## Ebb',
    '$$ a head\n\n# Sea\n\n$$ for two\n## Ebb',
    '```sh\n$$\n```\n# Sea\n```sh\n$$\n```\n## Ebb',
    '$$ a $$\n# Sea\n$$ b $$\n## Ebb',
    '$$\na\n$$\n# Sea\n$$\nb\n$$\n## Ebb',
  ]) {
    t.deepEqual(headingsOf(text), ['Sea', 'Ebb'], text)
  }
})
