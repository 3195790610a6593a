// What is measured. A case is one job, given to lexmill and to each peer. To add a row, add a case or a way here.

import type { Case, CaseAlone, CaseInTurns } from './cases'
import { type Corpus, findCorpus, worstCases } from './corpora'
import { KB, MB, warmUpCut } from './inputs'
import type { Library } from './libraries'
import type { Model } from './models'
import type { Pass } from './worker/protocol'

type Made<Of> = Omit<Of, 'workload' | 'corpus'> & { corpus?: string }

interface Workload {
  /** The corpora that it runs on when a whole group is asked for. Default: all. */
  usual?: string[]
  suites: Model['suite'][]
  cases(corpus: Corpus, model: Model): (Made<CaseInTurns> | Made<CaseAlone>)[]
}

const DOCUMENT = 4096
const SHORT = 100
export const STREAM_BYTES = 1000 * MB

const PROSE = ['manuals', 'english']
const BUILT_IN: Model['suite'][] = ['full', 'encode']
const FILES: Model['suite'][] = ['file', 'wordpiece']

const ENCODE = { label: '`encode`', call: 'encode' } as const
const ENCODE_INTO = { label: '`encodeInto`', call: 'encodeInto' } as const
const ENCODE_TO_ARRAY = { label: '`encodeToArray`', call: 'encodeToArray' } as const
const BATCH = { label: '`encodeBatchFlat`', call: 'batch' } as const
const LARGE = { label: '`encodeAsync`', call: 'large' } as const
const ON_ONE_THREAD = { label: 'on one thread', threads: 'one', isCost: true } as const

const noPeer = (): boolean => false
const onNpm = (peer: Library): boolean => peer.runtime === 'node'
function onlyPeers(...names: string[]): (peer: Library) => boolean {
  return (peer) => names.includes(peer.name)
}

/** A turn is about a megabyte, which is long enough to earn back the processor's cache after the others' turns. */
function documents(label: string, corpus: Corpus, ways: CaseInTurns['ways']): Made<CaseInTurns> {
  return { label, ways, threads: 'one', cut: { corpus, bytes: 8 * MB, each: DOCUMENT }, textsPerTurn: 250 }
}

function shortStrings(label: string, corpus: Corpus, ways: CaseInTurns['ways']): Made<CaseInTurns> {
  const cut = { corpus, bytes: 4 * MB, each: SHORT }
  return { label, ways, threads: 'one', cut, textsPerTurn: 10_000, hasFloor: true }
}

/** The whole input is one call, and so one turn. */
function onAllThreads(label: string, cut: CaseInTurns['cut'], way: CaseInTurns['ways'][number]): Made<CaseInTurns> {
  return { label, cut, threads: 'all', ways: [way, { ...way, ...ON_ONE_THREAD }], hasFloor: true }
}

function costs(corpus: Corpus, model: Model): Made<CaseInTurns> {
  const ways: CaseInTurns['ways'] = [
    ENCODE,
    { label: '`flatOffsets`', call: 'flatOffsets', isCost: true },
    { label: '`chunk`', call: 'chunk', isCost: true },
  ]
  if (model.suite === 'full') ways.push({ label: 'rules for URLs and addresses', call: 'rules', isCost: true })
  return { ...documents('Costs on 4 KB documents', corpus, ways), admits: noPeer }
}

function tensors(corpus: Corpus): Made<CaseInTurns> {
  return {
    label: 'Tensors of 64 texts of 512 bytes, on all threads',
    ways: [{ label: '`encodeForModel`', call: 'tensors' }],
    threads: 'all',
    cut: { corpus, bytes: 4 * MB, each: 512 },
    textsPerTurn: 32 * 64,
    textsPerCall: 64,
    admits: onlyPeers('tokenizers', 'tokenizers-1', 'nanotoken'),
  }
}

type Measured = CaseAlone['metrics'][number]

function metric(label: string, unit: Measured['unit'], of: (pass: Pass) => number, index = 0): Measured {
  return { label, unit, of: (passes) => (passes[index] ? of(passes[index]) : NaN) }
}

