// A stream of ordinary text gives its ids as it goes, with every model, and so needs bounded memory.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { asAsync, difference, streamedIds } from '../support/compare.ts'
import { dataNames, dataPath, dataTest, hasData } from '../support/data.ts'
import * as make from '../support/definitions.ts'
import { bpeFields, gguf, OVER_CHARACTERS, PRE_TOKENIZER_NAMES } from '../support/gguf.ts'
import { ordinaryTexts } from '../support/ordinary-text.ts'
import { fixture, SMALL_MODELS } from '../support/small-models.ts'
import { cutAnywhere, seeded } from '../support/text.ts'

const ROUNDS = Number(process.env.LEXMILL_TEST_ROUNDS ?? 1)
const PART_BYTES = 6000
/** Under the size from which `encode` itself looks for cuts, so that it is a plain twin. */
const TEXTS = ordinaryTexts(45_000)

/** What is wrong with the stream of each kind of text: other ids than `encode` gives, or too many held back. */
async function faults(tokenizer, options, needsSpaces = false) {
  const found = []
  for (const [kind, text] of TEXTS) {
    const bytes = Buffer.from(text)
    const ids = []
    let idsBeforeEnd
    async function* parts() {
      for (let at = 0; at < bytes.length; at += PART_BYTES) yield bytes.subarray(at, at + PART_BYTES)
      idsBeforeEnd = ids.length
    }
    for await (const some of tokenizer.encodeStream(parts(), options)) for (const id of some) ids.push(id)
    const wrong = difference(ids, tokenizer.encode(text, options))
    if (wrong) found.push(`${kind}: ${wrong}`)
    // docs/limits.md: a word is held whole if it is one unknown token, or if the model marks its start or its end.
    const isOneWord = ids.length < 10 || (needsSpaces && !/\s/.test(text))
    if (idsBeforeEnd < 0.7 * ids.length && !isOneWord)
      found.push(`${kind}: ${idsBeforeEnd} of ${ids.length} ids came in time`)
  }
  return found
}

async function streams(t, load) {
  const tokenizer = load()
  const needsSpaces = tokenizer.tokenize('the').at(-1).endsWith('</w>')
  for (const options of [{}, { parseSpecialTokens: true }])
    t.deepEqual(await faults(tokenizer, options, needsSpaces), [])
}

for (const name of ['gpt2', 'cl100k_base', 'o200k_harmony', 'llama3', 'deepseek_v3']) {
  test.serial(name, streams, () => Tokenizer.fromPretrained(name))
}
for (const name of SMALL_MODELS) test.serial(name, streams, () => Tokenizer.fromFile(fixture(name)))

for (const normalized of [false, true]) {
  test.serial(`a model whose newlines are added tokens, ${normalized ? '' : 'not '}normalized`, streams, () =>
    Tokenizer.fromFile(fixture('sentencepiece-bpe.model')).withTokens(
      ['\n', '\n\n', '\t', '<b>', '</b>'].map((content) => ({
        content,
        normalized: normalized && content.trim() !== '',
      })),
    ),
  )
}

test.serial('each pre-tokenizer of llama.cpp', async (t) => {
  const gpt2 = Tokenizer.fromPretrained('gpt2').edit({ size: 1000, renumber: true })
  const characters = [...new Set(TEXTS.flatMap(([, text]) => [...text]))]
  const overCharacters = {
    model: 'gpt2',
    tokens: [...characters, '▁', '▁t', ...make.BYTE_TOKENS],
    merges: ['▁ t'],
    bos_token_id: 0,
    eos_token_id: 0,
  }
  const seen = new Set()
  for (const pre of PRE_TOKENIZER_NAMES) {
    const tokenizer = Tokenizer.fromBytes(
      gguf({ ...(OVER_CHARACTERS.includes(pre) ? overCharacters : bpeFields(gpt2)), pre }),
    )
    // Most names share their splitter with others.
    const key = TEXTS.map(([, text]) => tokenizer.split(`${text.slice(0, 300)} 1234567 I'M`)).join()
    if (!seen.has(key)) t.deepEqual(await faults(tokenizer, {}, pre === 'mmbert'), [], pre)
    seen.add(key)
  }
})

