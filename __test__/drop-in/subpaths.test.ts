// The subpaths of js-tiktoken and tiktoken, gpt-tokenizer's modules, and the thin packages, beside the originals.

import { execFileSync } from 'node:child_process'
import { readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import { evaluate, ROOT, runNode } from '../support/child.ts'
import { asAsync, collect, shown } from '../support/compare.ts'
import { tempFolder } from '../support/data.ts'
import { seeded, trickyText } from '../support/text.ts'

const NAMES = ['gpt2', 'r50k_base', 'p50k_base', 'p50k_edit', 'cl100k_base', 'o200k_base']

test("the tables of ranks are js-tiktoken's, and either package's constructor takes them", async (t) => {
  const [{ Tiktoken }, { load }] = [require('lexmill/tiktoken/lite'), require('lexmill/tiktoken/load')]
  const random = seeded(1)
  for (const name of NAMES) {
    const [ours, { explicit_n_vocab: _, ...theirs }] = [
      require(`lexmill/tiktoken/ranks/${name}`),
      require(`js-tiktoken/ranks/${name}`),
    ]
    t.true(JSON.stringify(ours) === JSON.stringify(theirs), name)
    const tables = [
      ours,
      theirs,
      require(`tiktoken/encoders/${name}.json`),
      require(`lexmill/tiktoken/encoders/${name}.json`),
    ]
    for (const registry of ['tiktoken', 'lexmill/tiktoken'])
      tables.push(await load(require(`${registry}/registry.json`)[name], () => t.fail()))
    const [text, reference] = [
      `${trickyText(random, 3000)}<|a|>`,
      require('tiktoken').get_encoding(name, { '<|a|>': 300_000 }),
    ]
    for (const table of tables) {
      t.deepEqual(new Tiktoken(table, { '<|a|>': 300_000 }).encode(text, 'all'), [...reference.encode(text, 'all')])
      t.deepEqual(
        new Tiktoken(table.bpe_ranks, table.special_tokens, table.pat_str).encode(text),
        reference.encode_ordinary(text),
      )
    }
  }
  const theirs = require('tiktoken/model_to_encoding.json')
  t.like(require('lexmill/tiktoken/model_to_encoding.json'), theirs)
  // With another pattern, or without its special token, a table is no built-in.
  const table = require('js-tiktoken/ranks/gpt2')
  t.deepEqual(new Tiktoken({ ...table, pat_str: '.' }).encode('the'), [83, 71, 68])
  t.is(new Tiktoken({ ...table, special_tokens: {} }).eot_token, undefined)
})

test("a built-in's ranks are not parsed", async (t) => {
  const body = `const { native } = require('./dist/core/binding.js'), { Tiktoken } = require('lexmill/tiktoken/lite')
    native.load = undefined
    const tables = ['lexmill/tiktoken/ranks/o200k_base', 'js-tiktoken/ranks/o200k_base', 'tiktoken/encoders/o200k_base.json']
    return tables.map((name) => new Tiktoken(require(name)).encode('Hello')[0])`
  t.deepEqual(await evaluate(body), [13225, 13225, 13225])
})

/** A call's result, or its error's message. */
async function outcome(call) {
  try {
    const result = await call()
    return result?.next ? await collect(result) : result
  } catch (error) {
    return error.message
  }
}

const MODULES = [
  '',
  ...[...NAMES, 'o200k_harmony'].map((name) => `/encoding/${name}`),
  ...['gpt-3.5-turbo', 'gpt-4', 'gpt-4o', 'gpt-oss-20b'].map((name) => `/model/${name}`),
]

for (const subpath of MODULES) {
  test(`gpt-tokenizer${subpath} answers as the original does`, async (t) => {
    const [ours, theirs, random] = [
      require(`lexmill/gpt-tokenizer${subpath}`),
      require(`gpt-tokenizer${subpath}`),
      seeded(subpath.length),
    ]
    t.deepEqual(
      Object.keys(theirs).filter((name) => !(name in ours)),
      [],
    )
    t.is(ours.vocabularySize, theirs.vocabularySize)
    const tokens = ['<|endoftext|>', '<|im_start|>', '<|im_sep|>', '<|endofprompt|>', '<|fim_prefix|>', '<|start|>']
    const choice = () =>
      random.pick([undefined, 'all', new Set(['all']), new Set(), new Set(random.shuffled(tokens).slice(3))])
    const text = () => trickyText(random, random.below(60), random.below(3) ? [] : tokens)
    const maybe = (value) => (random.below(2) ? value : undefined)
    const message = () => ({
      role: maybe('user'),
      name: maybe('bob'),
      content: text(),
      channel: maybe('final'),
      recipient: maybe('f'),
      recipientPlacement: maybe('role'),
      constraint: maybe('json'),
      terminator: maybe('<|call|>'),
    })
    for (let round = 0; round < 300; round++) {
      const options = maybe({
        allowedSpecial: choice(),
        disallowedSpecial: choice(),
        primeWithAssistantResponse: random.pick([undefined, '', 'bot']),
      })
      const [input, chat, model] = [text(), [message(), message()], maybe(random.pick(['gpt-4o', 'gpt-3.5-turbo']))]
      const ids = [
        ...theirs.encode(input, { allowedSpecial: 'all' }).slice(random.below(3)),
        random.below(theirs.vocabularySize + 20),
      ]
      const calls = [
        ...['encode', 'encodeGenerator', 'countTokens'].map((name) => (api) => api[name](input, options)),
        (api) => api.isWithinTokenLimit(input, round % 40, options),
        (api) => api.default.encodeChat(chat, model, options),
        (api) => api.default.encodeChatGenerator(chat, model, options),
        (api) => api.countTokens(chat, options),
        (api) => api.decode(ids),
        (api) => [...api.decodeGenerator(ids)].join(''),
        async (api) => (await collect(api.decodeAsyncGenerator(asAsync(ids)))).join(''),
        (api, counter = api.createIncrementalCounter()) => [
          counter.append(input),
          counter.applyEdit(0, Math.min(2, input.length), 'a'),
          counter.count(),
        ],
      ]
      for (const call of calls)
        t.deepEqual(
          await outcome(() => call(ours)),
          await outcome(() => call(theirs)),
          `${call} ${shown([input, chat, options, ids])}`,
        )
    }
  })
}

test("each of gpt-tokenizer's models has its encoding and its layout of a chat", async (t) => {
  const { modelToEncodingMap, chatModelParams } = require('gpt-tokenizer/mapping')
  const files = readdirSync(join(ROOT, 'node_modules/gpt-tokenizer/cjs/model')).filter((name) => name.endsWith('.js'))
  for (const model of files.map((name) => name.slice(0, -3))) {
    const [ours, theirs] = [
      require(`lexmill/gpt-tokenizer/model/${model}`),
      require(`gpt-tokenizer/encoding/${modelToEncodingMap[model] ?? 'o200k_base'}`),
    ]
    const chat = [{ role: 'user', content: 'Hello    world' }]
    t.deepEqual(
      [ours.vocabularySize, ours.encode(chat[0].content)],
      [theirs.vocabularySize, theirs.encode(chat[0].content)],
      model,
    )
    if (model in chatModelParams) t.deepEqual(ours.encodeChat(chat), theirs.encodeChat(chat, model), model)
  }
})

test('under the names of the originals, the thin packages run the same program', async (t) => {
  const program = `import { getEncoding } from 'js-tiktoken'
    import { Tiktoken } from 'js-tiktoken/lite'
    import ranks from 'js-tiktoken/ranks/cl100k_base'
    import { encoding_for_model } from 'tiktoken'
    import { Tiktoken as Lite } from 'tiktoken/lite'
    import table from 'tiktoken/encoders/p50k_base.json' with { type: 'json' }
    import api, { encode } from 'gpt-tokenizer'
    import { encodeChat } from 'gpt-tokenizer/esm/model/gpt-4-turbo'
    import { BPE } from 'tokenizers'
    const all = [getEncoding('gpt2'), new Tiktoken(ranks), encoding_for_model('gpt-4o'), new Lite(table.bpe_ranks, table.special_tokens, table.pat_str), api, { encode }]
    console.log(all.map((one) => one.encode('Hello,    world')), encodeChat([{ content: 'Hi' }]), typeof BPE.init)`
  const folder = tempFolder(t, { 'program.mjs': program })
  const modules = join(folder, 'node_modules')
  execFileSync(process.execPath, ['scripts/release/thin-packages.mjs', modules], { cwd: ROOT })
  symlinkSync(ROOT, join(modules, 'lexmill'), 'junction')
  for (const name of ['js-tiktoken', 'tiktoken', 'gpt-tokenizer', 'tokenizers'])
    symlinkSync(join(modules, `lexmill-${name}`), join(modules, name), 'junction')
  const [ours, theirs] = await Promise.all([
    runNode(['program.mjs'], { cwd: folder }),
    runNode(['--input-type=module', '-e', program]),
  ])
  t.deepEqual([ours.status, ours.stdout], [0, theirs.stdout], ours.stderr)
  t.deepEqual(require(join(modules, 'lexmill-gpt-tokenizer-2')).encode('Hello world'), [9906, 1917])
})