const time = (label: string, index = 0): Measured => metric(label, 'ms', ({ ms }) => ms, index)

/** Every peer gets all of the text, since a cache that has seen less of it is smaller. */
function memory(corpus: Corpus): Made<CaseAlone> {
  return {
    label: '4 KB documents',
    ways: [{ label: '', task: 'encode' }],
    threads: 'one',
    warmUp: warmUpCut(corpus, DOCUMENT),
    passes: [{ corpus, bytes: 8 * MB, each: DOCUMENT }],
    metrics: [metric('peak memory added', 'MB', (pass) => (pass.rssPeak - pass.rssBefore) / MB || NaN)],
  }
}

function firstIds(label: string, corpus: Corpus, ways: CaseAlone['ways']): Made<CaseAlone> {
  return {
    label,
    ways,
    threads: 'all',
    passes: [{ corpus, bytes: SHORT }],
    metrics: [time('time'), metric('memory added', 'MB', (pass) => (pass.rss - pass.rssBefore) / MB)],
    admits: onNpm,
  }
}

function open(corpus: Corpus, model: Model): Made<CaseAlone> {
  const ways: CaseAlone['ways'] = [{ label: '', task: 'open' }]
  if (model.suite === 'gguf') return { ...firstIds('File to first ids', corpus, ways), admits: noPeer }
  return firstIds('File to first ids', corpus, [...ways, { label: "lexmill's format", task: 'open', ownFormat: true }])
}

function worst(corpus: Corpus, prose: Corpus): Made<CaseAlone> {
  const small = time('100 KB', 0)
  const large = time('1 MB', 1)
  return {
    label: 'Worst case',
    corpus: corpus.name,
    ways: [{ label: '', task: 'encode' }],
    threads: 'one',
    warmUp: warmUpCut(prose, DOCUMENT),
    passes: [
      { corpus, bytes: 100 * KB, part: 'end' },
      { corpus, bytes: MB },
    ],
    metrics: [small, large, { label: 'growth', unit: '×', of: (passes) => large.of(passes) / small.of(passes) }],
  }
}

function truncate(corpus: Corpus): Made<CaseAlone> {
  return {
    label: 'Truncating 10 MB to 100 tokens',
    ways: [{ label: '', task: 'truncate' }],
    threads: 'one',
    warmUp: warmUpCut(corpus, DOCUMENT),
    passes: [{ corpus, bytes: 10 * MB, each: 10 * MB, part: 'cycle' }],
    metrics: [metric('share of the time to encode it', '%', ({ ms }) => ms)],
    admits: noPeer,
  }
}

function stall(label: string, each: number, corpus: Corpus, ...more: CaseAlone['ways']): Made<CaseAlone> {
  return {
    label: `50 MB encodeBatch of ${label}`,
    ways: [{ label: '', task: 'stall' }, ...more],
    threads: 'all',
    warmUp: warmUpCut(corpus, each),
    passes: [{ corpus, bytes: 50 * MB, each, part: 'cycle' }],
    metrics: [time('longest event-loop stall')],
    admits: noPeer,
  }
}

function stream(corpus: Corpus): Made<CaseAlone> {
  return {
    label: '1 GB through encodeStream',
    ways: [{ label: '', task: 'stream' }],
    threads: 'all',
    passes: [{ corpus, bytes: 8 * MB, part: 'lines' }],
    metrics: [metric('peak memory of the process', 'MB', (pass) => pass.rssPeak / MB)],
    admits: noPeer,
  }
}

