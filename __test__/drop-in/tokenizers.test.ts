// lexmill/tokenizers against the npm package tokenizers, and what it adds.

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

import test from 'ava'
import { get_encoding } from 'tiktoken'

import { failure } from '../support/compare.ts'
import { sameOutput } from '../support/compat.ts'
import { prose } from '../support/corpus.ts'
import { CHARSMAP } from '../support/definitions.ts'
import { seeded } from '../support/text.ts'

const [original, ours] = [require('tokenizers'), require('../../dist/compat/tokenizers.js')]

const folder = mkdtempSync(join(tmpdir(), 'lexmill-compat-'))
test.after.always(() => rmSync(folder, { recursive: true }))

function file(name, content) {
  writeFileSync(join(folder, name), content)
  return join(folder, name)
}

function saved(tokenizer, pretty) {
  tokenizer.save(join(folder, 'saved.json'), pretty)
  return JSON.parse(readFileSync(join(folder, 'saved.json'), 'utf8'))
}

const WORDS = '[UNK] [CLS] [SEP] my name is john ##s ##ny , 🦊 Ġmy Ġname'.split(' ')
const VOCAB = Object.fromEntries(WORDS.map((word, id) => [word, id]))
const [CLS, SEP] = [
  ['[CLS]', 1],
  ['[SEP]', 2],
]
const LETTERS = { a: 0, b: 1, ab: 2, '?': 3, abb: 4 }
const MERGES = [
  ['a', 'b'],
  ['ab', 'b'],
]
const TEXTS = ['', ' Héllo,  wörld ', '🦊 ﬁx 123-a-b 中文\u200b\t①', 'My name is Johnny, 🦊 names']
const [LONG, SHORT] = ['my 🦊 name is johnny, my names', '🦊 is my name']
const range = (length) => Array.from({ length }, (_, at) => at)

const COLUMNS = 'Length Ids TypeIds AttentionMask SpecialTokensMask Tokens Offsets WordIds'.split(' ')
const columns = (encoding) => Object.fromEntries(COLUMNS.map((name) => [name, encoding[`get${name}`]()]))
const brief = (encoding) => ({ ...columns(encoding), overflowing: encoding.getOverflowing().map(columns) })

function whole(encoding) {
  const ask = (names, count, ...rest) => names.map((name) => range(count).map((at) => encoding[name](at, ...rest)))
  return {
    ...brief(encoding),
    sequences: [encoding.getNSequences(), encoding.getSequenceIds()],
    tokens: ask(['tokenToChars', 'tokenToWord', 'tokenToSequence'], encoding.getLength()),
    others: range(encoding.getNSequences()).map((id) =>
      ask(['charToToken', 'charToWord', 'wordToTokens', 'wordToChars'], 12, id),
    ),
  }
}

function bert(library) {
  const tokenizer = new library.Tokenizer(library.WordPiece.init(VOCAB))
  tokenizer.setNormalizer(library.bertNormalizer())
  tokenizer.setPreTokenizer(library.bertPreTokenizer())
  tokenizer.setDecoder(library.wordPieceDecoder())
  tokenizer.addSpecialTokens(['[CLS]', '[SEP]'])
  return tokenizer
}

const NORMALIZERS = (l) => [
  ...[
    l.nfcNormalizer,
    l.nfdNormalizer,
    l.nfkcNormalizer,
    l.nfkdNormalizer,
    l.nmt,
    l.lowercase,
    l.bertNormalizer,
    l.stripNormalizer,
  ].map((make) => make()),
  l.bertNormalizer({ cleanText: false, handleChineseChars: false, stripAccents: true, lowercase: false }),
  l.stripNormalizer(false, true),
  l.prependNormalizer('▁'),
  l.replace('l', '.'),
  l.precompiled([...CHARSMAP]),
  l.sequenceNormalizer([l.nfdNormalizer(), l.stripAccentsNormalizer()]),
]
const PRE_TOKENIZERS = (l) => [
  ...[
    l.bertPreTokenizer,
    l.whitespacePreTokenizer,
    l.byteLevelPreTokenizer,
    l.digitsPreTokenizer,
    l.metaspacePreTokenizer,
    l.punctuationPreTokenizer,
  ].map((make) => make()),
  l.byteLevelPreTokenizer(false, false),
  l.charDelimiterSplit('-'),
  l.metaspacePreTokenizer('_', 'never', false),
  l.punctuationPreTokenizer('removed'),
  l.splitPreTokenizer(' ', 'mergedWithNext'),
  l.splitPreTokenizer('l', 'removed', true),
  l.sequencePreTokenizer([l.whitespaceSplitPreTokenizer(), l.digitsPreTokenizer(true)]),
]
const DECODERS = (l) => [
  ...[l.bpeDecoder, l.byteFallbackDecoder, l.ctcDecoder, l.metaspaceDecoder, l.wordPieceDecoder].map((make) => make()),
  l.bpeDecoder('o'),
  l.ctcDecoder('|', '<pad>', false),
  l.metaspaceDecoder('_', 'never', false),
  l.wordPieceDecoder('▁', false),
  l.stripDecoder('▁', 1, 0),
  l.sequenceDecoder([l.replaceDecoder('▁', ' '), l.fuseDecoder()]),
]
const PROCESSORS = (l) => [
  undefined,
  l.bertProcessing(SEP, CLS),
  l.bertProcessing(['<end>', 6], ['<start>', 5]),
  l.robertaProcessing(SEP, CLS),
  l.byteLevelProcessing(),
  l.templateProcessing('[CLS] $0 [SEP]', '[CLS] $A [SEP] $B:1 [SEP]:1', [CLS, SEP]),
  l.sequenceProcessing([l.byteLevelProcessing(false), l.templateProcessing('$ [SEP]:1', null, [SEP])]),
]

