// Turns results into Markdown tables, with those of untuned text first.

import { type Entry, leadOf, PHASES, type Result } from './cases'
import { cell, entriesOf, npmPeersOf, ownOf, peersOf, ratioCell, versus } from './cells'
import { TUNING_NAMES } from './corpora'
import { BEFORE, isPeer } from './libraries'
import { NONE, table } from './table'

const FRESH = PHASES.findIndex(({ label }) => label === 'fresh')
const PHASE_TITLES = PHASES.map(({ label }) => label[0]!.toUpperCase() + label.slice(1))

const isInTurns = (result: Result): boolean => result.metrics[0]?.unit === 'MB/s'

function rowName({ label, corpus, metrics }: Result, way: string, metric: number): string {
  return `${[label, corpus, way].filter(Boolean).join(', ')}: ${metrics[metric]!.label}`
}

function speeds(results: Result[]): string {
  const rows = results
    .filter((result) => peersOf(result).length > 0 || !result.entries.some(({ way }) => way.isCost))
    .flatMap((result) =>
      ownOf(result)
        .filter(({ way }) => !way.isCost)
        .map((own) => [
          result.corpus,
          own.way.label,
          ...PHASES.flatMap((_, at) => [cell(own, at), ...versus(own, peersOf(result), at)]),
          ...versus(own, npmPeersOf(result), FRESH),
        ]),
    )
  const phases = PHASE_TITLES.flatMap((title) => [title, 'Fastest peer', 'Ratio'])
  return table(['Text', 'Call', ...phases, 'On npm, fresh', 'Ratio'], rows)
}

function costs(results: Result[]): string {
  const rows = results.flatMap((result) => {
    const [first, ...others] = ownOf(result)
    if (!first || !others.some(({ way }) => way.isCost)) return []
    return [first, ...others].map((entry) => [
      result.corpus,
      entry.way.label,
      ...PHASES.flatMap((_, at) => [cell(entry, at), entry === first ? NONE : ratioCell(first, entry, at)]),
    ])
  })
  return table(['Text', 'Call', ...PHASE_TITLES.flatMap((title) => [title, 'Time'])], rows)
}

function otherFigures(results: Result[]): string {
  const rows = results.flatMap((result) =>
    ownOf(result).flatMap((own) =>
      result.metrics.map(({ unit }, at) => {
        // The growth of a worst case's time is not a contest.
        const npm = unit === '×' ? [] : npmPeersOf(result)
        const all = unit === '×' || peersOf(result).length === npm.length ? [] : peersOf(result)
        return [
          rowName(result, own.way.label, at),
          unit,
          cell(own, at),
          ...versus(own, npm, at),
          ...versus(own, all, at),
        ]
      }),
    ),
  )
  return table(['Workload', 'Unit', 'lexmill', 'Best on npm', 'Ratio', 'Best in any language', 'Ratio'], rows)
}

function everyLibrary(results: Result[]): string {
  const nameOf = ({ library, floor, way }: Entry): string => (floor ? `Floor of ${way.label}` : library.name)
  const contested = results.filter(({ entries }) => entries.some(({ library, floor }) => floor || isPeer(library)))
  const names = [...new Set(contested.flatMap(({ entries }) => entries.map(nameOf)))]
  const rows = contested.flatMap((result) => {
    const entries = names.map((name) => result.entries.find((entry) => nameOf(entry) === name))
    return result.metrics.map(({ unit }, at) => [rowName(result, '', at), unit, ...entries.map((one) => cell(one, at))])
  })
  return table(['Workload', 'Unit', ...names], rows)
}

function verdict(own: Entry, before: Entry, metric: number): string {
  const { low, high } = leadOf(own, before, metric)
  if (Number.isNaN(low)) return NONE
  return low > 1 ? 'better' : high < 1 ? 'worse' : 'level'
}

function twoBuilds(results: Result[]): string {
  const rows = results.flatMap((result) =>
    entriesOf(result, BEFORE).flatMap((before) => {
      const own = ownOf(result).find(({ way }) => way === before.way)!
      return result.metrics.map(({ unit }, at) => [
        rowName(result, own.way.label, at),
        unit,
        cell(before, at),
        cell(own, at),
        ratioCell(own, before, at),
        verdict(own, before, at),
        ...[before, own].map(({ instructions }) => instructions?.[at]?.toFixed(2) ?? NONE),
      ])
    }),
  )
  return table(['Workload', 'Unit', 'Before', 'Now', 'Ratio', 'Verdict', 'Instructions a byte, before', 'Now'], rows)
}

function crashes(results: Result[]): string {
  return results
    .flatMap(({ label, corpus, entries }) =>
      entries
        .filter(({ problem }) => problem?.startsWith('failed'))
        .map(({ library, problem }) => `- ${label}, ${corpus}: ${library.name} ${problem}`),
    )
    .join('\n')
}

/** In the order in which the keys first come. */
function grouped(results: Result[], keyOf: (result: Result) => string): [string, Result[]][] {
  return [...new Set(results.map(keyOf))].map((key) => [key, results.filter((result) => keyOf(result) === key)])
}

function section(title: string, ...parts: string[]): string {
  return parts.some(Boolean) ? [title, ...parts.filter(Boolean)].join('\n\n') : ''
}

export function markdown(results: Result[]): string {
  const isTuned = ({ corpus }: Result): boolean => TUNING_NAMES.includes(corpus)
  const ordered = results.toSorted((a, b) => Number(isTuned(a)) - Number(isTuned(b)))
  return grouped(ordered, (result) => `${result.model}${isTuned(result) ? ', on the tuning corpora' : ''}`)
    .map(([title, own]) =>
      section(
        `## ${title}`,
        ...grouped(own.filter(isInTurns), ({ label }) => label).map(([label, same]) =>
          section(`### ${label}`, speeds(same), costs(same)),
        ),
        section('### Other figures', otherFigures(own.filter((result) => !isInTurns(result)))),
        section('### Two builds', twoBuilds(own)),
        section('### Every library', everyLibrary(own)),
        crashes(own),
      ),
    )
    .join('\n\n')
}
