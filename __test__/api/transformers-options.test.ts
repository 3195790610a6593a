// What people type who know transformers: its options, its short forms, and its batches.

import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import * as dropIn from '../../dist/compat/tokenizers.js'
import { get_encoding } from '../../dist/compat/tiktoken.js'
import { registerModel, Tokenizer } from '../../dist/index.js'
import { evaluate, ROOT } from '../support/child.ts'
import { failure } from '../support/compare.ts'
import { prose } from '../support/corpus.ts'
import { tempFolder } from '../support/data.ts'
import { fixture } from '../support/small-models.ts'

const llama = Tokenizer.fromPretrained('llama3')
const bert = Tokenizer.fromFile(fixture('wordpiece.json'))

const warningsOf = (body) =>
  evaluate(`const warnings = [], llama = Tokenizer.fromPretrained('llama3'), chat = [{ role: 'user', content: 'a' }]
    process.on('warning', ({ message }) => warnings.push(message))
    ${body}
    await new Promise(setImmediate)
    return warnings`)

test('a mistaken option gets one warning, which names the right option or method', async (t) => {
  const cases = [
    ["encode('a', { add_special_tokens: false })", /"add_special_tokens".*write addSpecialTokens$/],
    ["encode('a', { truncation: true })", /"truncation".*encodeDetailed/],
    ['applyChatTemplate(chat, { add_generation_prompt: true })', /write addGenerationPrompt$/],
    ['encodeChat(chat, { enable_thinking: false })', /variables/],
    ['decode([1], { skip_special_tokens: true })', /write skipSpecialTokens$/],
    ["encodeDetailed('a', { max_length: 5 })", /write maxLength$/],
    ["encodeDetailed('a', { padding: { pad_to_multiple_of: 8, id: 0 } })", /write multipleOf$/],
    ["count('a', { addSpecialTokens: true, return_tensors: 'pt' })", /encodeForModel/],
    ["chunk('a', { maxTokens: 9, chunkOverlap: 2 })", /write overlap$/],
    ["encodeBatchSync(['a'], { addSpecialToken: false })", /write addSpecialTokens$/],
    ["encodeDetailed('a', { truncation: true })", /no maximum length/],
  ]
  // The right call comes first, so that the mistaken one looks like it to the cache of options.
  const calls = cases.map(([call]) => `llama.encode('a', {}); llama.${call}; llama.${call}`)
  const warnings = await warningsOf(calls.join('\n'))
  t.is(warnings.length, cases.length, warnings.join('\n'))
  cases.forEach(([, message], at) => t.regex(warnings[at], message))
})

test('no correct call gets one', async (t) => {
  const body = `const own = { addSpecialTokens: false, bos: undefined }, { signal } = new AbortController()
    llama.tokenize('a', { ...own, unknownAsText: false }); llama.truncate('a', 5, { ...own, keep: 'end' })
    await llama.encodeForModel(['a'], { padding: true, truncation: true, maxLength: 9, labels: 'causal', signal })
    await llama.encodeBatch(['a'], { ...own, signal }); await llama.decodeBatch([[1]], { signal })
    llama.fitChat(chat, { maxTokens: 99, addGenerationPrompt: true }); llama.streamDecoder({ stop: ['a'] })
    llama.encode('a', { signal: undefined }); llama.countOptimistic('a', own); llama.decodeTokens(['a'], { cleanUpSpaces: true })`
  t.deepEqual(await warningsOf(body), [])
})

test("transformers' short forms mean what they do there", async (t) => {
  const config = Buffer.from(JSON.stringify({ model_max_length: 8, chat_template: '{{ messages[0].content }}!' }))
  const model = Tokenizer.fromBytes([readFileSync(fixture('wordpiece.json')), config]).withPadToken(0)
  t.is(model.applyChatTemplate([{ role: 'user', content: 'a' }]), 'a!')
  const [text, pair] = prose(1, 2)
  for (const [short, long] of [
    [{ truncation: true }, { truncation: { maxLength: 8 } }],
    [{ truncation: true, maxLength: 6 }, { truncation: { maxLength: 6 } }],
    [{ maxLength: 6 }, { truncation: { maxLength: 6 } }],
    [
      { truncation: 'longest_first', padding: true },
      { truncation: { maxLength: 8 }, padding: {} },
    ],
    [{ padding: 'max_length', maxLength: 400 }, { padding: { length: 400 } }],
  ]) {
    t.deepEqual(
      await model.encodeForModel(['a', [text, pair]], short),
      await model.encodeForModel(['a', [text, pair]], long),
    )
  }
  t.deepEqual([llama.decode(9906), llama.decode(9906n), [...llama.decodeBytes(0)]], ['Hello', 'Hello', [33]])
})

