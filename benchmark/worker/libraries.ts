// How each Node library is loaded and called, in its fastest documented way. Importing a library and
// opening a model are separate steps, because one workload times the second alone.

import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Job, ModelFiles } from './protocol'

export type Ids = Uint32Array | number[]

export interface Detailed {
  ids: Ids
  offsets: number[][]
}

export type Tensors = Record<'inputIds' | 'attentionMask' | 'tokenTypeIds', BigInt64Array>

export interface Engine {
  encode(text: string): Ids | Promise<Ids>
  decode(ids: Ids): string | Promise<string>
  /** All the ids in order, in any number of parts. Without it a batch is a loop over encode. */
  batch?(texts: string[]): Promise<Ids[]>
  large?(text: string): Promise<Ids>
  detailed?(text: string): Detailed | Promise<Detailed>
  /** With the template's tokens, and padded to the longest row. */
  tensors?(texts: string[]): Promise<Tensors>
  /** For the workloads that only lexmill has. */
  lexmill?: Lexmill
}

type Open = (model: ModelFiles) => Engine | Promise<Engine>
type Plain = typeof PLAIN

export const PLAIN = { addSpecialTokens: false }

/** The part of lexmill's API in use, spelled out so that the benchmark compiles before the package is built. */
export interface Lexmill {
  encode(text: string, options: Plain): Uint32Array
  encodeToArray(text: string, options: Plain): number[]
  encodeInto(text: string, out: Uint32Array, options: Plain): number
  count(text: string, options: Plain): number
  encodeAsync(text: string, options: Plain): Promise<Uint32Array>
  encodeBatch(texts: string[], options: Plain): Promise<Uint32Array[]>
  encodeBatchFlat(texts: string[], options: Plain): Promise<{ ids: Uint32Array }>
  encodeStream(source: AsyncIterable<Uint8Array>, options: Plain): AsyncIterable<Uint32Array>
  encodeDetailed(text: string, options: Plain): Detailed & { flatOffsets?: Uint32Array }
  chunk(text: string, options: { maxTokens: number; overlap: number }): { text: string; count: number }[]
  withRules(rules: string[]): Lexmill
  findMatches(text: string): unknown[]
  encodeForModel(texts: string[]): Promise<Tensors>
  truncate(text: string, maxTokens: number, options: Plain): string
  decode(ids: Ids): string
  save(path: string, options: { format: 'lexmill' }): void
}

export function required<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Error(`this job needs ${what}`)
  return value
}

const encodingOf = (model: ModelFiles) => required(model.encoding, 'a named encoding')
const peerRequire = (job: Job) => createRequire(join(job.peers, 'package.json'))

function engineOf(tokenizer: Lexmill): Engine {
  return {
    encode: (text) => tokenizer.encode(text, PLAIN),
    decode: (ids) => tokenizer.decode(ids),
    batch: async (texts) => [(await tokenizer.encodeBatchFlat(texts, PLAIN)).ids],
    large: (text) => tokenizer.encodeAsync(text, PLAIN),
    detailed: (text) => {
      const { ids, offsets } = tokenizer.encodeDetailed(text, PLAIN)
      return { ids, offsets }
    },
    tensors: (texts) => tokenizer.encodeForModel(texts),
    lexmill: tokenizer,
  }
}

function lexmill(job: Job): Open {
  const { Tokenizer } = require(join(job.root, 'dist', 'index.js')) as {
    Tokenizer: Record<'fromPretrained' | 'fromFile', (source: string) => Lexmill>
  }
  return (model) =>
    engineOf(
      model.encoding
        ? Tokenizer.fromPretrained(model.encoding)
        : Tokenizer.fromFile(required(model.lexmill ?? model.tokenizerJson, 'a model file')),
    )
}

async function lexmillWeb(job: Job): Promise<Open> {
  const { load } = (await import(pathToFileURL(join(job.root, 'dist', 'web', 'index.mjs')).href)) as {
    load(name: string): Promise<Lexmill>
  }
  return async (model) => engineOf(await load(encodingOf(model)))
}

async function hypertok(job: Job): Promise<Open> {
  const { resolve } = peerRequire(job)
  const { fromBytes } = (await import(pathToFileURL(resolve('hypertok')).href)) as {
    fromBytes(
      bytes: Uint8Array,
      options: { tier: 'single' },
    ): Promise<{ encodeSync(text: string): Ids; decode(ids: Ids): string }>
  }
  return async (model) => {
    const vocabulary = resolve(`@hypertok/vocab-${encodingOf(model).replace('_base', '')}/vocab.htk`)
    // The other tiers need Web Workers, which Node does not have.
    const tokenizer = await fromBytes(readFileSync(vocabulary), { tier: 'single' })
    return { encode: (text) => tokenizer.encodeSync(text), decode: (ids) => tokenizer.decode(ids) }
  }
}