async function components(l, note) {
  const tokens = ['▁he', '##llo</w>', '<pad>', '|', '|', '<0xC3>', '<0xA9>', '.', '_x', '__proto__']
  const stages = [
    ['Normalizer', NORMALIZERS, (part) => TEXTS.map((text) => part.normalizeString(text))],
    ['PreTokenizer', PRE_TOKENIZERS, (part) => TEXTS.slice(1).map((text) => part.preTokenizeString(text))],
    ['Decoder', DECODERS, (part) => part.decode(tokens)],
    ['PostProcessor', (library) => PROCESSORS(library).slice(1), (part) => part instanceof l.Processor],
  ]
  for (const [stage, make, run] of stages) {
    const tokenizer = new l.Tokenizer(l.WordPiece.init(VOCAB))
    await note(`no ${stage}`, () => tokenizer[`get${stage}`]())
    await note(`not a ${stage}`, () => tokenizer[`set${stage}`]({}))
    for (const [at, part] of make(l).entries()) {
      tokenizer[`set${stage}`](part)
      await note(`${stage} ${at}`, () => [run(part), run(tokenizer[`get${stage}`]()), saved(tokenizer)])
    }
  }
  await note('alphabet', () => l.byteLevelAlphabet().sort())
  for (const indexes of [[], [1, -1], [-2], [1, 2], [2, 1], [1, 9], [-9]])
    await note(`slice ${indexes}`, () => l.slice('a🦊bc', ...indexes))
  const mistakes = [
    () => l.charDelimiterSplit('ab'),
    () => l.metaspaceDecoder('ab'),
    () => l.metaspacePreTokenizer('_', 'sometimes'),
    () => l.splitPreTokenizer('a', 'other'),
    () => l.templateProcessing('[CLS] $A'),
    () => l.templateProcessing('$A', '$A $A'),
    () => l.precompiled([1]),
    () => l.BPE.init({ a: 0 }, MERGES),
    () => l.Unigram.init([['a', 0]], { unkId: 4 }),
    () => l.WordPiece.fromFile(join(folder, 'none')),
    () => l.Tokenizer.fromFile(join(folder, 'none')),
    () => l.Tokenizer.fromString('{'),
    () => new l.Tokenizer({}),
    () => bert(l).encode(5),
    () => bert(l).encodeBatch('a'),
    () => bert(l).decode('a', true),
    () => bert(l).setPadding({ direction: 'up' }),
    () => bert(l).setTruncation(5, { strategy: 'other' }),
    () => bert(l).save(join(folder, 'none', 'a.json')),
    () => new l.Tokenizer(l.WordPiece.empty()).encode('a'),
  ]
  for (const mistake of mistakes) await note(String(mistake), mistake)
}

async function models(l, note) {
  const [vocab, merges] = [
    file('vocab.json', JSON.stringify(LETTERS)),
    file('merges.txt', '#version: 0.2\na b\nab b\n'),
  ]
  const all = [
    l.BPE.empty(),
    l.BPE.init(LETTERS, MERGES, { unkToken: '?', fuseUnk: true, cacheCapacity: 5 }),
    l.BPE.init(LETTERS, MERGES, { dropout: 1 }),
    await l.BPE.fromFile(vocab, merges, { unkToken: '?' }),
    l.Unigram.init(
      [
        ['?', 0],
        ['a', -1],
        ['b', -1],
        ['ab', -1.5],
      ],
      { unkId: 0 },
    ),
    l.Unigram.empty(),
    l.WordLevel.init(LETTERS, { unkToken: '?' }),
    await l.WordLevel.fromFile(vocab, { unkToken: '?' }),
    await l.WordPiece.fromFile(file('vocab.txt', '?\r\nab \n+b\n'), {
      unkToken: '?',
      continuingSubwordPrefix: '+',
      maxInputCharsPerWord: 3,
    }),
  ]
  const tokenizer = new l.Tokenizer(l.WordPiece.empty())
  tokenizer.setPreTokenizer(l.whitespacePreTokenizer())
  for (const [at, model] of all.entries()) {
    tokenizer.setModel(model)
    await note(`model ${at}`, async () => [
      saved(tokenizer, true),
      tokenizer.getVocab(),
      (await tokenizer.encode('abb xy abbb')).getIds(),
    ])
  }
  await note('empty', () => typeof l.WordLevel.empty())
}

