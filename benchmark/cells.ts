// The cells of the benchmark's tables: a library's figure, and lexmill's ratio to it.

import { type Entry, isValid, leadOf, medianOf, type Result } from './cases'
import { isPeer, LEXMILL } from './libraries'
import { NONE } from './table'

export const entriesOf = (result: Result, name: string): Entry[] =>
  result.entries.filter(({ library, floor }) => library.name === name && !floor)
export const ownOf = (result: Result): Entry[] => entriesOf(result, LEXMILL.name)
export const peersOf = (result: Result): Entry[] => result.entries.filter(({ library }) => isPeer(library))
export const npmPeersOf = (result: Result): Entry[] =>
  peersOf(result).filter(({ library }) => library.runtime === 'node')

export function cell(entry: Entry | undefined, metric: number): string {
  if (!entry) return NONE
  const value = medianOf(entry, metric)
  if (Number.isNaN(value)) return entry.problem?.split(':')[0] ?? NONE
  const digits = value >= 100 ? 0 : value >= 1 ? 1 : 2
  return `${value.toFixed(digits)}${entry.prefix ? '†' : ''}${entry.differs ? ' ≠' : ''}`
}

/** How many times better `own` is. */
export function ratioCell(own: Entry, other: Entry, metric: number): string {
  if (!isValid(own, metric) || !isValid(other, metric)) return NONE
  const { ratio, low, high } = leadOf(own, other, metric)
  const shown = (value: number): string => value.toFixed(ratio >= 10 ? 1 : 2)
  return Number.isNaN(low) ? `${shown(ratio)}×` : `${shown(ratio)}× (${shown(low)}–${shown(high)})`
}

/** The peer over which lexmill's lead is least, and that lead. */
export function versus(own: Entry, peers: Entry[], metric: number): string[] {
  const [best] = peers
    .filter((peer) => isValid(peer, metric))
    .toSorted((a, b) => leadOf(own, a, metric).ratio - leadOf(own, b, metric).ratio)
  return best ? [`${best.library.name} ${cell(best, metric)}`, ratioCell(own, best, metric)] : [NONE, NONE]
}
