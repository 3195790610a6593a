// Measures one case: gives it to each library in turn, run after run, checks every pass against the
// reference, and takes the medians.

import { rmSync } from 'node:fs'
import { prepare } from './inputs'
import { launch, type Limits, type Work } from './launch'
import { LEXMILL, type Library, TOKENIZERS } from './libraries'
import type { Options } from './options'
import { expectedDigest } from './reference'
import type { Digest, ModelFiles } from './worker/protocol'
import { type Case, HAVE_FLOORS, type Metric, STREAM_BYTES, type Variant } from './workloads'
import { floorAddon, cachePath, log } from './workspace'

/** What one library, or one variant of lexmill, achieved on a case. */
export interface Entry {
  library: Library
  variant?: Variant
  /** It is the floor of lexmill's entry with the same variant. */
  floor?: boolean
  /** The size of the input of its last pass. */
  bytes: number
  /** Whether that was only the start of the case's input. */
  prefix: boolean
  /** For each run, a value per metric. */
  runs: number[][]
  /** The median of each metric, or NaN. */
  values: number[]
  /** Its output was not the reference's. */
  differs: boolean
  problem?: string
}

export interface Result {
  model: string
  workload: Case['workload']
  corpus: string
  label: string
  bytes: number
  metrics: Metric[]
  entries: Entry[]
}

interface Contestant {
  entry: Entry
  work: Work
  limits: Limits
  expected: Digest[]
}

/** A peer this many times behind the best peer of its language is not run again. */
export const FAR_BEHIND = 3
const PASS_SECONDS = 300

/** How many times better `value` is than `other`. */
export function advantage(metric: Metric, value: number, other: number): number {
  return metric.unit === 'MB/s' ? value / other : other / value
}

/** In milliseconds. */
export function timed(work: () => unknown): number {
  const start = performance.now()
  work()
  return performance.now() - start
}

export function median(values: number[]): number {
  const sorted = values.filter(Number.isFinite).toSorted((a, b) => a - b)
  return ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2
}

function takesPart(library: Library, testCase: Case, model: ModelFiles, options: Options): boolean {
  if (library === LEXMILL) return true
  if (testCase.peers === 'none' || (library.needs && !model[library.needs])) return false
  if (testCase.peers === 'tokenizers') return library === TOKENIZERS
  if (library.runtime === 'node') return true
  return testCase.peers !== 'npm' && (testCase.workload !== 'worst' || options.peersNamed)
}

async function enter(
  library: Library,
  variant: Variant | undefined,
  testCase: Case,
  model: ModelFiles,
  options: Options,
): Promise<Contestant> {
  const limit = testCase.workload === 'worst' ? Infinity : (library.maxBytes ?? Infinity)
  const passes = testCase.passes.map((cut) => prepare({ ...cut, bytes: Math.min(cut.bytes, limit) }))
  const expected: Digest[] = []
  for (const input of passes) expected.push(await expectedDigest(model, testCase, input))

  const bytes = passes.at(-1)?.bytes ?? 0
  const prefix = testCase.passes.some((cut) => prepare(cut).bytes > bytes)
  const entry: Entry = { library, variant, bytes, prefix, runs: [], values: [], differs: false }
  const task = variant?.task ?? testCase.task
  const work: Work = { task, model, passes, warmUp: testCase.warmUp && prepare(testCase.warmUp) }
  if (task === 'stream') work.stream = { repeats: Math.ceil(STREAM_BYTES / bytes), idsPerRepeat: expected[0]!.count }

  const limits: Limits = {
    threads: variant?.oneThread ? 'one' : testCase.threads,
    seconds: testCase.workload === 'worst' && library !== LEXMILL ? options.timeout : PASS_SECONDS,
  }
  if (variant?.ownFormat) {
    // Never cached: the format belongs to the build that is being measured.
    const saveTo = cachePath('models', 'saved.lexmill')
    rmSync(saveTo, { force: true })
    entry.problem = (await launch(library, { task: 'save', model, passes: [], saveTo }, limits)).problem
    work.model = { lexmill: saveTo }
  }
  return { entry, work, limits, expected }
}

function floorOf({ entry, work, ...rest }: Contestant): Contestant {
  return { ...rest, entry: { ...entry, floor: true, runs: [] }, work: { ...work, floor: floorAddon() } }
}

async function runOnce({ entry, work, limits, expected }: Contestant, metrics: Metric[]): Promise<void> {
  const { passes, problem } = await launch(entry.library, work, limits)
  const sized = passes.map((pass, i) => ({ ...pass, bytes: work.passes[i]?.bytes ?? NaN }))
  entry.problem = problem
  entry.differs = passes.some(
    (pass, i) => pass.count !== expected[i]?.count || (!entry.floor && pass.checksum !== expected[i].checksum),
  )
  entry.runs.push(metrics.map((metric) => metric.value(sized)))
  entry.values = metrics.map((_, i) => median(entry.runs.map((run) => run[i] ?? NaN)))
}

function isFarBehind(entry: Entry, entries: Entry[], metrics: Metric[]): boolean {
  if (entry.library === LEXMILL) return false
  const rivals = entries.filter(
    ({ library, differs }) => library !== LEXMILL && library.runtime === entry.library.runtime && !differs,
  )
  return metrics.every(
    (metric, i) =>
      (metric.unit !== 'MB/s' && metric.unit !== 'ms') ||
      rivals.some((rival) => advantage(metric, rival.values[i] ?? NaN, entry.values[i] ?? NaN) > FAR_BEHIND),
  )
}

/** Undefined if none of the chosen libraries takes part. */
export async function measure(
  name: string,
  model: ModelFiles,
  testCase: Case,
  options: Options,
): Promise<Result | undefined> {
  const { workload, corpus, label, metrics } = testCase
  const libraries = options.libraries.filter((library) => takesPart(library, testCase, model, options))
  if (libraries.length === 0) return undefined
  log(`${name}: ${label}`)

  const contestants: Contestant[] = []
  for (const library of libraries) {
    const variants = library === LEXMILL ? (testCase.variants ?? []) : []
    for (const variant of [undefined, ...variants]) {
      const contestant = await enter(library, variant, testCase, model, options)
      contestants.push(contestant)
      if (library === LEXMILL && HAVE_FLOORS.includes(workload) && !variant?.oneThread)
        contestants.push(floorOf(contestant))
    }
  }
  const entries = contestants.map(({ entry }) => entry)
  for (let run = 0; run < options.runs; run++) {
    for (const contestant of contestants) {
      const { entry } = contestant
      if (entry.problem || entry.differs || (run > 0 && isFarBehind(entry, entries, metrics))) continue
      await runOnce(contestant, metrics)
    }
  }
  const bytes = Math.max(...testCase.passes.map((cut) => prepare(cut).bytes))
  return { model: name, workload, corpus, label, bytes, metrics, entries }
}
