// `chunk` beside `count` of the same documents, and beside LangChain's splitters.

import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import type { Tokenizer } from '../../dist/index.js'
import type { Corpus } from '../corpora'
import { median, timed } from '../figures'
import { table } from '../table'
import { BUILD, DATA, log, PEERS_LOCK } from '../workspace'
import { freshO200k } from './in-turns'

type Splitter = new (options: object) => { splitText(text: string): Promise<string[]> }

const SIZE = { maxTokens: 512, overlap: 64 }
const DOCUMENTS = 60
const DOCUMENT_UNITS = 50_000
/** The peers take seconds for each megabyte. */
const FOR_PEERS = 3
const MODELS = ['qwen3', 'llama2', 'gemma3', 'bert-base-uncased', 't5-small']

/** Each call has a tokenizer of its own, and they take turns on each document. Gives their milliseconds. */
function passes(open: () => Tokenizer, texts: string[]): number[][] {
  const counting = open()
  const plain = open()
  const markdown = open()
  const calls = [
    (text: string) => counting.count(text),
    (text: string) => plain.chunk(text, SIZE),
    (text: string) => markdown.chunk(text, { ...SIZE, format: 'markdown' }),
  ]
  for (const call of calls) call('The tables are built by now, 潮. '.repeat(500))
  const pass = (): number[] =>
    texts.reduce((times, text) => calls.map((call, at) => times[at]! + timed(() => call(text))), [0, 0, 0])
  const times = [pass(), pass()]
  if (texts.some((text) => plain.chunk(text, SIZE).some((chunk) => chunk.count !== counting.count(chunk.text)))) {
    throw new Error("a chunk's count is not that of its text")
  }
  return times
}

/** In MB/s. Both count with js-tiktoken. */
async function peerSpeeds(texts: string[]): Promise<number[]> {
  const peers = createRequire(PEERS_LOCK)
  const splitters = peers('@langchain/textsplitters') as Record<
    'TokenTextSplitter' | 'RecursiveCharacterTextSplitter',
    Splitter
  >
  const tokenizer = (
    peers('js-tiktoken') as { getEncoding(name: string): { encode(text: string): number[] } }
  ).getEncoding('o200k_base')
  const sizes = { chunkSize: SIZE.maxTokens, chunkOverlap: SIZE.overlap }
  const speeds: number[] = []
  for (const splitter of [
    // Without a tokenizer it would download the ranks.
    Object.assign(new splitters.TokenTextSplitter(sizes), { tokenizer }),
    new splitters.RecursiveCharacterTextSplitter({
      ...sizes,
      lengthFunction: (text: string) => tokenizer.encode(text).length,
    }),
  ]) {
    const start = performance.now()
    for (const text of texts) await splitter.splitText(text)
    speeds.push(Buffer.byteLength(texts.join('')) / 1000 / (performance.now() - start))
  }
  return speeds
}

export async function chunks(corpora: Corpus[], runs: number): Promise<string> {
  const lexmill = require(BUILD) as typeof import('../../dist/index.js')
  const folders = MODELS.map((name) => [name, join(DATA ?? '', 'models', 'huggingface', name)] as const)
  const models: (readonly [string, () => Tokenizer])[] = [
    ['o200k_base', freshO200k],
    ...folders
      .filter(([, path]) => existsSync(path))
      .map(([name, path]) => [name, () => lexmill.Tokenizer.fromFile(path)] as const),
  ]
  const rows: string[][] = []
  const leads: string[][] = []
  for (const corpus of corpora) {
    const all = corpus.read().toString('utf8', 0, 32_000_000)
    const step = Math.floor(all.length / DOCUMENTS)
    const texts = Array.from({ length: DOCUMENTS }, (_, at) =>
      all.slice(at * step, at * step + Math.min(step, DOCUMENT_UNITS)),
    )
    for (const [name, open] of models) {
      log(`${name}, ${corpus.name}`)
      const times = Array.from({ length: runs }, () => passes(open, texts))
      const ratio = (pass: number, call: number): string =>
        `${median(times.map((one) => one[pass]![call]! / one[pass]![0]!)).toFixed(1)}×`
      const speed = Buffer.byteLength(texts.join('')) / 1000 / median(times.map((one) => one[0]![1]!))
      rows.push([name, corpus.name, speed.toFixed(0), ratio(0, 1), ratio(1, 1), ratio(0, 2), ratio(1, 2)])
      if (name !== 'o200k_base') continue
      const peers = await peerSpeeds(texts.slice(0, FOR_PEERS))
      leads.push([corpus.name, speed.toFixed(0), ...peers.map((peer) => `${(speed / peer).toFixed(0)}×`)])
    }
  }
  const head = ['Model', 'Corpus', '`chunk`, MB/s', 'Of `count`, fresh', 'Repeated', 'As Markdown, fresh', 'Repeated']
  const leadHead = ['Corpus', 'MB/s', '`TokenTextSplitter`', '`RecursiveCharacterTextSplitter`']
  return `## Chunks\n\n${table(head, rows)}\n\n## Times as fast as LangChain\n\n${table(leadHead, leads)}`
}