async function vocabulary(l, note) {
  const tokenizer = bert(l)
  const mask = new l.AddedToken('<mask>', true, {
    singleWord: true,
    leftStrip: true,
    rightStrip: false,
    normalized: false,
  })
  await note('add', () => [
    tokenizer.addTokens(['new', 'name', 'new', '']),
    tokenizer.addTokens(['new']),
    tokenizer.addAddedTokens([mask]),
    mask.getContent(),
  ])
  tokenizer.setTruncation(30, { direction: 'left', stride: 1 })
  tokenizer.setPadding({ padToMultipleOf: 4 })
  const json = JSON.stringify(saved(tokenizer))
  for (const one of [tokenizer, l.Tokenizer.fromString(json), l.Tokenizer.fromFile(file('tokenizer.json', json))]) {
    await note('vocabulary', () => [
      saved(one),
      one.getVocab(),
      one.getVocab(false),
      one.getVocabSize(),
      one.getVocabSize(false),
    ])
    await note('lookups', () => [
      range(17).map((id) => one.idToToken(id)),
      ['new', '##s', 'none'].map((token) => one.tokenToId(token)),
    ])
    await note('encode', async () => whole(await one.encode('[CLS]🦊 renew,<mask> names')))
    for (const skip of [true, false]) {
      await note('decode', () => one.decode([1, 4, 7, 999, 13, 14], skip))
      await note('decodeBatch', () => one.decodeBatch([[1, 3], [], [6, 8, 2]], skip))
    }
  }
  await note('tasks', () => bert(l).runningTasks())
}

async function layouts(l, note) {
  const random = seeded(7)
  const plain = bert(l)
  for (const [at, processor] of PROCESSORS(l).entries()) {
    const tokenizer = bert(l)
    if (processor) tokenizer.setPostProcessor(processor)
    for (let round = 0; round < 16; round++) {
      const { LongestFirst, OnlyFirst, OnlySecond } = l.TruncationStrategy
      const truncation = [
        10 + random.below(6),
        {
          stride: random.below(2),
          direction: random.pick(['left', 'right']),
          strategy: random.pick([LongestFirst, LongestFirst, OnlyFirst, OnlySecond]),
        },
      ]
      const padding = {
        maxLength: random.pick([undefined, 18]),
        padToMultipleOf: random.pick([undefined, 5]),
        direction: random.pick(['left', 'right', l.PaddingDirection.Left]),
        padId: 9,
        padTypeId: 3,
        padToken: '<pad>',
      }
      if (round % 4 > 0) tokenizer.setTruncation(...truncation)
      else tokenizer.disableTruncation()
      if (round % 3 > 0) tokenizer.setPadding(padding)
      else if (round % 2 > 0) tokenizer.setPadding()
      else tokenizer.disablePadding()
      const [pair, addSpecialTokens] = [random.pick([null, SHORT]), random.below(4) > 0]
      const label = JSON.stringify({ at, round, truncation, padding, pair, addSpecialTokens })
      await note(`encode ${label}`, () => tokenizer.encode(LONG, pair, { addSpecialTokens }).then(whole))
      await note(`batch ${label}`, () =>
        tokenizer.encodeBatch([LONG, SHORT, ''], { addSpecialTokens }).then((all) => all.map(brief)),
      )
      const parts = [await plain.encode(LONG), pair && (await plain.encode(pair))]
      await note(`postProcess ${label}`, () => whole(tokenizer.postProcess(...parts, addSpecialTokens)))
    }
  }
}

