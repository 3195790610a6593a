// Every component and option of tokenizer.json against npm's tokenizers, on small generated definitions.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { disagreements } from '../support/agreement.ts'
import * as make from '../support/definitions.ts'
import { seeded } from '../support/text.ts'

const ROUNDS = Number(process.env.LEXMILL_TEST_ROUNDS ?? 1)

for (const type of Object.keys(make.NORMALIZERS)) {
  test(`the ${type} normalizer`, (t) => {
    const random = seeded(1)
    for (let round = 0; round < 40 * ROUNDS; round++) {
      const definition = make.definitionWith({ normalizer: make.component(random, make.NORMALIZERS, type) })
      const [ours, theirs] = [Tokenizer.fromDefinition(definition), make.referenceFor(definition).getNormalizer()]
      const texts = Array.from({ length: 25 }, (_, at) => make.sampleText(random, at % 5 ? 10 : 80))
      t.deepEqual(
        texts.map((text) => [text, ours.normalize(text)]),
        texts.map((text) => [text, theirs.normalizeString(text)]),
        make.brief(definition),
      )
    }
  })
}

for (const type of Object.keys(make.PRE_TOKENIZERS)) {
  test(`the ${type} pre-tokenizer`, (t) => {
    const random = seeded(2)
    for (let round = 0; round < (type === 'Split' ? 400 : 30) * ROUNDS; round++) {
      const definition = make.definitionWith({ pre_tokenizer: make.component(random, make.PRE_TOKENIZERS, type) })
      const [ours, theirs] = [Tokenizer.fromDefinition(definition), make.referenceFor(definition).getPreTokenizer()]
      const texts = Array.from({ length: 20 }, (_, at) => make.sampleText(random, at % 5 ? 10 : 80))
      const expected = texts.map((text) => [text, theirs.preTokenizeString(text).map(([piece]) => piece)])
      t.deepEqual(
        texts.map((text) => [text, ours.split(text)]),
        expected,
        make.brief(definition),
      )
    }
  })
}

for (const type of Object.keys(make.MODELS)) {
  test(`whole pipelines around ${type} give the reference's ids and text`, async (t) => {
    const random = seeded(3)
    for (let round = 0; round < (type === 'BPE' ? 400 : 120) * ROUNDS; round++) {
      const { definition, contents } = make.randomDefinition(random, type)
      const [ours, theirs] = [Tokenizer.fromDefinition(definition), make.referenceFor(definition)]
      const texts = Array.from({ length: 16 }, (_, at) => make.sampleText(random, at % 4 ? 10 : 60, contents))
      const expected = (await theirs.encodeBatch(texts)).map((encoding) => encoding.getIds())
      const actual = texts.map((text) => [...ours.encode(text, { parseSpecialTokens: true })])
      t.deepEqual(
        actual.map((ids, at) => [texts[at], ids]),
        expected.map((ids, at) => [texts[at], ids]),
        make.brief(definition),
      )

      // Left out: where docs/compatibility.md says that we decode otherwise.
      const chain = JSON.stringify(definition.decoder)
      const departs = (id) =>
        JSON.stringify([definition.decoder, definition.pre_tokenizer]).includes('ByteLevel') &&
        ['added', 'special'].includes(ours.idToKind(id)) &&
        /[^!-~]/.test(ours.idToToken(id))
      const brokenBytes = (ids) => chain.includes('ByteFallback') && ours.decode(ids).includes('\ufffd')
      const cases = expected.filter((ids) => ids.length > 0 && !ids.some(departs) && !brokenBytes(ids))
      // The reference panics if nothing is left for its BPEDecoder.
      if (chain.includes('CTC') && chain.includes('BPEDecoder')) continue
      const decoded = await theirs.decodeBatch(cases, false)
      t.deepEqual(
        cases.map((ids) => ours.decode(ids)),
        decoded,
        make.brief(definition),
      )
      const streamed = cases.map((ids) => {
        const decoder = ours.streamDecoder()
        return ids.map((id) => decoder.push(id)).join('') + decoder.flush()
      })
      t.deepEqual(streamed, decoded, make.brief(definition))
    }
  })

  test(`with any pipeline around ${type}, every way to encode agrees`, async (t) => {
    const random = seeded(4)
    for (let round = 0; round < 60 * ROUNDS; round++) {
      const { definition, contents } = make.randomDefinition(random, type)
      const text = (count) =>
        Array.from({ length: count }, () => make.sampleText(random, 12, round % 2 ? contents : [])).join('')
      const texts = [text(1), text(120), text(round % 10 ? 150 : 15_000)]
      t.deepEqual(
        await disagreements(Tokenizer.fromDefinition(definition), { parseSpecialTokens: round % 4 === 1 }, texts),
        [],
        make.brief(definition),
      )
    }
  })
}

test('a text whose first character a character map removes still gets the prefix of a first word', async (t) => {
  const file = make.definitionWith({
    normalizer: { type: 'Precompiled', precompiled_charsmap: make.CHARSMAP.toString('base64') },
    pre_tokenizer: { type: 'Metaspace', replacement: '▁', prepend_scheme: 'first', split: true },
    model: { type: 'BPE', vocab: { '▁': 0, a: 1, f: 2, i: 3 }, merges: [] },
  })
  const [own, reference] = [Tokenizer.fromBytes(Buffer.from(JSON.stringify(file))), make.referenceFor(file)]
  for (const text of ['\u200ba', '\x01\u200bﬁ a', '\x01', '\x01 a', 'a\x01a']) {
    const ids = (await reference.encode(text)).getIds()
    t.deepEqual([[...own.encode(text)], [...own.encodeDetailed(text).ids]], [ids, ids], JSON.stringify(text))
  }
  t.deepEqual([...own.encode('\x01a')], [0, 1])
})
