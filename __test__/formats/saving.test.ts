// What `save` writes gives the same ids in the format's own reference and in lexmill, or it is refused.

import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'
import { Tiktoken } from 'tiktoken'
import * as hf from 'tokenizers'

import { detectFormat, Tokenizer } from '../../dist/index.js'
import { failure, mismatches } from '../support/compare.ts'
import { dataNames, dataPath, expectedRows, hasData, tempFolder, testWith } from '../support/data.ts'
import { randomDefinition, referenceFor, sampleText } from '../support/definitions.ts'
import { PLAIN_MODELS, TEXT } from '../support/plain-models.ts'
import { ask, pythonTest } from '../support/python.ts'
import { PATTERNS } from '../support/reference.ts'
import { randomModel, TYPES } from '../support/sentencepiece.ts'
import { fixture } from '../support/small-models.ts'
import { seeded, trickyTexts } from '../support/text.ts'

const FORMATS =
  'huggingface tiktoken sentencepiece gpt2 vocab-merges subword-nmt wordpiece unigram-tsv vocab-json youtokentome lexmill'.split(
    ' ',
  )
const TEXTS = [TEXT, '', ...trickyTexts(9, 150, 120, ['low', ' lower', '<|endoftext|>', '<s>'])]
const parsed = (tokenizer) => (text) => tokenizer.encode(text, { parseSpecialTokens: true })
const plain = (name, t) => Tokenizer.fromFile(tempFolder(t, PLAIN_MODELS[name].files), PLAIN_MODELS[name].options)

function saved(t, tokenizer, format, name = 'model') {
  const path = join(tempFolder(t), name)
  tokenizer.save(path, { format })
  return path
}

/** The first few texts on which a Hugging Face tokenizer gives other ids. */
async function differencesFrom(reference, tokenizer, texts = TEXTS) {
  reference.disablePadding()
  reference.disableTruncation()
  const ids = (await reference.encodeBatch(texts)).map((encoding) => encoding.getIds().join())
  return texts.filter((text, at) => parsed(tokenizer)(text).join() !== ids[at]).slice(0, 2)
}

/** Saves in every format, checks that each loads with the same ids, and returns the names of those not refused. */
function formatsThatHold(t, tokenizer, texts, pattern) {
  return FORMATS.filter((format) => {
    let path
    try {
      path = saved(t, tokenizer, format)
    } catch (error) {
      t.is(error.code, 'ERR_CANNOT_SAVE', error.message)
      return false
    }
    const specialTokens = tokenizer.bosId === 128000 ? undefined : Object.fromEntries(tokenizer.specialTokens)
    if (format === 'tiktoken' && pattern === undefined) return true
    const loaded = Tokenizer.fromFile(path, format === 'tiktoken' ? { pattern, specialTokens } : { format })
    t.deepEqual(mismatches(texts, parsed(loaded), parsed(tokenizer)), [], format)
    return true
  })
}

for (const [name, { format, options }] of Object.entries(PLAIN_MODELS)) {
  test(`${name} saves in its own format, and in any other only with the same ids`, (t) => {
    const tokenizer = plain(name, t)
    const held = formatsThatHold(t, tokenizer, TEXTS, options?.pattern ?? 'gpt2')
    t.true(held.includes(format) && held.includes('lexmill'), held.join())
    t.is(detectFormat(saved(t, tokenizer, format)), format)
  })
}

for (const [name, pattern, formats] of [
  ['gpt2', 'gpt2', 'huggingface tiktoken gpt2 vocab-merges vocab-json lexmill'],
  ['cl100k_base', 'cl100k', 'huggingface tiktoken lexmill'],
  ['o200k_harmony', 'o200k', 'huggingface tiktoken lexmill'],
  ['llama3', 'llama3', 'huggingface tiktoken lexmill'],
  ['deepseek_v3', undefined, 'huggingface lexmill'],
]) {
  test(`${name} saves as ${formats}, and its tokenizer.json gives the same ids in the reference`, async (t) => {
    const tokenizer = Tokenizer.fromPretrained(name)
    t.is(formatsThatHold(t, tokenizer, TEXTS, pattern).join(' '), formats)
    t.deepEqual(await differencesFrom(hf.Tokenizer.fromFile(saved(t, tokenizer)), tokenizer), [])
  })
}

test('generated definitions save as tokenizer.json and as our own with nothing lost', async (t) => {
  const random = seeded(10)
  for (let round = 0; round < 150; round++) {
    const { definition, contents } = randomDefinition(random)
    const [tokenizer, texts] = [
      Tokenizer.fromDefinition(definition),
      Array.from({ length: 12 }, () => sampleText(random, 20, contents)),
    ]
    const both = [referenceFor(definition), hf.Tokenizer.fromFile(saved(t, tokenizer, 'huggingface'))]
    const [expected, actual] = await Promise.all(
      both.map(async (one) => (await one.encodeBatch(texts)).map((encoding) => encoding.getIds())),
    )
    t.deepEqual(actual, expected)
    const own = Tokenizer.fromFile(saved(t, tokenizer, 'lexmill'))
    t.deepEqual(
      texts.map((text) => [...parsed(own)(text)]),
      expected,
    )
    t.deepEqual(
      expected.map((ids) => own.decode(ids)),
      expected.map((ids) => tokenizer.decode(ids)),
    )
  }
})

