// Editing vocabularies, and ids as bytes.

import { join } from 'node:path'

import test from 'ava'
import { Tokenizer as Reference } from 'tokenizers'

import { detectFormat, Tokenizer } from '../../dist/index.js'
import { difference, failure } from '../support/compare.ts'
import { prose, trained } from '../support/corpus.ts'
import { dataPath, tempFolder, testWith } from '../support/data.ts'
import { smallMonster } from '../support/monster.ts'
import { mergePiece, ranksOf } from '../support/reference.ts'
import { fixture } from '../support/small-models.ts'
import { seeded, trickyTexts } from '../support/text.ts'

const CORPUS = prose(1, 600)
const TEXTS = [...prose(2, 40), ...trickyTexts(2, 60, 20).map((text) => text.toWellFormed())]
const BARE = { addSpecialTokens: false }
const names = (tokenizer) => new Map(tokenizer.listTokens().map(({ id, token }) => [id, token]))
const allIds = (tokenizer) => TEXTS.map((text) => tokenizer.encode(text).join())
const gpt2 = Tokenizer.fromPretrained('gpt2')

/** What comes back of each text, or undefined where something was unknown. */
const roundTrips = (tokenizer) =>
  TEXTS.map((text) => {
    try {
      return tokenizer.countMissing(text) === 0 ? tokenizer.decode(tokenizer.encode(text, BARE)) : undefined
    } catch (error) {
      if (error.code !== 'ERR_UNENCODABLE') throw error
    }
  })

function randomEdit(random, tokenizer, most) {
  const tokens = tokenizer.listTokens()
  const word = () =>
    random
      .pick(['', ' ', ''])
      .concat(Array.from({ length: 2 + random.below(5) }, () => random.pick([...'aemorstzqж'])).join(''))
  const spelled = tokenizer.tokenToId('##a') === undefined ? word : () => word().replace(' ', '##')
  const some = (make) => Array.from({ length: 1 + random.below(6) }, make)
  const parts = [
    {
      add: some(() =>
        tokenizer.tokenToId('a</w>') === undefined ? spelled() : word().trim() + random.pick(['', '</w>']),
      ),
    },
    { delete: some(() => random.pick(tokens.slice(-Math.floor(tokens.length / 2))).id) },
    { size: Math.min(most, tokens.length - 60 + random.below(100)) },
    { renumber: true },
    { unk: random.below(2) === 0 },
  ]
  return { ...random.pick(parts), ...(random.below(3) === 0 && random.pick(parts)) }
}

async function holdsThroughEdits(t, first, rounds) {
  const [random, folder, most] = [seeded(first.vocabSize), tempFolder(t), first.listTokens().length]
  let [before, made] = [first, 0]
  for (let round = 0; round < rounds; round++) {
    const edit = randomEdit(random, before, most)
    const label = JSON.stringify(edit)
    let after
    try {
      after = before.edit(edit)
    } catch (error) {
      t.regex(
        `${error.code} ${error.message}`,
        /^ERR_INVALID_ARGUMENT .*(cannot be deleted|grow back|cannot do without|needs \d+ tokens|is the unknown)/,
        label,
      )
      continue
    }
    made++
    const [old, now, trips] = [names(before), names(after), roundTrips(after)]
    t.deepEqual(
      roundTrips(before).flatMap((text, at) => (text === TEXTS[at] && trips[at] !== text ? text : [])),
      [],
      label,
    )
    if (edit.size) t.is(now.size, edit.size)
    if (edit.renumber) {
      t.is(after.vocabSize, now.size)
    } else {
      t.deepEqual(
        [...old].filter(([id, token]) => now.has(id) && now.get(id) !== token),
        [],
        label,
      )
      if (!edit.size)
        t.deepEqual(
          [...old.keys()].filter((id) => !now.has(id) && !edit.delete?.includes(id) && id !== before.unkId),
          [],
          label,
        )
    }

    const [path, texts] = [
      join(folder, after.modelType === 'tokenmonster' ? 'a.vocab' : 'a'),
      TEXTS.filter((_, at) => trips[at] !== undefined),
    ]
    after.save(path)
    const [loaded, reference] = [
      Tokenizer.fromFile(path),
      detectFormat(path) === 'huggingface' && round % 4 === 0 && Reference.fromFile(path),
    ]
    t.is(difference([...names(loaded)].join(), [...now].join()), undefined, label)
    for (const text of texts) {
      t.is(difference(loaded.encode(text), after.encode(text)), undefined, label)
      if (reference)
        t.is(
          difference(after.encode(text, { parseSpecialTokens: true }), (await reference.encode(text)).getIds()),
          undefined,
          label,
        )
    }
    before = after
  }
  t.true(made >= rounds / 3)
}

