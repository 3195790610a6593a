// Memory stays flat. Each case runs in a process of its own, at a scale where a leak would be twice the bound or more.

import test from 'ava'

import { evaluate } from '../support/child.ts'

/** By how many MB the process grows at most over the steps, once the first `warmUp` of them are done. */
const growth = ({ setUp = '', step, warmUp, steps, loop = `for (let at = 0; at < ${steps}; at++)` }) =>
  evaluate(
    `${setUp}
    let [done, base, peak] = [0, 0, 0]
    ${loop} {
      ${step}
      if (++done === ${warmUp}) base = process.memoryUsage.rss()
      peak = Math.max(peak, process.memoryUsage.rss())
    }
    return (peak - base) / 2 ** 20`,
    { env: { LEXMILL_THREADS: '2' } },
  )

const FRESH_TEXT = `const tokenizer = Tokenizer.fromPretrained('o200k_base', { cacheBytes: 4 << 20 })
  let state = 1
  function freshText() {
    const bytes = Buffer.alloc(30_000, ' ')
    for (let at = 0; at < bytes.length; at++) {
      state = (Math.imul(state, 1664525) + 1013904223) | 0
      if (at % 8 > 0) bytes[at] = 97 + ((state >>> 16) % 26)
    }
    return bytes.toString()
  }`

async function flat(t, megabytes, work) {
  const grown = await growth(work)
  t.true(grown < megabytes, `it grew by ${grown} MB`)
}

test.serial('20,000 distinct 30 KB texts', flat, 30, {
  setUp: `const [tokenizer, text] = [Tokenizer.fromPretrained('o200k_base'), 'Some plain words. '.repeat(1700)]`,
  step: 'tokenizer.count(at + text)',
  warmUp: 2000,
  steps: 20_000,
})

test.serial('texts of words that never recur', flat, 30, {
  setUp: FRESH_TEXT,
  step: 'tokenizer.count(freshText())',
  warmUp: 400,
  steps: 2500,
})

test.serial('many async calls', flat, 60, {
  setUp: `const [tokenizer, text] = [Tokenizer.fromPretrained('o200k_base'), 'Some plain words. '.repeat(2000)]`,
  step: 'await tokenizer.countBatch([text])',
  warmUp: 500,
  steps: 5000,
})

test.serial('a stream of 400 MB', flat, 100, {
  setUp: `const part = Buffer.alloc(1_000_000, 'Some plain words, and then a new line.\\n')
    const parts = Array.from({ length: 400 }, () => part)`,
  loop: `for await (const ids of Tokenizer.fromPretrained('o200k_base').encodeStream(parts))`,
  step: '',
  warmUp: 10,
})
