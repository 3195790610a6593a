// The number of threads and of cores changes no id.

import { spawnSync } from 'node:child_process'

import test from 'ava'

import { configure, Tokenizer } from '../../dist/index.js'
import { disagreements } from '../support/agreement.ts'
import { evaluate } from '../support/child.ts'
import { difference } from '../support/compare.ts'
import { tiktoken } from '../support/reference.ts'
import { seeded, trickyText } from '../support/text.ts'

const tokenizer = Tokenizer.fromPretrained('o200k_base')
const text = trickyText(seeded(5), 400_000)
const expected = tiktoken('o200k_base').encode_ordinary(text)

for (const threads of [1, 2, 7]) {
  test.serial(`configure with ${threads} threads`, async (t) => {
    configure({ threads })
    t.is(difference(await tokenizer.encodeAsync(text), expected), undefined)
    t.deepEqual(await disagreements(tokenizer), [])
  })
}

test.serial('configure does not disturb work that is under way', async (t) => {
  const pending = [3, 1, 4].map((threads) => {
    configure({ threads })
    return tokenizer.encodeAsync(text)
  })
  for (const ids of await Promise.all(pending)) t.is(difference(ids, expected), undefined)
})

async function sameInChild(t, options) {
  const results = await evaluate(
    `const tokenizer = Tokenizer.fromPretrained('o200k_base')
    const text = await require('node:stream/consumers').buffer(process.stdin)
    const streamed = []
    for await (const ids of tokenizer.encodeStream([text])) streamed.push([...ids])
    const all = [tokenizer.encode(text), await tokenizer.encodeAsync(text), ...tokenizer.encodeBatchSync([text, text])]
    return [streamed.flat(), ...all.map((ids) => [...ids])]`,
    { input: text, ...options },
  )
  for (const ids of results) t.is(difference(ids, expected), undefined)
}

for (const threads of ['1', '5']) test(`LEXMILL_THREADS=${threads}`, sameInChild, { env: { LEXMILL_THREADS: threads } })

const canPin = spawnSync('taskset', ['-c', '0', 'true']).status === 0
const pinnedTest = canPin ? test : test.skip
pinnedTest('the process pinned to one core', sameInChild, { launcher: ['taskset', '-c', '0'] })

const linuxTest = process.platform === 'linux' ? test : test.skip
linuxTest('the pool starts on first use, with as many threads as asked for', async (t) => {
  const started = (setUp, env) =>
    evaluate(
      `const threads = () => require('node:fs').readdirSync('/proc/self/task').length
      ${setUp}
      const before = threads()
      await Tokenizer.fromPretrained('gpt2').encodeAsync('some words '.repeat(100_000))
      return threads() - before`,
      { env },
    )
  t.is(await started('', { LEXMILL_THREADS: '5' }), 5)
  t.is(await started('configure({ threads: 3 })', { LEXMILL_THREADS: '5' }), 3)
})

test('a bad LEXMILL_THREADS is named', async (t) => {
  const message = await evaluate(
    `return Tokenizer.fromPretrained('gpt2').encodeAsync('some words '.repeat(100_000))
      .then(() => 'no error', (error) => error instanceof TokenizerError && error.message)`,
    { env: { LEXMILL_THREADS: 'many' } },
  )
  t.regex(message, /LEXMILL_THREADS.*many/)
})