const KINDS = {
  'byte-level BPE': { specialTokens: ['<|end|>'] },
  'BPE with a marker': { byteLevel: false },
  'BPE with a suffix': { suffix: '</w>' },
  "SentencePiece's BPE": { preset: 'sentencepiece', model: 'bpe', byteFallback: true },
  "SentencePiece's Unigram": { model: 'unigram' },
  "Hugging Face's Unigram": { model: 'unigram', normalize: 'nfc' },
  WordPiece: { model: 'wordpiece', split: 'whitespace', specialTokens: ['[CLS]', '[SEP]'] },
  'a rank file': 'tiktoken',
  TokenMonster: 'tokenmonster',
}

async function small(t, options) {
  if (options === 'tokenmonster') return smallMonster({ capcode: 2 })
  if (options !== 'tiktoken') return trained({ ...options, vocabSize: 700 }, CORPUS)
  const path = join(tempFolder(t), 'a.tiktoken')
  ;(await trained({ vocabSize: 700 }, CORPUS)).save(path)
  return Tokenizer.fromFile(path, { pattern: 'cl100k' })
}

for (const [name, options] of Object.entries(KINDS)) {
  test(`${name}: after any edit text still round-trips, other ids stay, and it saves and loads`, async (t) => {
    await holdsThroughEdits(t, await small(t, options), 60)
  })

  test(`${name}: it shrinks, grows back to what it was, and uses a token that is added`, async (t) => {
    const [whole, path] = [await small(t, options), join(tempFolder(t), 'a.lexmill')]
    const size = whole.listTokens().length
    whole
      .edit({ size: size - 100 })
      .edit({ size: size - 250 })
      .save(path)
    const [shrunk, text] = [Tokenizer.fromFile(path), TEXTS.slice(0, 40).join(' ')]
    t.true(shrunk.count(text) > whole.count(text))
    const back = shrunk.edit({ size: size - 200 }).edit({ size })
    t.deepEqual(
      [back.listTokens(), back.listMerges(), allIds(back)],
      [whole.listTokens(), whole.listMerges(), allIds(whole)],
    )

    const token = { WordPiece: 'quizzжs', 'BPE with a suffix': 'quizzжs</w>' }[name] ?? ' quizzжs'
    const wider = whole.edit({ add: [token] })
    t.is(wider.count('a quizzжs', BARE), whole.count('a', BARE) + 1)
    t.is(wider.decode(wider.encode('a quizzжs', BARE)), 'a quizzжs')
  })
}

for (const name of [
  'huggingface/bert-base-uncased',
  'huggingface/t5-small',
  'huggingface/llama2',
  'sentencepiece/llama2.model',
  'tokenmonster/english-8000-balanced-v1.vocab',
]) {
  testWith(`models/${name}`)(`${name} holds through edits too`, (t) =>
    holdsThroughEdits(t, Tokenizer.fromFile(dataPath(`models/${name}`)), 5),
  )
}

test('BPE cut to a size is BPE trained to that size', async (t) => {
  const [large, little] = await Promise.all(
    [700, 400].map((vocabSize) => trained({ vocabSize, specialTokens: ['<|end|>'] }, CORPUS)),
  )
  t.is(large.edit({ size: 400 }).tokenToId('<|end|>'), 699)
  const cut = large.edit({ size: 400, renumber: true })
  t.deepEqual([cut.listTokens(), cut.listMerges()], [little.listTokens(), little.listMerges()])
})

test('a vocabulary of ranks loses its last ranks, or the named token, and merges as tiktoken would', (t) => {
  const ranks = ranksOf('gpt2')
  for (const [edit, kept] of [
    [{ size: 1001 }, (rank) => rank < 1000],
    [{ delete: ['ization', ' token', 'in'] }, (rank) => ![1634, 11241, 259].includes(rank)],
  ]) {
    const [edited, left] = [gpt2.edit(edit), new Map([...ranks].filter(([, rank]) => kept(rank)))]
    for (const word of [' tokenization', 'inning', ' international'])
      t.deepEqual([...edited.encode(word)], mergePiece(left, Buffer.from(word)))
    t.is(edited.eosId, 50256)
  }
})

test('scores decide what goes, and a merge that loses a part is made another way', (t) => {
  const vocab = [
    ['<unk>', 0],
    ['a', -9],
    ['b', -9],
    ['ab', -2],
    ['ba', -5],
    ['aa', -3],
  ]
  const unigram = Tokenizer.fromDefinition({ model: { type: 'Unigram', vocab, unk_id: 0 } })
  t.deepEqual(
    unigram
      .edit({ size: 5, add: [{ token: 'bb', score: -8 }] })
      .listTokens()
      .map(({ token, score }) => [token, score]),
    [...vocab.slice(0, 4), ['bb', -8]],
  )

  const model = { type: 'BPE', vocab: { a: 0, b: 1, c: 2, ab: 3, bc: 4, abc: 5 }, merges: ['a b', 'b c', 'ab c'] }
  const edited = Tokenizer.fromDefinition({ model }).edit({ delete: ['ab'] })
  t.deepEqual(
    edited.listMerges().map(({ left, right }) => `${left} ${right}`),
    ['b c', 'a bc'],
  )
  t.deepEqual([[...edited.encode('abc')], edited.edit({ add: ['ab'] }).tokenToId('ab')], [[5], 3])
})

