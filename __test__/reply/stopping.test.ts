// The ids that end a turn, and the stops of a stream.

import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { BYTES } from '../support/chats.ts'
import { dataPath, dataText, tempFolder, testWith } from '../support/data.ts'
import { bpeFields, gguf } from '../support/gguf.ts'
import { FORMATS, MARKED } from '../support/reply-formats.ts'

const gpt = Tokenizer.fromPretrained('gpt2')

/** `<eos>` is 256, and the others follow. */
function folderWith(t, files) {
  const added_tokens = ['<eos>', '<|turn|>', '<|done|>', '<a>', '<b>'].map((content, at) => ({
    id: 256 + at,
    content,
    special: true,
  }))
  const all = {
    'tokenizer.json': { ...BYTES, added_tokens },
    'tokenizer_config.json': { eos_token: '<eos>' },
    ...files,
  }
  return tempFolder(
    t,
    Object.fromEntries(Object.entries(all).map(([name, content]) => [name, JSON.stringify(content)])),
  )
}

test("the built-ins' stop ids end their turns", (t) => {
  const stopsOf = (name) => Tokenizer.fromPretrained(name).stopIds
  t.deepEqual(['llama3', 'o200k_harmony', 'deepseek_v3', 'gpt2'].map(stopsOf), [
    [128001, 128009],
    [200002, 200012],
    [1],
    [50256],
  ])
  t.true(Object.isFrozen(stopsOf('llama3')))
  t.deepEqual(Tokenizer.fromDefinition(BYTES).stopIds, [])
})

test('they come from generation_config.json, config.json, the EOS token and the chat template', (t) => {
  const stopsOf = (files, options) => Tokenizer.fromFile(folderWith(t, files), options).stopIds
  t.deepEqual(stopsOf({}), [256])
  t.deepEqual(stopsOf({ 'generation_config.json': { eos_token_id: [260, 259, 9999] } }), [256, 259, 260])
  t.deepEqual(
    stopsOf({
      'generation_config.json': { eos_token_id: 259 },
      'config.json': { text_config: { eos_token_id: [260] } },
    }),
    [256, 259, 260],
  )
  // It is the default of a class, and here a byte.
  t.deepEqual(stopsOf({ 'config.json': { eos_token_id: 2 } }), [256])
  t.deepEqual(stopsOf({}, { config: { chat_template: FORMATS.json } }), [256, 258])
  t.deepEqual(stopsOf({}, { config: { chat_template: '{% broken' } }), [256])
})

test.serial('a generation_config.json that cannot be used gets a warning, and the tokenizer loads', async (t) => {
  t.deepEqual(
    Tokenizer.fromFile(folderWith(t, { 'generation_config.json': { eos_token_id: ['259'] } })).stopIds,
    [256, 259],
  )
  for (const content of ['', '{"eos_token_id": [259],}', '{"eos_token_id": "<a>"}']) {
    const folder = folderWith(t, {})
    writeFileSync(join(folder, 'generation_config.json'), content)
    const warned = once(process, 'warning')
    t.deepEqual(Tokenizer.fromFile(folder).stopIds, [256])
    t.regex((await warned)[0].message, /`stopIds` may lack.*generation_config\.json/)
  }
})

test('a derived tokenizer keeps them, under the ids that it has', (t) => {
  const tokenizer = Tokenizer.fromFile(folderWith(t, { 'generation_config.json': { eos_token_id: [259, 260] } }))
  t.deepEqual(tokenizer.withSpecialTokens(['<c>']).stopIds, [256, 259, 260])
  const edited = tokenizer.edit({ delete: ['<a>'], renumber: true })
  t.deepEqual(
    edited.stopIds.map((id) => edited.idToToken(id)),
    ['<eos>', '<b>'],
  )
})

test('a GGUF header gives them by its keys and by their spellings', (t) => {
  const fields = bpeFields(gpt, [
    ['<|im_end|>', 3],
    ['<stop>', 3],
    ['<|end|>', 3],
    ['<|call|>', 3],
  ])
  const tokenizer = Tokenizer.fromBytes(
    gguf({ ...fields, 'tokenizer.ggml.pre': 'gpt-2', 'tokenizer.ggml.eot_token_id': 50258 }),
  )
  t.deepEqual(
    tokenizer.stopIds.map((id) => tokenizer.idToToken(id)),
    ['<|endoftext|>', '<|im_end|>', '<stop>', '<|call|>'],
  )
})