test('a rank file, a vocab.json with merges and a vocab.txt load in their references', async (t) => {
  const gpt2 = Tokenizer.fromPretrained('gpt2')
  const ranks = new Tiktoken(readFileSync(saved(t, gpt2, undefined, 'a.tiktoken'), 'utf8'), {}, PATTERNS.gpt2)
  t.deepEqual(
    mismatches(
      TEXTS,
      (text) => gpt2.encode(text),
      (text) => ranks.encode_ordinary(text),
    ),
    [],
  )

  const encoder = saved(t, gpt2, 'gpt2', 'encoder.json')
  const pair = new hf.Tokenizer(await hf.BPE.fromFile(encoder, join(encoder, '../vocab.bpe')))
  pair.setPreTokenizer(hf.byteLevelPreTokenizer(false))
  pair.addSpecialTokens(['<|endoftext|>'])
  t.deepEqual(await differencesFrom(pair, gpt2), [])

  const bert = plain('a WordPiece vocab.txt', t)
  const list = new hf.Tokenizer(await hf.WordPiece.fromFile(saved(t, bert, 'wordpiece')))
  list.setNormalizer(hf.bertNormalizer({ stripAccents: true }))
  list.setPreTokenizer(hf.bertPreTokenizer())
  list.setPostProcessor(hf.bertProcessing(['[SEP]', 3], ['[CLS]', 2]))
  t.deepEqual(await differencesFrom(list, bert), [])
})

pythonTest('.model files, YouTokenToMe models and subword-nmt codes load in their references', (t) => {
  const [random, texts] = [seeded(11), TEXTS.filter((text) => !/[\r\n]/.test(text))]
  const models = Object.keys(TYPES).flatMap((type) =>
    Array.from({ length: 8 }, () => Tokenizer.fromBytes(randomModel(random, type).file)),
  )
  models.push(models[0].withSpecialTokens(['<tool>']), plain('a YouTokenToMe model', t))
  const jobs = models
    .map((model, at) => (at + 1 < models.length ? 'sentencepiece' : 'youtokentome'))
    .map((library, at) => ({ library, path: saved(t, models[at], library), texts }))
  for (const [at, { ids }] of ask(jobs).entries())
    t.deepEqual(texts.filter((text, index) => models[at].encode(text).join() !== ids[index].join()).slice(0, 1), [])

  for (const codes of [plain('subword-nmt codes', t), plain('subword-nmt codes with no version', t)]) {
    const words = ['low lower lowest slow', 'a r  wool']
    const [{ lines }] = ask([{ library: 'subword_nmt', path: saved(t, codes, 'subword-nmt'), texts: words }])
    const marked = (text) =>
      codes
        .tokenize(text)
        .join('@@ ')
        .replace(/(@@ )?<\/w>(@@)?/g, '')
    t.deepEqual(words.map(marked), lines)
  }
})

testWith('models/tiktoken/kimi_k2.tiktoken', pythonTest)(
  "Kimi K2's rank file is known, and its pattern means here what it means to tiktoken",
  (t) => {
    const path = dataPath('models/tiktoken/kimi_k2.tiktoken')
    const tokenizer = Tokenizer.fromFile(path)
    const letters = (cases) => String.raw`[\p{${cases}}\p{Lm}\p{Lo}\p{M}&&[^\p{Han}]]`
    const [upper, lower] = [letters('Lu}\\p{Lt'), letters('Ll')]
    const [lead, ending] = [String.raw`[^\r\n\p{L}\p{N}]?`, "(?i:'s|'t|'re|'ve|'m|'ll|'d)?"]
    const rest = String.raw`\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+`
    const pattern = [
      String.raw`[\p{Han}]+`,
      `${lead}${upper}*${lower}+${ending}`,
      `${lead}${upper}+${lower}*${ending}`,
      rest,
    ].join('|')
    const texts = expectedRows('tiktoken/o200k_base').map(({ text }) => text)
    const [{ ids }] = ask([{ library: 'tiktoken', path, texts, pattern }])
    t.deepEqual(texts.filter((text, at) => tokenizer.encode(text).join() !== ids[at].join()).slice(0, 2), [])
  },
)

