// Memory is given back with no `free`, and a trap leaves every tokenizer usable.

import test from 'ava'

import { runNode } from '../support/child.ts'
import { fixture } from '../support/small-models.ts'
import { MAKING, OTHERS, staysFlat, withCounts } from '../support/sync-calls.ts'

async function evaluate(body, flags = []) {
  const program = `import { load, Tokenizer } from 'lexmill/web'
    const bytes = (await import('node:fs')).readFileSync(${JSON.stringify(fixture('bpe.json'))})
    console.log(JSON.stringify(await (async () => { ${body} })()))`
  const { stdout, stderr } = await runNode([...flags, '--input-type=module', '-e', program])
  if (stdout === '') throw new Error(stderr)
  return JSON.parse(stdout)
}

// No loop here lets the event loop turn, or asks for a collection.
for (const [what, call] of Object.entries({
  'loads of bytes': 'await load(bytes)',
  'loads with no await': 'Tokenizer.fromBytes(bytes)',
  'loads of a name': "await load('o200k_base', { agentTokens: true })",
})) {
  test.serial(`500 ${what} keep memory flat`, async (t) => {
    const [early, late] = await evaluate(`await load('o200k_base')
      const peaks = [0, 0]
      for (let round = 0; round < 500; round++) {
        ;(${call}).encode('The tide turns at six. '.repeat(2000))
        peaks[+(round >= 150)] = Math.max(peaks[+(round >= 150)], process.memoryUsage.rss())
      }
      return peaks`)
    t.true(late < early + 100e6, `${early} bytes, and then ${late}`)
  })
}

const PROGRAM = {
  imports: `import * as lexmill from 'lexmill/web'
    for (const name of ['o200k_base', 'llama3']) await lexmill.load(name)`,
  // Compiling WebAssembly moves the size of the process by tens of MB, so this takes the engines' memories and V8's heap.
  // A forced collection runs no finalizer.
  measure: {
    flags: ['--expose-gc'],
    source: `const memories = []
      WebAssembly.Instance = class extends WebAssembly.Instance {
        constructor(...args) { super(...args); memories.push(this.exports.memory) }
      }
      function sizeOver(from, count, call) {
        for (let at = from; at < from + count; at++) call(at)
        gc()
        return memories.reduce((sum, { buffer }) => sum + buffer.byteLength, process.memoryUsage().heapUsed)
      }`,
  },
}
// A load has an instance of its own, and is tried above.
const { fromBytes: _, fromDefinition: __, ...SHARING } = MAKING

for (const [name, call] of Object.entries(SHARING)) {
  test.serial(`a plain loop of ${name} keeps memory flat`, (t) => staysFlat(t, PROGRAM, { [name]: call }))
}

test.serial('so do plain loops of the other calls', (t) => staysFlat(t, PROGRAM, withCounts(OTHERS, 10_000)))

test.serial(
  'tokenizers, encoders and streams that were freed for being old go on as if they had not been',
  async (t) => {
    const body = `const gpt = await load('gpt2')
    const [fox, stop] = [gpt.encode('🦊 EN'), gpt.encode('D and more')]
    const begun = (tokenizer) => {
      const decoder = tokenizer.streamDecoder({ stop: ['END'] })
      decoder.push(fox[0])
      return decoder
    }
    const derived = Array.from({ length: 40 }, (_, at) => gpt.withTokens(['a' + at]).withTokens(['zz'.repeat(at + 2)]))
    const decoders = [...derived, ...Array(600).fill(gpt)].map(begun)
    const texts = decoders.map((decoder) => decoder.push(fox.slice(1)))
    return {
      texts: [...new Set(decoders.map((decoder, at) => texts[at] + decoder.push(stop) + decoder.stopped))],
      ids: [...new Set(derived.map((one, at) => one.encode('a' + at + 'zz'.repeat(at + 2)).join()))],
    }`
    t.deepEqual(await evaluate(body), { texts: ['🦊 true'], ids: ['50257,50258'] })
  },
)

test.serial('400 tokenizers can be held at once', async (t) => {
  const body = `const all = []
    while (all.length < 400) all.push(await load(bytes, { cacheBytes: 0 }))
    return new Set(all.map((one) => one.encode('tide').join())).size`
  t.is(await evaluate(body), 1)
})

test.serial('after it has run out of memory, a tokenizer and all that derives from it work as before', async (t) => {
  const { codes, before, after } = await evaluate(
    `const own = Uint8Array.from(bytes), [model, gpt] = [await load(own), await load('gpt2')]
    own.fill(0)
    const all = [model, model.withSpecialTokens(['<a>']).withTokens(['tide']), gpt, gpt.withRules(['url'])]
    const ids = () => all.map((one) => one.encode('The tide <a>', { parseSpecialTokens: true }).join())
    const [before, codes, stream] = [ids(), [], gpt.streamDecoder()]
    for (const one of [...all, ...all]) {
      try { one.encodeDetailed('ab '.repeat(3e7)) } catch (error) { codes.push(error.code) }
    }
    try { stream.push(5) } catch (error) { codes.push(error.code) }
    return { codes, before, after: ids() }`,
    ['--wasm-max-mem-pages=2500'],
  )
  t.deepEqual(codes, [...Array(8).fill('ERR_LIMIT'), 'ERR_INTERNAL'])
  t.deepEqual(after, before)
})

test.serial("a template that is too deep for the runtime's stack is refused, and the next one renders", async (t) => {
  const body = `const gpt = await load('gpt2')
    const render = (template) => { try { return gpt.applyChatTemplate([{ role: 'user', content: 'a' }], { template }) } catch (error) { return error.code } }
    return [render('{% if 0 %}' + '{% elif 0 %}'.repeat(1990) + '{% endif %}'), render('{{ messages[0].content }}')]`
  t.deepEqual(await evaluate(body, ['--stack-size=120']), ['ERR_LIMIT', 'a'])
})
