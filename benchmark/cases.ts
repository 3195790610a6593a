// The shapes of what is measured, and of what comes of it. workloads.ts has the cases themselves.

import { type Figure, lead, median, valueOf } from './figures'
import type { Cut } from './inputs'
import type { Interval } from './interval'
import type { Threads } from './launch'
import type { Library } from './libraries'
import type { Call, Pass, Task } from './worker/protocol'

export interface Metric {
  label: string
  unit: 'MB/s' | 'ms' | 'MB' | '×' | '%'
}

/** One of lexmill's ways to do a case, with rows of its own. The peers do what the first does. */
export interface Way {
  label: string
  /** It stands beside the first way and not beside the peers, as a multiple of that one's time. */
  isCost?: boolean
}

interface Common {
  workload: string
  label: string
  corpus: string
  threads: Threads
  /** Which peers can do it. Default: all. */
  admits?(peer: Library): boolean
}

export interface CaseInTurns extends Common {
  ways: (Way & { call: Call; threads?: Threads })[]
  /** The text of the steady state. */
  cut: Cut
  textsPerTurn?: number
  textsPerCall?: number
  hasFloor?: boolean
}

export interface CaseAlone extends Common {
  ways: (Way & { task: Task; ownFormat?: boolean })[]
  warmUp?: Cut
  passes: Cut[]
  /** `of` gives NaN where a pass is missing. */
  metrics: (Metric & { of(passes: Pass[]): number })[]
}

export type Case = CaseInTurns | CaseAlone

/** The passes of a case in turns. The first is a script's, and the others are a server's. */
export const PHASES: Metric[] = ['script', 'fresh', 'repeated'].map((label) => ({ label, unit: 'MB/s' }))

/** What one library achieved on a case, in one way. */
export interface Entry {
  library: Library
  way: Way
  /** It is the floor of lexmill's entry with the same way. */
  floor?: boolean
  /** Whether it was given only the start of the input. */
  prefix?: boolean
  /** For each run, a figure per metric. */
  runs: Figure[][]
  /** For each metric, the instructions that a byte took. */
  instructions?: number[]
  /** Its output was not the reference's. */
  differs?: boolean
  problem?: string
}

export interface Result {
  model: string
  workload: string
  label: string
  corpus: string
  metrics: Metric[]
  entries: Entry[]
}

/** A case whose inputs and reference answers are ready. */
export interface Contest {
  entries: Entry[]
  metrics: Metric[]
  /** Adds a run to each of these entries. */
  run(entries: Entry[], index: number): Promise<void>
}

const figuresOf = (entry: Entry, metric: number): Figure[] => entry.runs.map((run) => run[metric] ?? NaN)

/** NaN if no run got that far. */
export const medianOf = (entry: Entry, metric: number): number => median(figuresOf(entry, metric).map(valueOf))

export const isValid = (entry: Entry, metric: number): boolean =>
  !entry.differs && Number.isFinite(medianOf(entry, metric))

export const leadOf = (own: Entry, other: Entry, metric: number): Interval =>
  lead(figuresOf(own, metric), figuresOf(other, metric))
