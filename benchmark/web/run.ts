// `npm run bench:web [-- --runs N --corpora LIST --runtimes LIST]`: both engines beside the other tokenizers that run in a
// page, with o200k_base. It times the first ids, and then fresh 4 KB documents in turns, and weighs each model.
// It fails if any ids differ.

import { relative } from 'node:path'
import { parseArgs } from 'node:util'

import { get_encoding } from 'tiktoken'

import { type Corpus, findCorpus } from '../corpora'
import { type Figure, lead, median, valueOf } from '../figures'
import { MB, prepare, warmUpCut } from '../inputs'
import { table } from '../table'
import type { Turn } from '../worker/protocol'
import { readTexts } from '../worker/texts'
import { log, ROOT, setUp } from '../workspace'
import { downloadTable } from './downloads'
import { memoryTable } from './memory'
import { bundlePeers } from './peers'
import { chromium, node, type Runtime, type Timed } from './runtimes'

const OWN = ['lexmill/web/lite', 'lexmill/web']
const PEERS = ['hypertok', 'gpt-tokenizer', 'js-tiktoken', 'tiktoken/lite']
/** The fastest peer takes every turn, and the most used one only the first. */
const MOST_TURNS: Record<string, number> = { hypertok: Infinity, 'js-tiktoken': 1 }
const DOCUMENT = 4096
const DOCUMENTS_IN_A_TURN = 64
const FIRST_TEXT = 'Hello, world'

const { values } = parseArgs({
  options: {
    runs: { type: 'string', default: '3' },
    corpora: { type: 'string', default: 'manuals,go,multilingual-manuals,chinese-manuals' },
    runtimes: { type: 'string', default: 'node,chromium' },
  },
})
const reference = get_encoding('o200k_base')

/** Each library's figure in each run. */
type Results = Map<string, Figure[]>

async function check(library: string, { checksum }: Timed, texts: string[]): Promise<void> {
  const { checksumOf } = await import('./contestant.mjs')
  if (checksum !== checksumOf(texts.map(referenceIds))) throw new Error(`${library} differs from tiktoken`)
}

const known = new Map<string, Uint32Array>()
function referenceIds(text: string): Uint32Array {
  if (!known.has(text)) known.set(text, reference.encode_ordinary(text))
  return known.get(text)!
}

async function firstIds(runtime: Runtime): Promise<Results> {
  const results: Results = new Map([...OWN, ...PEERS].map((library) => [library, []]))
  for (let run = 0; run < Number(values.runs); run++) {
    for (const [library, figures] of results) {
      const contestant = await runtime.start()
      const timed = await contestant.ask('open', library, FIRST_TEXT)
      await contestant.close()
      await check(library, timed, [FIRST_TEXT])
      figures.push(timed.ms)
    }
  }
  return results
}

async function documents(runtime: Runtime, corpus: Corpus): Promise<Results> {
  const input = prepare({ corpus, bytes: 8 * MB, each: DOCUMENT })
  const texts = readTexts(input)
  const [warmUp, main] = [prepare(warmUpCut(corpus, DOCUMENT)), input].map(({ path }) =>
    relative(ROOT, path).replaceAll('\\', '/'),
  )
  const results: Results = new Map([...OWN, ...Object.keys(MOST_TURNS)].map((library) => [library, []]))
  // Worked out now, so that nothing but the libraries runs between their turns.
  texts.forEach(referenceIds)
  for (let run = 0; run < Number(values.runs); run++) {
    const entrants = []
    for (const [library, figures] of results) {
      const contestant = await runtime.start()
      await contestant.ask('open', library, FIRST_TEXT)
      await contestant.ask('warmUp', warmUp!, main!)
      const turns: Turn[] = []
      figures.push(turns)
      entrants.push({ library, contestant, turns })
    }
    for (let from = 0; from < texts.length; from += DOCUMENTS_IN_A_TURN) {
      const own = texts.slice(from, from + DOCUMENTS_IN_A_TURN)
      for (const { library, contestant, turns } of entrants) {
        if (turns.length >= (MOST_TURNS[library] ?? Infinity)) continue
        const timed = await contestant.ask('turn', from, from + own.length)
        await check(library, timed, own)
        turns.push({ bytes: Buffer.byteLength(own.join('')), ms: timed.ms })
      }
      // Nobody always follows the same library.
      entrants.push(entrants.shift()!)
    }
    for (const { contestant } of entrants) await contestant.close()
  }
  known.clear()
  return results
}

const middle = (figures: Figure[]): number => median(figures.map(valueOf))

function ratio(results: Results, own: string, peer: string): string {
  const { ratio: times, low, high } = lead(results.get(own)!, results.get(peer)!)
  return `${times.toFixed(2)}×${Number.isNaN(low) ? '' : ` (${low.toFixed(2)}–${high.toFixed(2)})`}`
}

async function main(): Promise<void> {
  setUp()
  bundlePeers()
  const corpora = values.corpora.split(',').filter(Boolean)
  const missing = corpora.filter((name) => findCorpus(name) === undefined)
  if (missing.length > 0) throw new Error(`${missing.join(', ')} is not at hand: run npm run bench:text`)
  const starts: string[][] = []
  const speeds: string[][] = []
  for (const name of values.runtimes.split(',')) {
    const runtime = await (name === 'node' ? node() : chromium())
    log(`${runtime.name}: first ids`)
    const first = await firstIds(runtime)
    const quickest = PEERS.toSorted((a, b) => middle(first.get(a)!) - middle(first.get(b)!))[0]!
    const times = [...first.values()].map((figures) => middle(figures).toFixed(0))
    starts.push([runtime.name, ...times, ...OWN.map((own) => ratio(first, own, quickest))])
    for (const corpus of corpora) {
      log(`${runtime.name}: ${corpus}`)
      const results = await documents(runtime, findCorpus(corpus)!)
      const figures = [...results.values()].map((runs) => middle(runs).toPrecision(3))
      speeds.push([runtime.name, corpus, ...figures, ...OWN.map((own) => ratio(results, own, 'hypertok'))])
    }
    await runtime.close()
  }
  console.log(table(['First ids, ms', ...OWN, ...PEERS, 'Lite, to the next', 'Full, to the next'], starts))
  console.log()
  const head = ['MB/s', 'Text', ...OWN, ...Object.keys(MOST_TURNS), 'Lite, to hypertok', 'Full, to hypertok']
  console.log(table(head, speeds))
  console.log()
  console.log(memoryTable())
  console.log()
  console.log(downloadTable())
}

main().catch((error: unknown) => {
  log(String(error))
  process.exit(1)
})