test('the unknown token is switched on and off', (t) => {
  const bare = Tokenizer.fromDefinition({ model: { type: 'WordPiece', vocab: { a: 0 }, unk_token: '[UNK]' } })
  const knowing = bare.edit({ unk: true })
  t.deepEqual(
    [knowing.unkId, [...knowing.encode('é')], knowing.countMissing('é'), knowing.idToKind(1)],
    [1, [1], 2, 'unknown'],
  )
  t.throws(() => knowing.edit({ unk: false }).encode('é'), failure('ERR_UNENCODABLE'))
})

test("a special token of TokenMonster's takes its text from all others", (t) => {
  const monster = smallMonster({ capcode: 0 }).edit({ add: [' a<x>', '<x>b'] })
  const edited = monster.edit({ add: [{ token: '<x>', special: true }] })
  t.deepEqual(
    [monster.tokenize(' a<x>'), edited.tokenize(' a<x>').at(-1), edited.tokenToId('<x>b')],
    [['Ġa<x>'], '<x>', undefined],
  )
})

for (const [edit, message] of [
  [{ delete: ['a'] }, /"a" cannot be deleted: it is one of the alphabet/],
  [{ delete: ['no such token'] }, /not a token/],
  [{ delete: [60000] }, /no token with the id 60000/],
  [{ add: ['two words'] }, /could never be made.*withTokens/],
  [{ add: [{ token: 'xqz', score: 1 }] }, /no scores/],
  [{ add: [''] }, /not empty/],
  [{ size: 100 }, /needs 257 tokens/],
  [{ size: 60000 }, /grow back only to 50257/],
  [{ resize: 5 }, /no field "resize"/],
]) {
  test(`${JSON.stringify(edit)} is refused`, (t) =>
    t.truthy(t.throws(() => gpt2.edit(edit), failure('ERR_INVALID_ARGUMENT', message))))
}

test('a token that the template needs cannot go, and other special tokens can', (t) => {
  const llama = Tokenizer.fromPretrained('llama3')
  t.throws(() => llama.edit({ delete: [llama.bosId] }), failure('ERR_INVALID_ARGUMENT', /template/))
  const smaller = llama.edit({ delete: ['<|end_of_text|>'], size: 1000, renumber: true })
  t.deepEqual([smaller.vocabSize, smaller.eosId, smaller.tokenize('')], [1000, undefined, ['<|begin_of_text|>']])
  t.is(
    smaller.applyChatTemplate([{ role: 'user', content: 'Hi' }]),
    llama.applyChatTemplate([{ role: 'user', content: 'Hi' }]),
  )
})

test('version 2 of our own format, with a shelf, grows back to the model it was cut from', (t) => {
  const whole = Tokenizer.fromFile(fixture('bpe.json'))
  const back = Tokenizer.fromFile(fixture('shrunk.lexmill', 2)).edit({ size: whole.listTokens().length })
  t.deepEqual([back.listTokens(), back.listMerges()], [whole.listTokens(), whole.listMerges()])
})

test('ids are packed as Buffer writes them, in the width that the vocabulary needs', (t) => {
  const o200k = Tokenizer.fromPretrained('o200k_base')
  for (const [tokenizer, width, options] of [
    [gpt2, 2],
    [o200k, 3],
    [gpt2, 3, { width: 3 }],
    [o200k, 4, { width: 4 }],
  ]) {
    const ids = tokenizer.encode(TEXTS.join(''))
    const expected = Buffer.alloc(ids.length * width)
    ids.forEach((id, at) => expected.writeUIntLE(id, at * width, width))
    t.is(difference(tokenizer.packIds([...ids], options), expected), undefined)
    t.deepEqual(tokenizer.unpackIds(expected, options), ids)
  }
  t.throws(() => o200k.packIds([70000], { width: 2 }), failure('ERR_INVALID_ARGUMENT', /70000 does not fit 2 bytes/))
  t.throws(() => o200k.packIds([-1]), failure('ERR_UNKNOWN_TOKEN_ID'))
  t.throws(() => o200k.unpackIds(new Uint8Array(4)), failure('ERR_INVALID_ARGUMENT', /cut off/))
  t.throws(() => o200k.packIds([1], { width: 1 }), failure('ERR_INVALID_ARGUMENT', /width/))
})
