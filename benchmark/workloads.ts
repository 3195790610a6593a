// What is measured. A case is one job, given to lexmill and to each peer; its metrics are the rows of the
// report. To add a row, add a case here.

import { type Corpus, CORPUS_NAMES, findCorpus, sourceCorpus, worstCases } from './corpora'
import { type Cut, KB, MB, warmUpCut } from './inputs'
import type { Model } from './models'
import type { Pass, Task } from './worker/protocol'

export interface Metric {
  label: string
  /** More is better for MB/s, and less for the others. */
  unit: 'MB/s' | 'ms' | 'MB' | '×' | '%'
  /** NaN where a pass is missing. */
  value(passes: (Pass & { bytes: number })[]): number
}

/** A further way for lexmill to do a case, with rows of its own. */
export interface Variant {
  label: string
  task?: Task
  /** On one thread where the peers have all, so it is not compared with them. */
  oneThread?: boolean
  ownFormat?: boolean
}

export interface Case {
  workload: Workload
  corpus: string
  label: string
  task: Task
  threads: 'one' | 'all'
  warmUp?: Cut
  passes: Cut[]
  metrics: Metric[]
  variants?: Variant[]
  /** Default: every peer. */
  peers?: 'npm' | 'tokenizers' | 'none'
}

const ENCODING = ['documents', 'short', 'batch', 'large'] as const
const APPLICATIONS = ['offsets', 'tensors', 'truncate'] as const
export const WORKLOADS = [
  ...ENCODING,
  ...APPLICATIONS,
  'decode',
  'startup',
  'open',
  'worst',
  'stream',
  'stall',
] as const
export type Workload = (typeof WORKLOADS)[number]

/** These also time a native call that only takes the input in and hands as much output back. */
export const HAVE_FLOORS: readonly Workload[] = [...ENCODING, 'decode']

const SUITES: Record<Model['suite'], readonly Workload[]> = {
  full: WORKLOADS.filter((workload) => workload !== 'open'),
  encode: ENCODING,
  file: ['documents', 'open', 'offsets', 'tensors'],
}

const DOCUMENT = 4096
const SHORT = 100
export const STREAM_BYTES = 1000 * MB

function metric(label: string, unit: Metric['unit'], index: number, of: (pass: Pass, bytes: number) => number): Metric {
  return { label, unit, value: (passes) => (passes[index] ? of(passes[index], passes[index].bytes) : NaN) }
}

const speed = (label: string, index: number) => metric(label, 'MB/s', index, ({ ms }, bytes) => bytes / KB / ms)
const time = (label: string, index = 0) => metric(label, 'ms', index, ({ ms }) => ms)
const SPEEDS = [speed('fresh', 0), speed('repeated', 1)]
const PEAK_ADDED = metric('peak memory added', 'MB', 0, (pass) => (pass.rssPeak - pass.rssBefore) / MB || NaN)
const AGAINST_TOKENIZERS = { peers: 'tokenizers', metrics: [speed('fresh', 0)] } satisfies Partial<Case>
const ONE_THREAD: Variant = { label: 'one thread', oneThread: true }

/** A fresh and a repeated pass over the same text. */
function throughput(workload: Workload, label: string, task: Task, cut: Cut): Case {
  return {
    workload,
    corpus: cut.corpus.name,
    label: `${label}, ${cut.corpus.name}`,
    task,
    threads: task === 'batch' || task === 'large' ? 'all' : 'one',
    warmUp: warmUpCut(cut.corpus, cut.each),
    passes: [cut, cut],
    metrics: SPEEDS,
  }
}

function firstIds(workload: 'startup' | 'open', label: string, corpus: Corpus): Case {
  return {
    workload,
    corpus: corpus.name,
    label,
    task: workload,
    threads: 'all',
    passes: [{ corpus, bytes: SHORT }],
    metrics: [time('time'), metric('memory added', 'MB', 0, (pass) => (pass.rss - pass.rssBefore) / MB)],
    peers: 'npm',
  }
}

function worst(corpus: Corpus, main: Corpus): Case {
  const [small, large] = [time('100 KB', 0), time('1 MB', 1)]
  return {
    workload: 'worst',
    corpus: corpus.name,
    label: `Worst case, ${corpus.name}`,
    task: 'encode',
    threads: 'one',
    warmUp: warmUpCut(main, DOCUMENT),
    passes: [
      { corpus, bytes: 100 * KB, part: 'end' },
      { corpus, bytes: MB },
    ],
    metrics: [small, large, { label: 'growth', unit: '×', value: (p) => large.value(p) / small.value(p) }],
  }
}