testWith('models/gguf/gemma-4.gguf.gz')('real models stop where their generation configs say', (t) => {
  t.deepEqual(Tokenizer.fromFile(dataPath('models/gguf/gemma-4.gguf.gz')).stopIds, [1, 50, 106])
  const stopsOf = (name) => Tokenizer.fromFile(dataPath(`models/huggingface/${name}`)).stopIds
  t.deepEqual(['qwen3', 'gemma3', 'mistral-v3', 'phi-3-mini'].map(stopsOf), [[151645], [106], [2], [32000, 32007]])
})

testWith('chat-templates/google-gemma-4.jinja')("each real template's ends are found", (t) => {
  for (const [name, ...ends] of [
    ['google-gemma-4', '<turn|>', '<|tool_response>'],
    ['openai-gpt-oss-120b', '<|return|>', '<|call|>'],
    ['Apertus-8B-Instruct', '<|assistant_end|>'],
    ['CohereForAI-c4ai-command-r7b-12-2024-tool_use', '<|END_OF_TURN_TOKEN|>'],
    ['ByteDance-Seed-OSS', '<seed:eos>'],
    ['deepseek-ai-DeepSeek-R1-Distill-Qwen-32B', '<｜end▁of▁sentence｜>'],
    ['ibm-granite-granite-3.3-2B-Instruct', '<|end_of_text|>'],
    ['moonshotai-Kimi-K2', '<|im_end|>'],
  ]) {
    const chat_template = dataText(`chat-templates/${name}.jinja`)
    const markers = [...new Set(chat_template.match(/<[^<>\s"']{3,40}>/g))]
    const tokenizer = Tokenizer.fromBytes(Buffer.from(JSON.stringify(BYTES)), {
      config: { chat_template },
    }).withSpecialTokens(markers)
    t.deepEqual(tokenizer.stopIds.map((id) => tokenizer.idToToken(id)).sort(), ends.sort(), name)
  }
})

test("a stream takes `stop` as OpenAI's API has it, and stop ids, and tells which has come", (t) => {
  const ids = gpt.encode('One, two. END three<|endoftext|>four', { parseSpecialTokens: true })
  const run = (options) => {
    const decoder = gpt.streamDecoder(options)
    const text = Array.from(ids, (id) => decoder.push(id)).join('') + decoder.flush()
    return [text, decoder.stopped, decoder.stoppedBy]
  }
  t.deepEqual(run({ stop: 'END' }), ['One, two. ', true, 'END'])
  t.deepEqual(run({ stop: null }), ['One, two. END three<|endoftext|>four', false, undefined])
  t.deepEqual(run({ stop: ['END', 'wo'], stopIds: gpt.stopIds }), ['One, t', true, 'wo'])
  t.deepEqual(run({ stop: ['three!'], stopIds: Uint32Array.of(0, 50256) }), ['One, two. END three', true, 50256])
  t.deepEqual(run({ stop: '<|endoftext|>', skipSpecialTokens: true }), ['One, two. END three', true, '<|endoftext|>'])
  t.throws(() => gpt.streamDecoder({ stop: 5 }), {
    code: 'ERR_INVALID_ARGUMENT',
    message: /a string, an array of strings or null/,
  })
})

test('a parser says when to stop sampling', (t) => {
  for (const [stop, count, content] of [
    [undefined, 5, 'One, two.'],
    [' tw', 3, 'One,'],
  ]) {
    const parser = MARKED.responseParser({ template: FORMATS.json, stop })
    const ids = MARKED.encode('One, two.<|done|>More', { parseSpecialTokens: true })
    t.is(ids.findIndex((id) => parser.push(id) && parser.stopped) + 1, count)
    t.deepEqual([parser.flush(), parser.message.content, parser.finishReason], [[], content, 'stop'])
  }
})
