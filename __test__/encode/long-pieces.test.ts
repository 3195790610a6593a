// A very long piece gets the reference's ids. Quadratic merging would run into ava's timeout.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { difference } from '../support/compare.ts'
import { mergePiece, ranksOf, tiktoken } from '../support/reference.ts'
import { seeded } from '../support/text.ts'

function drawn(alphabet, length) {
  const random = seeded(6)
  return Array.from({ length }, () => random.pick(alphabet)).join('')
}

const RUNS = {
  'one letter': (bytes) => 'a'.repeat(bytes),
  'random letters': (bytes) => drawn('etaoinshr', bytes),
  spaces: (bytes) => ' '.repeat(bytes),
  newlines: (bytes) => '\n'.repeat(bytes),
  tildes: (bytes) => '~'.repeat(bytes),
  digits: (bytes) => drawn('0123456789', bytes),
  'unspaced Chinese': (bytes) => drawn('的一是不了人我在有他这中大来上国个到说们狐', Math.ceil(bytes / 3)),
}

for (const [name, size] of Object.entries({ o200k_base: 1_000_001, cl100k_base: 100_003, r50k_base: 100_003 })) {
  const ranks = ranksOf(name)
  for (const [kind, run] of Object.entries(RUNS)) {
    test(`${name}: ${size} bytes of ${kind}`, (t) => {
      // tiktoken itself is quadratic here, so it only vouches for the twin.
      const pieces = (text) => (kind === 'digits' && name !== 'r50k_base' ? text.match(/.{1,3}/g) : [text])
      const twin = (text) => pieces(text).flatMap((piece) => mergePiece(ranks, piece))
      t.is(difference(twin(run(2001)), tiktoken(name).encode_ordinary(run(2001))), undefined)

      const tokenizer = Tokenizer.fromPretrained(name)
      for (const text of [31, 33, 64, 257, 1023, 1025, 4099, size].map(run)) {
        t.is(difference(tokenizer.encode(text), twin(text)), undefined, `${text.length} units`)
      }
    })
  }
}

for (const name of ['llama3', 'deepseek_v3']) {
  test(`${name}: 1 MB runs round-trip`, (t) => {
    const tokenizer = Tokenizer.fromPretrained(name)
    for (const [kind, run] of Object.entries(RUNS)) {
      const text = run(1_000_000)
      t.is(difference(tokenizer.decode(tokenizer.encode(text, { addSpecialTokens: false })), text), undefined, kind)
    }
  })
}
