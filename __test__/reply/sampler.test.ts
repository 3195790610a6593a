// What a sampler needs: a text that goes on from other ids, and the tokens that start with some bytes.

import { readFileSync } from 'node:fs'

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { dataPath, testWith } from '../support/data.ts'
import { fixture, SMALL_MODELS } from '../support/small-models.ts'
import { trickyTexts } from '../support/text.ts'

const CONTINUED = { continuation: true }

const REAL = [
  'sentencepiece/mistral-v3.model',
  'huggingface/llama2',
  'huggingface/mistral-v3',
  'huggingface/phi-3-mini',
  'gguf/llama-spm.gguf.gz',
  'huggingface/llama3.1',
]

testWith('models/sentencepiece/mistral-v3.model')(
  'a continuation decodes as its text, with no space or BOS in between',
  async (t) => {
    for (const path of REAL) {
      const tokenizer = Tokenizer.fromFile(dataPath(`models/${path}`))
      const start = tokenizer.encode('{"', { addSpecialTokens: false })
      for (const text of ['name":', ' name', '  ', '\n', ...trickyTexts(3, 100, 40)]) {
        t.is(tokenizer.decode([...start, ...tokenizer.encode(text, CONTINUED)]), `{"${text}`, path)
      }
      // Every call cuts it alike, whatever its length.
      const long = `name ${trickyTexts(4, 1500).join('')}`
      const ids = tokenizer.encode(long, CONTINUED)
      t.deepEqual(tokenizer.encodeDetailed(long, { ...CONTINUED, truncation: false }).ids, ids)
      t.deepEqual(await tokenizer.encodeAsync(long, CONTINUED), ids)
      t.is(tokenizer.count(long, CONTINUED), ids.length)
    }
  },
)

testWith('models/huggingface/t5-small')('where each word gets a mark, only the first goes without', (t) => {
  for (const path of ['huggingface/t5-small', 'sentencepiece/t5-small.model']) {
    const tokenizer = Tokenizer.fromFile(dataPath(`models/${path}`))
    t.deepEqual(tokenizer.tokenize('ing the tide', CONTINUED), ['ing', '▁the', '▁tide'])
    t.deepEqual(tokenizer.tokenize(' the tide', CONTINUED), ['▁the', '▁tide'])
  }
})

test('a continuation gets special tokens only when they are asked for', (t) => {
  const vocab = { a: 0, '▁': 1, '<s>': 2 }
  const tokenizer = Tokenizer.fromDefinition({
    normalizer: { type: 'Prepend', prepend: '▁' },
    model: { type: 'BPE', vocab, merges: [] },
  })
  t.deepEqual(
    [tokenizer.tokenize('a'), tokenizer.tokenize('a', CONTINUED), tokenizer.tokenize('a')],
    [['▁', 'a'], ['a'], ['▁', 'a']],
  )
  const llama = Tokenizer.fromPretrained('llama3')
  t.deepEqual([...llama.encode('a', CONTINUED)], [64])
  t.deepEqual([...llama.encode('a', { ...CONTINUED, addSpecialTokens: true })], [128000, 64])
})

test('the ids that start with some bytes are those that a look at every token finds', (t) => {
  const small = SMALL_MODELS.filter((name) => /\.(json|model)$/.test(name)).map((name) =>
    Tokenizer.fromBytes(readFileSync(fixture(name))),
  )
  t.true(small.length > 3)
  for (const tokenizer of [Tokenizer.fromPretrained('gpt2').withTokens([' thx!']), ...small]) {
    const tokens = tokenizer.listTokens().filter(({ kind }) => kind !== 'special' && kind !== 'unknown')
    const all = tokens.map(({ id }) => [id, Buffer.from(tokenizer.idToBytes(id))])
    for (const prefix of ['', ' th', 't', '<', 'é', Uint8Array.of(0xe7), 'no such token']) {
      const bytes = Buffer.from(prefix)
      const expected = all.filter(([, own]) => own.subarray(0, bytes.length).equals(bytes)).map(([id]) => id)
      t.deepEqual([...tokenizer.idsStartingWith(prefix)], expected)
    }
  }
})