const FOLDERS = [
  'huggingface',
  'gguf',
  'sentencepiece',
  'tiktoken',
  'ranks',
  'tekken',
  'youtokentome',
  'tokenmonster',
  'wordpiece',
]
const RECORDED = FOLDERS.flatMap((folder) => dataNames(`models/${folder}`).map((name) => `${folder}/${name}`))
const OTHERS = [
  'gpt2',
  'subword-nmt/bpe.ref',
  'keemena/core_bpe_en',
  'keemena/core_sentencepiece_unigram_en',
  'bpetokenizer/sample.model',
]
for (const path of [...RECORDED, ...OTHERS.filter((one) => hasData(`models/${one}`))]) {
  dataTest.serial(`the recorded ${path}`, streams, () => Tokenizer.fromFile(dataPath(`models/${path}`)))
}

const BYTES_ALONE = { type: 'ByteLevel', add_prefix_space: false, trim_offsets: false, use_regex: false }
const REGEXES =
  String.raw`\n \s?\p{L}+ \d{1,3} [.,!]+ a* (?=b) (?<=a{2})b (?<!\s)\s+\z \bc\b ^a b$ (?:ab)+ .{3} a[^\n]*c a(?=.{6}b) 中+`.split(
    ' ',
  )

test.serial('with several regexes, tokens and rules at once, a stream has the ids of the whole text', async (t) => {
  const random = seeded(8)
  const pattern = () => ({ Regex: random.pick(REGEXES) })
  const splitter = () => ({ ...make.component(random, make.PRE_TOKENIZERS, 'Split'), pattern: pattern() })
  const other = () => make.component(random, make.PRE_TOKENIZERS, random.pick(['Metaspace', 'ByteLevel', 'Digits']))
  let streamsThatWereCut = 0
  for (let round = 0; round < 600 * ROUNDS; round++) {
    const { definition, contents } = make.randomDefinition(random)
    const pretokenizers = random
      .shuffled([splitter(), splitter(), other(), definition.pre_tokenizer ?? splitter()])
      .slice(random.below(3))
    const replace = { type: 'Replace', pattern: pattern(), content: random.pick(['', 'ab']) }
    const normalizers = [definition.normalizer, round % 3 === 0 && replace].filter(Boolean)
    const changed = {
      ...definition,
      normalizer: { type: 'Sequence', normalizers },
      pre_tokenizer: { type: 'Sequence', pretokenizers },
    }
    const rule = { name: 'rule', pattern: 'The a', ...random.pick([{}, { token: '<r>' }, { expansion: 'b' }]) }
    // With no splitter, or one that ends few pieces, the cuts are the model's.
    if (round % 4 === 3)
      changed.pre_tokenizer = random.pick([null, { type: 'CharDelimiterSplit', delimiter: '§' }, BYTES_ALONE])
    const plain = Tokenizer.fromDefinition(changed)
    const tokenizer = round % 5 === 0 ? plain.withRules([rule]) : plain
    const text = Array.from({ length: 500 }, () => make.sampleText(random, 12, round % 2 ? contents : [])).join('')
    const options = { parseSpecialTokens: round % 4 === 1 }
    const parts = []
    for await (const ids of tokenizer.encodeStream(asAsync(cutAnywhere(random, text, 400)), options)) parts.push(ids)
    t.is(
      difference(await streamedIds(parts), tokenizer.encode(text, options)),
      undefined,
      `${round}: ${make.brief(changed)}`,
    )
    streamsThatWereCut += parts.length > 2
  }
  t.true(streamsThatWereCut > 300 * ROUNDS, `${streamsThatWereCut} were cut`)
})
