// What a run yields, and the arithmetic on it.

import { type Interval, intervalOf } from './interval'
import type { Turn } from './worker/protocol'

/** One run's result for one metric: a number, or the turns that make up a speed. */
export type Figure = number | Turn[]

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

/** Turns give MB/s. */
export function valueOf(figure: Figure): number {
  if (typeof figure === 'number') return figure
  const bytes = figure.reduce((sum, turn) => sum + turn.bytes, 0)
  return bytes / 1000 / figure.reduce((sum, turn) => sum + turn.ms, 0)
}

/** More is better for a speed, and less for every other figure. Speeds are compared on the turns that both took. */
export function advantage(own: Figure, other: Figure): number {
  if (typeof own === 'number' || typeof other === 'number') return valueOf(other) / valueOf(own)
  return valueOf(own.slice(0, other.length)) / valueOf(other.slice(0, own.length))
}

/**
 * How many times better `own` is, from the runs that both were in. The interval is over runs and not over turns:
 * where a process's tables land in memory shifts all of its turns alike, and only new processes show by how much.
 */
export function lead(own: Figure[], other: Figure[]): Interval {
  const ratios = own.slice(0, other.length).map((figure, run) => advantage(figure, other[run]!))
  return intervalOf(ratios.filter(Number.isFinite))
}