test('a batch of detailed encodings is its inputs one by one, padded to the longest', async (t) => {
  const lines = prose(2, 600)
  const words = lines.map((line) => line.split(' '))
  for (const [texts, more] of [
    [lines, {}],
    [words, { isSplitIntoWords: true }],
  ]) {
    const inputs = texts.map((text, at) => (at % 3 ? text : [text, texts[at + 1]]))
    const oneByOne = (options) =>
      texts.map((text, at) => bert.encodeDetailed(text, { ...options, pair: at % 3 ? undefined : texts[at + 1] }))
    const length = Math.max(...oneByOne({}).map((one) => one.length))
    const truncation = { maxLength: 40, stride: 2 }
    for (const [batch, single = batch] of [
      [{ offsetUnit: 'utf8' }],
      [{ padding: { id: 0 } }, { padding: { id: 0, length } }],
      [{ truncation }],
      [
        { truncation, overflow: true, padding: { id: 0, side: 'left' } },
        { truncation, padding: { id: 0, side: 'left', length: 40 } },
      ],
    ]) {
      t.is(
        JSON.stringify(await bert.encodeDetailedBatch(inputs, { ...batch, ...more })),
        JSON.stringify(oneByOne(single)),
      )
    }
  }
  await t.throwsAsync(
    bert.encodeDetailedBatch(['a', ['b', 'c', 'd']]),
    failure('ERR_INVALID_ARGUMENT', /inputs\[1\].*isSplitIntoWords/),
  )
  const { ids, tokens, offsets } = JSON.parse(JSON.stringify(llama.encodeDetailed('Hello')))
  t.deepEqual([ids, tokens[1], offsets[1]], [[128000, 9906], 'Hello', [0, 5]])
})

test('a model is given a pad token, and keeps it when it is saved', async (t) => {
  const gpt2 = Tokenizer.fromPretrained('gpt2')
  t.deepEqual(
    ['<|endoftext|>', '[PAD]', 7].map((token) => gpt2.withPadToken(token).padId),
    [50256, 50257, 7],
  )
  const folder = tempFolder(t)
  gpt2.withPadToken('[PAD]').save(folder)
  const { inputIds } = await Tokenizer.fromFile(folder).encodeForModel(['a b', 'a'], { dtype: 'int32' })
  t.deepEqual([...inputIds], [64, 275, 64, 50257])
  t.throws(() => gpt2.withPadToken(99_999), failure('ERR_INVALID_ARGUMENT'))
})

test('a special token stops a stream though it is skipped', (t) => {
  const ids = [17911, 13, 128009, 11873]
  for (const pushes of [[ids], ids]) {
    const decoder = llama.streamDecoder({ stop: ['<|eot_id|>'], skipSpecialTokens: true })
    t.deepEqual([pushes.map((some) => decoder.push(some)).join('') + decoder.flush(), decoder.stopped], ['Done.', true])
  }
})

test('the drop-ins know registered names, and export all that tokenizers does', async (t) => {
  registerModel('mine', llama)
  t.is(get_encoding('mine').encode_single_token('Hello'), 9906)
  t.deepEqual(
    Object.keys(require('tokenizers')).filter((name) => dropIn[name] === undefined),
    [],
  )
})

test('it needs none of the globals that jsdom hides', async (t) => {
  const body = `for (const name of ['setImmediate', 'TextDecoder', 'TextEncoder', 'structuredClone']) delete globalThis[name]
    const [{ get_encoding }, { Tokenizer: Other, BPE }] = ['tiktoken', 'tokenizers'].map((name) => require('lexmill/' + name))
    const batch = await Tokenizer.fromPretrained('gpt2').encodeBatch(Array(100_000).fill('a b'))
    const other = new Other(BPE.init({ a: 0 }, []))
    return [batch.length, get_encoding('gpt2').decode_batch([[64]], 'strict'), (await other.encode('a')).getIds(), Other.fromPretrained('gpt2').getNormalizer()]`
  t.deepEqual(await evaluate(body), [100_000, ['a'], [0], null])
})

test('bytes and labels have the types that strict programs need', (t) => {
  const program = `import { Tokenizer } from ${JSON.stringify(join(ROOT, 'dist/index.js'))}
    const t = Tokenizer.fromPretrained('gpt2')
    new Response(t.decodeBytes([1]))
    const labels: Promise<BigInt64Array> = t.encodeForModel(['a'], { labels: 'causal' }).then((inputs) => inputs.labels)
    const path: string[] = t.chunk('a', { maxTokens: 9, format: 'markdown' })[0].headings
    // @ts-expect-error
    t.decode('a')`
  const tsc = [join(ROOT, 'node_modules/typescript/bin/tsc'), '--noEmit', '--strict', '--module', 'node16', 'a.ts']
  const { status, stdout } = spawnSync(process.execPath, tsc, {
    cwd: tempFolder(t, { 'a.ts': program }),
    encoding: 'utf8',
  })
  t.deepEqual([status, stdout], [0, ''])
})