export const WORKLOADS: Record<string, Workload> = {
  documents: {
    suites: [...BUILT_IN, ...FILES],
    cases: (corpus) => [{ ...documents('4 KB documents', corpus, [ENCODE, ENCODE_INTO]), hasFloor: true }],
  },
  short: {
    usual: [...PROSE, 'go'],
    suites: [...BUILT_IN, 'wordpiece'],
    cases: (corpus) => [shortStrings('100-byte strings', corpus, [ENCODE, ENCODE_TO_ARRAY, ENCODE_INTO])],
  },
  'short-batch': {
    usual: [...PROSE, 'go'],
    suites: [...BUILT_IN, 'wordpiece'],
    cases: (corpus) => [
      { ...shortStrings('Batches of a thousand 100-byte strings, on one thread', corpus, [BATCH]), textsPerCall: 1000 },
    ],
  },
  costs: {
    usual: [...PROSE, 'go', 'multilingual-manuals'],
    suites: ['full', ...FILES],
    cases: (corpus, model) => [costs(corpus, model)],
  },
  batch: {
    usual: PROSE,
    suites: BUILT_IN,
    cases: (corpus) => [onAllThreads('One batch, on all threads', { corpus, bytes: 24 * MB, each: DOCUMENT }, BATCH)],
  },
  large: {
    usual: [...PROSE, 'chinese-manuals', 'chinese'],
    suites: BUILT_IN,
    cases: (corpus) => [onAllThreads('One large text, on all threads', { corpus, bytes: 8 * MB }, LARGE)],
  },
  decode: {
    usual: PROSE,
    suites: ['full'],
    cases: (corpus) => [
      { ...documents('Decoding 4 KB documents', corpus, [{ label: '`decode`', call: 'decode' }]), hasFloor: true },
    ],
  },
  offsets: {
    usual: PROSE,
    suites: ['full', ...FILES],
    cases: (corpus) => [
      {
        ...documents('4 KB documents with offsets read', corpus, [{ label: '`offsets`', call: 'offsets' }]),
        admits: onlyPeers('tokenizers'),
      },
    ],
  },
  tensors: { usual: PROSE, suites: ['wordpiece'], cases: (corpus) => [tensors(corpus)] },
  startup: {
    usual: PROSE,
    suites: ['full'],
    cases: (corpus) => [firstIds('Import to first ids', corpus, [{ label: '', task: 'startup' }])],
  },
  open: { usual: PROSE, suites: [...FILES, 'gguf'], cases: (corpus, model) => [open(corpus, model)] },
  memory: { usual: PROSE, suites: [...BUILT_IN, ...FILES], cases: (corpus) => [memory(corpus)] },
  truncate: { usual: PROSE, suites: ['full'], cases: (corpus) => [truncate(corpus)] },
  worst: {
    usual: PROSE,
    suites: ['full'],
    cases: (prose) => worstCases(2 * MB, findCorpus('chinese')).map((corpus) => worst(corpus, prose)),
  },
  stream: { usual: PROSE, suites: ['full'], cases: (corpus) => [stream(corpus)] },
  stall: {
    usual: PROSE,
    suites: ['full'],
    cases: (corpus) => [
      stall('4 KB documents', DOCUMENT, corpus),
      stall('100-byte strings', SHORT, corpus, { label: '`encodeBatchFlat`', task: 'stallFlat' }),
      stall('10 MB texts', 10 * MB, corpus),
    ],
  },
}

/** What runs when neither models nor workloads are named. */
export const HEADLINE: Record<string, string[]> = {
  o200k_base: ['documents', 'short', 'short-batch', 'costs', 'startup'],
  qwen3: ['open'],
  gemma3: ['open'],
  'bert-base-uncased': ['costs'],
  'qwen2.gguf': ['open'],
  'gemma-4.gguf': ['open'],
}

export interface Text {
  corpus: Corpus
  /** Whether it was asked for by its own name, so that every workload runs on it. */
  named: boolean
}

export function casesFor(model: Model, workload: string, texts: Text[]): Case[] {
  const { usual, suites, cases } = WORKLOADS[workload]!
  if (!suites.includes(model.suite)) return []
  const chosen = texts.filter(({ corpus, named }) => named || (usual?.includes(corpus.name) ?? true))
  // The worst cases bring their own text, and take only their warm-up from a corpus.
  return chosen
    .slice(0, workload === 'worst' ? 1 : undefined)
    .flatMap(({ corpus }) => cases(corpus, model).map((made) => ({ workload, corpus: corpus.name, ...made })))
}