for (const [path, formats] of Object.entries({
  'huggingface/bert-base-uncased': 'huggingface wordpiece vocab-json lexmill',
  'huggingface/roberta-base': 'huggingface gpt2 vocab-merges lexmill',
  'huggingface/t5-small': 'huggingface lexmill',
  'huggingface/clip': 'huggingface gpt2 vocab-merges lexmill',
  [hasData('models/huggingface/phi-3-mini') ? 'huggingface/phi-3-mini' : 'huggingface/mistral-v1']:
    'huggingface lexmill',
  'huggingface/qwen3': 'huggingface gpt2 lexmill',
  'sentencepiece/llama2.model': 'huggingface sentencepiece lexmill',
  [hasData('models/sentencepiece/albert.model') ? 'sentencepiece/albert.model' : 'sentencepiece/t5-small.model']:
    'sentencepiece lexmill',
  [`youtokentome/${dataNames('models/youtokentome').at(-1)}`]: 'huggingface youtokentome lexmill',
})) {
  testWith(`models/${path}`)(`${path} saves as ${formats}`, async (t) => {
    const tokenizer = Tokenizer.fromFile(dataPath(`models/${path}`))
    const texts = [
      ...expectedRows('tiktoken/o200k_base').map(({ text }) => text),
      ...Array.from({ length: 70 }, (_, count) => `a${' '.repeat(count)}b`),
    ]
    t.is(formatsThatHold(t, tokenizer, texts).join(' '), formats)
    const usual = saved(t, tokenizer)
    t.is(detectFormat(usual), formats.startsWith('huggingface') ? 'huggingface' : 'lexmill')
    if (formats.startsWith('huggingface'))
      t.deepEqual(await differencesFrom(hf.Tokenizer.fromFile(usual), tokenizer, texts), [])
  })
}

test('a refusal gives the reason, and leaves the old file and nothing else', (t) => {
  const folder = tempFolder(t, { model: 'old' })
  const save = (tokenizer, format) => () => tokenizer.save(join(folder, 'model'), { format })
  t.throws(
    save(Tokenizer.fromPretrained('gpt2'), 'sentencepiece'),
    failure('ERR_CANNOT_SAVE', /not SentencePiece's own/),
  )
  t.throws(save(plain('a WordPiece vocab.txt', t), 'tiktoken'), failure('ERR_CANNOT_SAVE', /not byte-level BPE/))
  t.throws(save(plain('a rank file', t).withTokens(['Señor']), 'tiktoken'), failure('ERR_CANNOT_SAVE', /Señor/))
  t.throws(save(plain('a rank file', t), 'pickle'), failure('ERR_INVALID_ARGUMENT', /pickle/))
  t.throws(() => plain('a rank file', t).save(join(folder, 'model/inside')), failure('ERR_FILE', /cannot write/))
  t.deepEqual([readdirSync(folder), readFileSync(join(folder, 'model'), 'utf8')], [['model'], 'old'])
})

test('a saved file replaces the old one, keeps its permissions, and is gzipped by its name', (t) => {
  const [folder, tokenizer] = [tempFolder(t, { 'a.json.gz': 'old' }), plain('a rank file', t)]
  const path = join(folder, 'a.json.gz')
  chmodSync(path, 0o600)
  tokenizer.save(path)
  t.deepEqual(
    [readdirSync(folder), statSync(path).mode & 0o777, readFileSync(path).toString('hex', 0, 2)],
    [['a.json.gz'], 0o600, '1f8b'],
  )
  t.deepEqual(Tokenizer.fromFile(path).encode(TEXT), tokenizer.encode(TEXT))
})

test("no name in a model's files leads to a read or a write outside its folder", (t) => {
  const top = tempFolder(t, { 'outside.json': 'not a model', 'outside.jinja': '{{ "outside" }}' })
  const [folder, out] = [join(top, 'model'), join(top, 'saved')]
  Tokenizer.fromFile(fixture('bpe.json')).save(`${folder}/`)
  const paths = Object.fromEntries(
    ['tokenizer_file', 'vocab_file', 'merges_file', 'special_tokens_map_file'].map((key) => [key, '../outside.json']),
  )
  const chat_template = [
    { name: '../outside', template: '{{ "inside" }}' },
    { name: join(top, 'written'), template: '' },
  ]
  writeFileSync(join(folder, 'tokenizer_config.json'), JSON.stringify({ ...paths, chat_template }))
  const tokenizer = Tokenizer.fromFile(folder)
  t.is(tokenizer.applyChatTemplate([], { template: '../outside' }), 'inside')
  t.throws(
    () => tokenizer.applyChatTemplate([], { template: '{% include "../outside.jinja" %}' }),
    failure('ERR_CHAT_TEMPLATE'),
  )
  tokenizer.save(`${out}/`)
  t.deepEqual(readdirSync(top).sort(), ['model', 'outside.jinja', 'outside.json', 'saved'])
  t.deepEqual(readdirSync(out).sort(), ['tokenizer.json', 'tokenizer_config.json'])
})
