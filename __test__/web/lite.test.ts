// `lexmill/web/lite`: what it has is the addon's, what it lacks it names, and it can run beside the full engine.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { runNode } from '../support/child.ts'
import { fixture } from '../support/small-models.ts'

const NAMES = ['gpt2', 'p50k_edit', 'cl100k_base', 'o200k_harmony', 'llama3', 'deepseek_v3']

async function evaluate(body, flags = []) {
  const program = `import { readFileSync } from 'node:fs'
    import { createHash } from 'node:crypto'
    const outcome = async (call) => { try { return await call() } catch ({ name, code, message }) { return name + ' ' + code + ' ' + message } }
    console.log(JSON.stringify(await (async () => { ${body} })()))`
  const { stdout, stderr } = await runNode([...flags, '--input-type=module', '-e', program])
  if (stdout === '') throw new Error(stderr)
  return JSON.parse(stdout)
}

test('it exports what the full one does', async (t) => {
  const [lite, full] = await evaluate(
    `return [await import('lexmill/web/lite'), await import('lexmill/web')].map(Object.keys)`,
  )
  t.deepEqual(lite, full)
})

test("every token, merge and special token of each built-in is the addon's", async (t) => {
  const digests = (open) =>
    evaluate(`const all = []
    for (const name of ${JSON.stringify(NAMES)}) {
      const one = await ${open}
      const whole = JSON.stringify([one, one.listTokens(), one.listMerges(), [...one.specialTokens], one.pattern])
      all.push(createHash('sha256').update(whole).digest('hex'))
    }
    return all`)
  const opens = [
    `(await import('lexmill/web/lite')).load(name)`,
    `(await import('lexmill')).Tokenizer.fromPretrained(name)`,
  ]
  const [lite, addon] = await Promise.all(opens.map(digests))
  t.deepEqual(lite, addon)
})

test('it reads a rank file however that was saved, and names what else it is given', async (t) => {
  const tokens = [...Array.from({ length: 256 }, (_, byte) => Buffer.of(byte)), Buffer.from('lo'), Buffer.from('low')]
  const ranks = tokens.map((token, rank) => `${token.toString('base64')} ${rank}\n`).join('')
  const expected = Tokenizer.fromBytes(Buffer.from(ranks), { pattern: 'cl100k' }).encode('low, slow').join()
  const { read, refused } = await evaluate(`const { load, Tokenizer } = await import('lexmill/web/lite')
    const ranks = ${JSON.stringify(ranks)}
    const options = { pattern: 'cl100k' }
    const files = [ranks, '\\ufeff' + ranks.replaceAll('\\n', '\\r\\n'), ranks.replaceAll(' ', '\\t')].map((text) => Buffer.from(text))
    files.push(Buffer.from('\\ufeff' + ranks, 'utf16le'), new Response(ranks), new Blob([ranks]))
    const read = []
    for (const file of files) read.push((await load(file, options)).encode('low, slow').join())
    const tokenizer = await load('llama3')
    const chat = [{ role: 'user', content: 'Hello' }]
    const refused = await Promise.all([
      () => load(readFileSync(${JSON.stringify(fixture('bpe.json'))})),
      async () => load((await import('node:zlib')).gzipSync(ranks), options),
      () => load([Buffer.from(ranks), Buffer.from('{"tokenizer_class": "TikTokenTokenizer"}')], options),
      () => load(Buffer.from(ranks), { pattern: '[a-z]+|.' }),
      () => load(Buffer.from(ranks), { ...options, config: { add_bos_token: true } }),
      () => load('Qwen/Qwen3-8B', { endpoint: 'http://127.0.0.1:1' }),
      () => Tokenizer.fromDefinition({ model: { type: 'WordLevel', vocab: { a: 0 }, unk_token: 'a' } }),
      () => tokenizer.encodeChat(chat),
      () => tokenizer.countChat(chat),
      () => tokenizer.parseResponse('Hello'),
      () => tokenizer.withRules(['url']),
      () => tokenizer.edit({ delete: [300] }),
      () => tokenizer.chunk('# Tides', { maxTokens: 9, format: 'markdown' }),
    ].map(outcome))
    return { read, refused }`)
  t.deepEqual(read, Array(6).fill(expected))
  for (const message of refused) t.regex(message, /^TokenizerError ERR_NEEDS_FULL_ENGINE .*with 'lexmill\/web', not/)
})

test('the full engine can start after it, and each tokenizer goes on with its own', async (t) => {
  const chat = [{ role: 'user', content: 'Hello' }]
  const [before, after, refusal, chatIds] =
    await evaluate(`const small = await (await import('lexmill/web/lite')).load('llama3')
    const stream = small.streamDecoder()
    const ids = small.encode('🌊 tide', { addSpecialTokens: false })
    const before = stream.push(ids[0])
    const large = await (await import('lexmill/web')).load('llama3')
    const chat = ${JSON.stringify(chat)}
    return [before, stream.push(ids.slice(1)), await outcome(() => small.encodeChat(chat)), [...large.encodeChat(chat)]]`)
  t.is(before + after, '🌊 tide')
  t.regex(refusal, /ERR_NEEDS_FULL_ENGINE/)
  t.deepEqual(chatIds, [...Tokenizer.fromPretrained('llama3').encodeChat(chat)])
})

for (const entry of ['lexmill/web', 'lexmill/web/lite']) {
  test(`${entry} in a runtime with no WebAssembly gives a typed error`, async (t) => {
    const message = await evaluate(`return outcome(async () => (await import('${entry}')).load('gpt2'))`, ['--jitless'])
    t.regex(message, /^TokenizerError ERR_NO_BINARY .*needs WebAssembly, and this runtime has none/)
  })

  test(`${entry}: o200k_base and cl100k_base take under half a Worker's memory, and less with no cache`, async (t) => {
    const memoryWith = (options) =>
      evaluate(`const memories = []
      WebAssembly.Instance = class extends WebAssembly.Instance {
        constructor(...args) { memories.push(super(...args).exports.memory) }
      }
      const { load } = await import('${entry}')
      for (const name of ['o200k_base', 'cl100k_base']) (await load(name, ${JSON.stringify(options)})).count('Grüße')
      return memories.reduce((sum, memory) => sum + memory.buffer.byteLength, 0)`)
    const [usual, uncached] = await Promise.all([{}, { cacheBytes: 0 }].map(memoryWith))
    t.log(`${usual >> 20} MiB, and ${uncached >> 20} with no cache`)
    t.true(usual < 64 << 20 && uncached <= usual - ((2 * 8) << 20))
  })
}
