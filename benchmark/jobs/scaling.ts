// Whether ten times the input costs about ten times the time, on the inputs that are likeliest to cost more.

import type { Tokenizer, TrainerOptions } from '../../dist/index.js'
import type { Corpus } from '../corpora'
import { median } from '../figures'
import { table } from '../table'
import { BUILD, log, ROOT } from '../workspace'
import { shapes, stalls } from './shapes'

/** Both are past the size from which a stream is cut. */
const SIZES = [150_000, 1_500_000]

/** How many times as long the second input takes as the first. */
async function growthOf<T>(inputs: T[], call: (input: T) => unknown, runs: number): Promise<string> {
  const times = inputs.map((): number[] => [])
  for (let run = 0; run < runs; run++) {
    for (const [at, input] of inputs.entries()) {
      const start = performance.now()
      await call(input)
      times[at]!.push(performance.now() - start)
    }
  }
  return `${(median(times[1]!) / median(times[0]!)).toFixed(1)}×`
}

export async function scaling(corpus: Corpus, runs: number): Promise<string> {
  log('Scaling')
  const { Tokenizer, Trainer, RULES } = require(BUILD) as typeof import('../../dist/index.js')
  const prose = corpus.read().toString('utf8', 0, 4_000_000)
  const train = async (options: Partial<TrainerOptions>, texts: string[]): Promise<Tokenizer> => {
    const trainer = new Trainer({ vocabSize: 3000, onWarning: () => {}, ...options })
    await trainer.addTexts(texts)
    return trainer.train()
  }
  const sample = prose.slice(-500_000).split('\n')
  const gpt = Tokenizer.fromPretrained('o200k_base', { cacheBytes: 0 })
  const models = [
    gpt,
    await train({ model: 'unigram' }, sample),
    await train({ preset: 'sentencepiece-bpe' }, sample),
    await train({ preset: 'bert-wordpiece' }, sample),
    Tokenizer.fromFile(`${ROOT}/__test__/fixtures/version-2/monster.lexmill`),
  ]
  const ruled = gpt.withRules([...Object.values(RULES), { name: 'term', terms: ['a a a', 'the'], token: '[T]' }])
  const llama = Tokenizer.fromPretrained('llama3')
  const harmony = Tokenizer.fromPretrained('o200k_harmony')
  const drained = async (source: AsyncIterable<unknown>): Promise<void> => {
    for await (const part of source) void part
  }
  const each = (call: (tokenizer: Tokenizer, text: string) => unknown) => (text: string) =>
    Promise.all(models.map((model) => call(model, text)))

  const inputs: Record<string, (size: number) => string> = {
    Prose: (size) => prose.slice(0, size),
    'One letter': (size) => 'a'.repeat(size),
    'One word, repeated': (size) => 'a '.repeat(size / 2),
    Spaces: (size) => ' '.repeat(size),
    'Combining marks': (size) => '\u0301\u0323'.repeat(size / 2),
  }
  const calls: Record<string, (text: string) => unknown> = {
    '`encode`': each((model, text) => model.encode(text)),
    '`encodeDetailed`': each((model, text) => model.encodeDetailed(text).offsets),
    '`encodeStream`, 1,000 characters at a time': each((model, text) =>
      drained(model.encodeStream(text.match(/[^]{1,1000}/g)!)),
    ),
    '`encode`, and `streamDecoder` an id at a time': (text) => {
      const decoder = gpt.streamDecoder({ stop: ['aab'] })
      for (const id of gpt.encode(text)) decoder.push(id)
    },
    '`encode`, and `responseParser` an id at a time, as reasoning and as an argument': (text) => {
      const parser = harmony.responseParser()
      const call = `<|start|>assistant to=f<|channel|>commentary<|message|>{"a": ${JSON.stringify(text)}}`
      const reply = `<|channel|>analysis<|message|>${text}<|end|>${call}`
      for (const id of harmony.encode(reply, { parseSpecialTokens: true })) parser.push(id)
    },
    '`chunk`': (text) => gpt.chunk(text, { maxTokens: 512, overlap: 64 }),
    '`encodeChat`': (text) => llama.encodeChat([{ role: 'user', content: text }]),
    'Rules and terms': (text) => ruled.encode(text),
    'Training BPE': (text) => train({ maxTokenLength: 64 }, [text]),
    'Training Unigram': (text) => train({ model: 'unigram' }, [`a${text}`]),
  }
  const rows = []
  for (const [label, call] of Object.entries(calls)) {
    const row = [label]
    for (const input of Object.values(inputs)) {
      row.push(await growthOf(SIZES.map(input), call, runs))
    }
    rows.push(row)
  }
  const shapeRows = []
  for (const [label, size, prepare] of shapes(prose)) {
    shapeRows.push([label, `${size}`, await growthOf([size / 10, size].map(prepare), (call) => call(), runs)])
  }
  return [
    `## Scaling, from ${SIZES.join(' to ')} characters`,
    table(['Call', ...Object.keys(inputs)], rows),
    '## Scaling with the number of items, from a tenth',
    table(['Call', 'Items', 'Time'], shapeRows),
    '## The longest stall of the event loop, in `encodeAsync` of 10 million characters with no place to cut',
    table(['Model and text', 'Stall, ms', 'Whole call, ms'], await stalls(models[1]!, runs)),
  ].join('\n\n')
}