function tensors(corpus: Corpus): Case {
  const cut = { corpus, bytes: 4 * MB, each: 512 }
  return {
    ...throughput('tensors', 'Tensors of 64 texts of 512 bytes', 'tensors', cut),
    ...AGAINST_TOKENIZERS,
    threads: 'all',
  }
}

function truncate(corpus: Corpus): Case {
  return {
    workload: 'truncate',
    corpus: corpus.name,
    label: 'Truncating 10 MB to 100 tokens',
    task: 'truncate',
    threads: 'one',
    warmUp: warmUpCut(corpus, DOCUMENT),
    passes: [{ corpus, bytes: 10 * MB, each: 10 * MB, part: 'cycle' }],
    metrics: [metric('share of the time to encode it', '%', 0, ({ ms }) => ms)],
    peers: 'none',
  }
}

function stall(label: string, each: number, corpus: Corpus): Case {
  return {
    workload: 'stall',
    corpus: corpus.name,
    label: `50 MB encodeBatch of ${label}`,
    task: 'stall',
    threads: 'all',
    warmUp: warmUpCut(corpus, each),
    passes: [{ corpus, bytes: 50 * MB, each, part: 'cycle' }],
    metrics: [time('longest event-loop stall')],
    peers: 'none',
  }
}

function stream(corpus: Corpus): Case {
  return {
    workload: 'stream',
    corpus: corpus.name,
    label: '1 GB through encodeStream',
    task: 'stream',
    threads: 'all',
    passes: [{ corpus, bytes: 8 * MB, part: 'lines' }],
    metrics: [metric('peak memory of the process', 'MB', 0, (pass) => pass.rssPeak / MB)],
    peers: 'none',
  }
}

/** The cases of a model. The user's file, or else source code, stands in for a missing English corpus. */
export function casesFor(model: Model, own?: Corpus): Case[] {
  const main = own ?? findCorpus('english') ?? sourceCorpus()
  const chinese = findCorpus('chinese')
  const others = (model.suite === 'file' ? ['multilingual'] : CORPUS_NAMES)
    .filter((name) => name !== main.name)
    .flatMap((name) => findCorpus(name) ?? [])
  const documents = (corpus: Corpus): Cut => ({ corpus, bytes: 8 * MB, each: DOCUMENT })

  const cases: Case[] = [
    { ...throughput('documents', '4 KB documents', 'encode', documents(main)), metrics: [...SPEEDS, PEAK_ADDED] },
    ...others.map((corpus) => throughput('documents', '4 KB documents', 'encode', documents(corpus))),
    {
      ...throughput('short', '100-byte strings', 'encode', { corpus: main, bytes: 4 * MB, each: SHORT }),
      variants: [{ label: 'encodeInto', task: 'encodeInto' }],
    },
    {
      ...throughput('batch', 'Batch', 'batch', { corpus: main, bytes: 24 * MB, each: DOCUMENT }),
      variants: [ONE_THREAD],
    },
    ...(chinese ? [main, chinese] : [main]).map((corpus) => ({
      ...throughput('large', 'One large text', 'large', { corpus, bytes: 8 * MB }),
      variants: [ONE_THREAD],
    })),
    throughput('decode', 'Decoding 4 KB documents', 'decode', documents(main)),
    { ...throughput('offsets', '4 KB documents with offsets read', 'offsets', documents(main)), ...AGAINST_TOKENIZERS },
    ...(model.name.startsWith('bert') ? [tensors(main)] : []),
    truncate(main),
    firstIds('startup', 'Import to first ids', main),
    { ...firstIds('open', 'File to first ids', main), variants: [{ label: "lexmill's format", ownFormat: true }] },
    ...worstCases(2 * MB, chinese).map((corpus) => worst(corpus, main)),
    stream(main),
    stall('4 KB documents', DOCUMENT, main),
    { ...stall('100-byte strings', SHORT, main), variants: [{ label: 'encodeBatchFlat', task: 'stallFlat' }] },
    stall('10 MB texts', 10 * MB, main),
  ]
  return cases.filter(({ workload }) => SUITES[model.suite].includes(workload))
}