async function edits(l, note) {
  const tokenizer = bert(l)
  const changes = [
    (encoding) => encoding.pad(14),
    (encoding) => encoding.pad(14, { direction: 'left', padId: 2, padTypeId: 1, padToken: '_' }),
    (encoding) => encoding.truncate(4),
    (encoding) => encoding.truncate(0),
    (encoding) => encoding.truncate(40),
    (encoding) => encoding.truncate(4, 1, 'right'),
    (encoding) => [encoding.truncate(4, 2, 'left'), encoding.pad(6)],
  ]
  for (const change of changes) {
    const encoding = await tokenizer.encode(LONG)
    change(encoding)
    await note(String(change), () => whole(encoding))
    const other = await tokenizer.encode(SHORT)
    for (const growing of [undefined, true])
      await note(`merge ${change}`, () => whole(l.mergeEncodings([encoding, other], growing)))
  }
  await note('empty pair', () => tokenizer.encode(SHORT, '').then(whole))
  await note('nothing merged', () => whole(l.mergeEncodings([])))

  const bytes = new l.Tokenizer(l.WordLevel.init(VOCAB, { unkToken: '[UNK]' }))
  bytes.setPreTokenizer(l.byteLevelPreTokenizer())
  const untrimmed = await bytes.encode('my name my')
  bytes.setPostProcessor(l.robertaProcessing(SEP, CLS, true, false))
  await note('trimmed', async () => [whole(bytes.postProcess(untrimmed)), whole(await bytes.encode('my name my'))])
}

for (const program of [components, models, vocabulary, layouts, edits]) {
  test.serial(`${program.name}: a program for tokenizers gives the same output`, (t) =>
    sameOutput(t, program, original, ours),
  )
}

test('every export of tokenizers is there, with every method and member', (t) => {
  const members = (value) =>
    [value, value.prototype ?? {}]
      .flatMap(Object.getOwnPropertyNames)
      .filter((name) => !['arguments', 'caller', 'prototype'].includes(name))
  for (const [name, value] of Object.entries(original).filter(([, value]) => value !== undefined)) {
    t.deepEqual(
      members(value).filter((member) => !(member in ours[name] || member in ours[name].prototype)),
      [],
      name,
    )
  }
})

test('repository names give the built-in vocabularies', async (t) => {
  const text = 'Hello,   wörld 🦊 12345<|endoftext|>'
  const names = {
    o200k_base: ['Xenova/gpt-4o'],
    cl100k_base: ['Xenova/gpt-4', 'Xenova/gpt-3.5-turbo', 'Xenova/text-embedding-ada-002'],
    p50k_base: ['Xenova/text-davinci-003'],
    gpt2: ['gpt2', 'Xenova/gpt2', 'Xenova/gpt-3', 'openai-community/gpt2'],
  }
  for (const [vocabulary, repositories] of Object.entries(names)) {
    const ids = [...get_encoding(vocabulary).encode(text, 'all')]
    for (const name of repositories)
      t.deepEqual((await ours.Tokenizer.fromPretrained(name).encode(text)).getIds(), ids, name)
  }
  t.is(ours.Tokenizer.fromPretrained('Xenova/llama3-tokenizer').tokenToId('<|begin_of_text|>'), 128000)
  t.throws(() => ours.Tokenizer.fromPretrained('someone/something'), failure('ERR_UNKNOWN_MODEL'))
})

test.serial('a built-in can be extended, changed and saved for the original', async (t) => {
  const tokenizer = ours.Tokenizer.fromPretrained('gpt2')
  t.deepEqual(
    [tokenizer.getVocabSize(), tokenizer.tokenToId('Ġworld'), tokenizer.tokenToId(' world')],
    [50257, 995, null],
  )
  t.is(tokenizer.addTokens(['<new>']), 1)
  t.is(tokenizer.tokenToId('<new>'), 50257)
  tokenizer.setNormalizer(ours.lowercase())
  const reference = original.Tokenizer.fromString(JSON.stringify(saved(tokenizer)))
  const text = 'Hello 🦊<new> World<|endoftext|>'
  t.deepEqual(whole(await tokenizer.encode(text)), whole(await reference.encode(text)))
})

test('batches take pairs and words', async (t) => {
  const [tokenizer, reference] = [bert(ours), bert(original)]
  t.deepEqual(whole((await tokenizer.encodeBatch([[LONG, SHORT]]))[0]), whole(await reference.encode(LONG, SHORT)))
  const words = ['🦊 my', 'names']
  const parts = await Promise.all(words.map((word) => reference.encode(word)))
  const encoding = await tokenizer.encode(words, null, { isPretokenized: true })
  t.deepEqual(
    encoding.getIds(),
    parts.flatMap((part) => part.getIds()),
  )
  t.deepEqual(
    encoding.getOffsets(),
    parts.flatMap((part) => part.getOffsets()),
  )
  t.deepEqual(encoding.getWordIds(), [0, 0, 1, 1])
})

test('train learns what the package learns', async (t) => {
  const path = join(folder, 'corpus.txt')
  writeFileSync(path, `${prose(1, 100).join('\n')}\n`)
  const [tokenizer, reference] = [ours, original].map((library) => {
    const one = new library.Tokenizer(library.BPE.empty())
    one.setPreTokenizer(library.whitespacePreTokenizer())
    one.train([path])
    return one
  })
  const text = prose(2, 20).join(' ')
  t.deepEqual((await tokenizer.encode(text)).getTokens(), (await reference.encode(text)).getTokens())
})
