// Looking tokens up, and adding them, which makes a new tokenizer.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { difference, failure } from '../support/compare.ts'
import { OPENAI, ranksOf, specialTokensOf, tiktoken } from '../support/reference.ts'

const gpt2 = Tokenizer.fromPretrained('gpt2')
const plain = (text) => [...tiktoken('gpt2').encode_ordinary(text)]
const PARSE = { parseSpecialTokens: true }

for (const name of OPENAI) {
  test(`${name} has tiktoken's tokens`, (t) => {
    const [tokenizer, ranks, special] = [Tokenizer.fromPretrained(name), ranksOf(name), specialTokensOf(name)]
    const [tokens, ids] = [[...ranks.keys()], [...ranks.values()]]
    t.is(
      difference(
        ids.map((id) => Buffer.from(tokenizer.idToBytes(id)).toString('latin1')),
        tokens,
      ),
      undefined,
    )
    t.is(
      difference(
        tokens.map((token) => tokenizer.tokenToId(Buffer.from(token, 'latin1'))),
        ids,
      ),
      undefined,
    )
    t.is(
      difference(
        ids.map((id) => tokenizer.tokenToId(tokenizer.idToToken(id))),
        ids,
      ),
      undefined,
    )
    t.deepEqual(Object.fromEntries(tokenizer.specialTokens), special)
    t.is(tokenizer.vocabSize, Math.max(ids.at(-1), ...Object.values(special)) + 1)
  })
}

test('llama3 has the special tokens of its tokenizer.json', (t) => {
  const { vocabSize, bosId, specialTokens } = Tokenizer.fromPretrained('llama3')
  t.deepEqual([vocabSize, bosId, specialTokens.size], [128256, 128000, 256])
  t.deepEqual([specialTokens.get('<|eot_id|>'), specialTokens.get('<|start_header_id|>')], [128009, 128006])
})

test('a token is found by its spelling or by its text', (t) => {
  for (const token of ['Ġworld', ' world', Buffer.from(' world')]) t.is(gpt2.tokenToId(token), 995)
  t.deepEqual([gpt2.idToToken(995), gpt2.idToToken(50256)], ['Ġworld', '<|endoftext|>'])
  t.deepEqual([gpt2.tokenToId('<|endoftext|>'), gpt2.eosId, gpt2.padId], [50256, 50256, undefined])
})

test('what is not in the vocabulary is undefined', (t) => {
  const cl100k = Tokenizer.fromPretrained('cl100k_base')
  for (const token of ['', 'no such token']) t.is(cl100k.tokenToId(token), undefined)
  for (const id of [-1, 100256, 100270, 100277, 2 ** 32]) {
    t.deepEqual([cl100k.idToToken(id), cl100k.idToBytes(id)], [undefined, undefined])
  }
})

test('withSpecialTokens gives the next free ids, and keeps those that exist', (t) => {
  const chat = gpt2.withSpecialTokens(['<|a|>', '<|endoftext|>', '<|b|>'])
  t.deepEqual(Object.fromEntries(chat.specialTokens), { '<|endoftext|>': 50256, '<|a|>': 50257, '<|b|>': 50258 })
  t.is(chat.vocabSize, 50259)
  t.deepEqual([...chat.encode('<|a|>hi<|b|>', PARSE)], [50257, ...plain('hi'), 50258])
  t.deepEqual([...chat.encode('<|a|>hi')], plain('<|a|>hi'))
  t.deepEqual([chat.decode([50257]), chat.decode([50257], { skipSpecialTokens: true })], ['<|a|>', ''])
})

test('special tokens may have explicit ids, but not those of other tokens', (t) => {
  const specialTokens = { '<|far|>': 60000 }
  for (const far of [gpt2.withSpecialTokens(specialTokens), Tokenizer.fromPretrained('gpt2', { specialTokens })]) {
    t.deepEqual([...far.encode('<|far|>', PARSE), far.vocabSize, far.idToToken(59999)], [60000, 60001, undefined])
  }
  t.throws(() => gpt2.withSpecialTokens({ '<|taken|>': 995 }), failure('ERR_INVALID_ARGUMENT', /995/))
  t.throws(() => gpt2.withSpecialTokens({ '<|endoftext|>': 60000 }), failure('ERR_INVALID_ARGUMENT', /endoftext/))
})

test('an added token with letters outside ASCII round-trips', (t) => {
  const spanish = gpt2.withTokens(['Señor'])
  const ids = spanish.encode('Hola Señor!')
  t.deepEqual([...ids], [...plain('Hola '), 50257, ...plain('!')])
  t.is(spanish.decode(ids, { skipSpecialTokens: true }), 'Hola Señor!')
  t.is(spanish.streamDecoder().push(50257), 'Señor')
  t.deepEqual([...spanish.idToBytes(50257)], [...Buffer.from('Señor')])
})

test('added tokens match leftmost and longest, and heed their flags', (t) => {
  const ids = (tokens, text) => [...gpt2.withTokens(tokens).encode(text)]
  t.deepEqual(ids(['<x>', '<x><y>', '<y>!'], '<x><y>!<x>'), [50258, ...plain('!'), 50257])
  t.deepEqual(ids([{ content: '<x>', lstrip: true }], 'a  <x> b'), [...plain('a'), 50257, ...plain(' b')])
  t.deepEqual(ids([{ content: '<x>', rstrip: true }], 'a <x>  b'), [...plain('a '), 50257, ...plain('b')])
  t.deepEqual(ids([{ content: 'zork', singleWord: true }], 'zorks zork'), [...plain('zorks '), 50257])
  t.deepEqual(ids([{ content: '<x>', special: true }], '<x>'), plain('<x>'))
})

test('adding tokens leaves the original as it was', (t) => {
  gpt2.withSpecialTokens(['<|a|>']).encode('<|a|>', PARSE)
  gpt2.withTokens(['Señor']).encode('Señor')
  for (const tokenizer of [gpt2, Tokenizer.fromPretrained('gpt2')]) {
    t.deepEqual([...tokenizer.encode('<|a|>Señor', PARSE)], plain('<|a|>Señor'))
    t.deepEqual([tokenizer.vocabSize, tokenizer.specialTokens.size], [50257, 1])
  }
})

test('a tokenizer cannot be changed through what it gives out', (t) => {
  const tokenizer = Tokenizer.fromPretrained('gpt2')
  t.false(Reflect.set(tokenizer, 'vocabSize', 1))
  tokenizer.idToBytes(995).fill(0)
  t.is(tokenizer.decode([995]), ' world')
  try {
    tokenizer.specialTokens.clear()
  } catch {
    // Refusing is as good as giving out a copy.
  }
  t.is(tokenizer.specialTokens.get('<|endoftext|>'), 50256)
})