function aiTokenizer(job: Job): Open {
  const load = peerRequire(job)
  const { Tokenizer } = load('ai-tokenizer') as {
    Tokenizer: new (encoding: unknown) => { encode(text: string, allowed: 'all'): Ids; decode(ids: Ids): string }
  }
  return (model) => {
    const tokenizer = new Tokenizer(load(`ai-tokenizer/encoding/${encodingOf(model)}`))
    // With 'all' it goes straight to its ordinary encoder and never looks for special tokens.
    return { encode: (text) => tokenizer.encode(text, 'all'), decode: (ids) => tokenizer.decode(ids) }
  }
}

function gptTokenizer(job: Job): Open {
  return (model) => {
    const tokenizer = peerRequire(job)(`gpt-tokenizer/encoding/${encodingOf(model)}`) as {
      encode(text: string, options: object): Ids
      decode(ids: Ids): string
    }
    const noScan = { disallowedSpecial: new Set() }
    return { encode: (text) => tokenizer.encode(text, noScan), decode: (ids) => tokenizer.decode(ids) }
  }
}

function tiktoken(job: Job): Open {
  const { get_encoding } = peerRequire(job)('tiktoken') as {
    get_encoding(name: string): { encode_ordinary(text: string): Ids; decode(ids: Ids): Uint8Array }
  }
  return (model) => {
    const tokenizer = get_encoding(encodingOf(model))
    const utf8 = new TextDecoder('utf-8', { ignoreBOM: true })
    return { encode: (text) => tokenizer.encode_ordinary(text), decode: (ids) => utf8.decode(tokenizer.decode(ids)) }
  }
}

interface HuggingFaceRow extends Record<'getIds' | 'getAttentionMask' | 'getTypeIds', () => number[]> {
  getOffsets(): number[][]
}

/** Fills the low halves of the 64-bit numbers, which is far quicker than making a BigInt of each. */
function tensorOf(rows: number[][]): BigInt64Array {
  const width = Math.max(...rows.map((row) => row.length))
  const halves = new Int32Array(2 * rows.length * width)
  for (const [index, row] of rows.entries()) {
    for (let at = 0; at < row.length; at++) halves[2 * (index * width + at)] = row[at]!
  }
  return new BigInt64Array(halves.buffer)
}

interface HuggingFace {
  encode(text: string, pair: null, options: Plain): Promise<HuggingFaceRow>
  encodeBatch(texts: string[], options?: Plain): Promise<HuggingFaceRow[]>
  decode(ids: Ids, skipSpecialTokens: boolean): Promise<string>
}

function tokenizers(job: Job): Open {
  const { Tokenizer } = peerRequire(job)('tokenizers') as { Tokenizer: { fromFile(path: string): HuggingFace } }
  return (model) => {
    const tokenizer = Tokenizer.fromFile(required(model.tokenizerJson, 'a tokenizer.json'))
    return {
      encode: async (text) => (await tokenizer.encode(text, null, PLAIN)).getIds(),
      decode: (ids) => tokenizer.decode(ids, false),
      batch: async (texts) => (await tokenizer.encodeBatch(texts, PLAIN)).map((encoding) => encoding.getIds()),
      detailed: async (text) => {
        const row = await tokenizer.encode(text, null, PLAIN)
        return { ids: row.getIds(), offsets: row.getOffsets() }
      },
      tensors: async (texts) => {
        const rows = await tokenizer.encodeBatch(texts)
        return {
          inputIds: tensorOf(rows.map((row) => row.getIds())),
          attentionMask: tensorOf(rows.map((row) => row.getAttentionMask())),
          tokenTypeIds: tensorOf(rows.map((row) => row.getTypeIds())),
        }
      },
    }
  }
}

const LIBRARIES: Record<string, (job: Job) => Open | Promise<Open>> = {
  lexmill,
  'lexmill/web': lexmillWeb,
  hypertok,
  'ai-tokenizer': aiTokenizer,
  'gpt-tokenizer': gptTokenizer,
  tiktoken,
  tokenizers,
}

export function importLibrary(job: Job): Open | Promise<Open> {
  return required(LIBRARIES[job.library], `a known library, not ${job.library}`)(job)
}
