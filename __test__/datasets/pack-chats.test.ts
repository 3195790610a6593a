// Packing a column of messages, with the assistant's mask beside the ids.

import { cpSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import { joinPacks, pack, Tokenizer } from '../../dist/index.js'
import { someChat } from '../support/chats.ts'
import { cli } from '../support/child.ts'
import { failure } from '../support/compare.ts'
import { CHATS, corpusFixture } from '../support/corpus.ts'
import { tempFolder } from '../support/data.ts'
import { seeded } from '../support/text.ts'

const llama = Tokenizer.fromPretrained('llama3')
const lines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('')

function packed(out, { shards, format }) {
  const read = (file, from = 0) => Uint8Array.from(readFileSync(join(out, file)).subarray(from))
  const ids = shards.flatMap(({ file }) => [...new Uint32Array(read(file, format === 'npy' ? 128 : 0).buffer)])
  return [ids, shards.flatMap(({ mask }) => [...read(mask.file)])]
}

function expected(rows, options) {
  const all = rows.map(({ messages, tools }) => llama.encodeChatDetailed(messages, { ...options, tools }))
  return [all.flatMap(({ ids }) => [...ids]), all.flatMap(({ assistantMask }) => [...assistantMask])]
}

test('JSON Lines, CSV and Parquet give the ids and masks of encodeChatDetailed', async (t) => {
  const quoted = CHATS.map(({ id, messages }) => `${id},"${JSON.stringify(messages).replaceAll('"', '""')}"\n`)
  const folder = tempFolder(t, {
    'a.jsonl': lines(CHATS),
    'a.json': JSON.stringify(CHATS, null, 2),
    'a.csv': `id,messages\n${quoted.join('')}`,
  })
  const paths = [...['a.jsonl', 'a.json', 'a.csv'].map((name) => join(folder, name)), corpusFixture('chats.parquet')]
  for (const [at, path] of paths.entries()) {
    const out = join(folder, `out-${at}`)
    const manifest = await pack(llama, path, {
      out,
      chat: true,
      shardTokens: 999,
      format: ['bin', 'npy', 'megatron'][at % 3],
    })
    t.deepEqual([manifest.version, manifest.documents, packed(out, manifest)], [2, CHATS.length, expected(CHATS)], path)
  }
  const { stdout } = await cli(['pack', '-m', 'llama3', '--chat', '--json', '-o', join(folder, 'cli'), paths[0]])
  t.deepEqual(packed(join(folder, 'cli'), JSON.parse(stdout)), expected(CHATS))
})

test('messy chats are prepared as encodeChat prepares them, and a row sets no variable', async (t) => {
  const random = seeded(9)
  const answer = { role: 'assistant', content: '<|eot_id|>', reasoning: 'Hm.' }
  const rows = Array.from({ length: 900 }, () => someChat(random)).map(([messages, { tools }]) => ({
    messages: [...messages, answer],
    tools,
    eos_token: '!',
  }))
  const chat = {
    template: '{{ tools | tojson }}{{ a }}{% for m in messages %}{{ m | tojson }}{{ eos_token }}{% endfor %}',
    variables: { a: 1 },
  }
  const folder = tempFolder(t, { 'a.jsonl': lines(rows.slice(0, 500)), 'b.jsonl': lines(rows.slice(500)) })
  const [paths, [out, a, b, joined]] = [
    ['a.jsonl', 'b.jsonl'],
    ['out', 'a', 'b', 'joined'],
  ].map((names) => names.map((name) => join(folder, name)))
  const whole = await pack(llama, paths, { out, chat, shardTokens: 50_000 })
  t.deepEqual(packed(out, whole), expected(rows, chat))

  await Promise.all([a, b].map((part, at) => pack(llama, paths[at], { out: part, chat, shardTokens: 50_000 })))
  t.deepEqual((await joinPacks([a, b], { out: joined })).shards, whole.shards)

  // As a run leaves it that was stopped after its first shard, in the middle of a chat.
  let [documents, tokens] = [0, 50_000]
  for (let length; (length = expected([rows[documents]], chat)[0].length) <= tokens; documents++) tokens -= length
  const first = join(out, whole.shards[0].file)
  for (const adapted of [true, undefined]) {
    const resume = { documents, tokens, inputsRead: 0, adapted }
    const partial = { ...whole, tokens: 50_000, shards: whole.shards.slice(0, 1), resume }
    rmSync(join(out, 'manifest.json'))
    writeFileSync(join(out, 'manifest.partial.json'), JSON.stringify(partial))
    utimesSync(first, 0, 0)
    t.deepEqual(await pack(llama, paths, { out, chat, shardTokens: 50_000 }), whole)
    // The run of a release that did not fit messages to the template starts again.
    t.is(statSync(first).mtimeMs === 0, adapted === true)
  }
})

test('what a chat loses gets one warning with its place, and verbatim and strict hold as in encodeChat', async (t) => {
  const said = [{ role: 'user', content: [{ type: 'text', text: 'Tide?' }], topic: 'Tides.' }, CHATS[0].messages.at(-1)]
  const rows = [{ messages: [{ role: 'user', content: 'Hi' }, said[1]] }, { messages: said }, { messages: said }]
  const template = '{% for m in messages %}{{ m.role }}: {{ m.content }}<|eot_id|>{% endfor %}'
  const folder = tempFolder(t, { 'a.jsonl': lines(rows), 'a.jinja': template })
  const [path, out] = [join(folder, 'a.jsonl'), join(folder, 'out')]
  const { stderr } = await cli(['pack', '-m', 'llama3', '--chat-template', join(folder, 'a.jinja'), '-o', out, path])
  t.is(stderr.match(/chat 2 of .*a\.jsonl: a message's field "topic"/g).length, 1)
  const chat = { template, verbatim: true }
  t.deepEqual(packed(out, await pack(llama, path, { out, chat, overwrite: true })), expected(rows, chat))
  const strictly = pack(llama, path, { out, chat: { template, strict: true }, overwrite: true })
  await t.throwsAsync(strictly, failure('ERR_CHAT_TEMPLATE', /^chat 2 of .*"topic"/))
})

test('a chat that has no mask stops the run, or is left empty and counted', async (t) => {
  const rows = [CHATS[0], { messages: CHATS[1].messages.slice(0, 1) }, CHATS[2]]
  const folder = tempFolder(t, { 'a.jsonl': lines(rows), 'b.jsonl': '{"messages": [{"from": "human"}]}' })
  const [path, out] = [join(folder, 'a.jsonl'), join(folder, 'out')]
  await t.throwsAsync(
    pack(llama, path, { out, chat: true }),
    failure('ERR_CHAT_TEMPLATE', /chat 2 of .*a\.jsonl.*empty/),
  )
  await t.throwsAsync(
    pack(llama, join(folder, 'b.jsonl'), { out, chat: true }),
    failure('ERR_INVALID_CORPUS', /line 1.*role/),
  )
  await t.throwsAsync(pack(llama, path, { out, chat: true, docCap: 9 }), failure('ERR_INVALID_ARGUMENT', /docCap/))
  const skipping = { out, chat: true, onInvalid: 'skip' }
  await t.throwsAsync(
    pack(Tokenizer.fromPretrained('gpt2'), path, skipping),
    failure('ERR_CHAT_TEMPLATE', /no chat template/),
  )
  const manifest = await pack(llama, path, skipping)
  t.deepEqual([manifest.refused, packed(out, manifest)], [1, expected([rows[0], rows[2]])])
})

test('a folder with a manifest of version 2 is still read', async (t) => {
  const folder = tempFolder(t)
  cpSync(join(__dirname, '../fixtures/version-2/packed'), join(folder, 'kept'), { recursive: true })
  const out = join(folder, 'out')
  const manifest = await joinPacks(join(folder, 'kept'), { out, shardTokens: 1e6 })
  t.deepEqual([manifest.refused, packed(out, manifest)], [1, expected(CHATS.slice(0, 3))])
})
