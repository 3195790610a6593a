// Turns results into Markdown: the machine, then for each model lexmill against the best peers, and
// every library's own figures.

import { execFileSync } from 'node:child_process'
import { availableParallelism, cpus } from 'node:os'
import { KB, MB } from './inputs'
import { CAN_PIN } from './launch'
import { LEXMILL, type Library, versionOf } from './libraries'
import { advantage, type Entry, FAR_BEHIND, type Result } from './measure'
import { PYTHON } from './workspace'

export interface Setting {
  cpu: string
  threads: number
  platform: string
  node: string
  python?: string
  versions: Record<string, string>
  runs: number
  pinned: boolean
}

export function describeSetting(libraries: Library[], runs: number): Setting {
  const usesPython = libraries.some(({ runtime }) => runtime === 'python')
  return {
    cpu: cpus()[0]?.model.trim() ?? 'unknown CPU',
    threads: availableParallelism(),
    platform: `${process.platform} ${process.arch}`,
    node: `Node ${process.versions.node}`,
    python: usesPython ? execFileSync(PYTHON, ['--version'], { encoding: 'utf8' }).trim() : undefined,
    versions: Object.fromEntries(libraries.map((library) => [library.name, versionOf(library)])),
    runs,
    pinned: CAN_PIN,
  }
}

const NONE = '–'

function figure(value: number): string {
  return value.toFixed(value >= 100 ? 0 : value >= 1 ? 1 : 2)
}

/** Text columns are set to the left, and the figures after them to the right. Empty columns are dropped. */
export function table(head: string[], rows: string[][]): string {
  const columns = head.flatMap((title, i) => {
    const cells = rows.map((row) => row[i] ?? NONE)
    if (cells.every((text) => text === NONE)) return []
    const width = Math.max(4, title.length, ...cells.map((text) => text.length))
    const pad = (text: string) => (i < 2 ? text.padEnd(width) : text.padStart(width))
    return [[pad(title), i < 2 ? '-'.repeat(width) : `${'-'.repeat(width - 1)}:`, ...cells.map(pad)]]
  })
  return (columns[0] ?? []).map((_, line) => `| ${columns.map((column) => column[line]).join(' | ')} |`).join('\n')
}

function cell(entry: Entry | undefined, index: number): string {
  if (!entry) return NONE
  const value = entry.values[index] ?? NaN
  if (Number.isNaN(value)) return entry.problem?.split(':')[0] ?? NONE
  return `${figure(value)}${entry.prefix ? '†' : ''}${entry.differs ? ' ≠' : ''}`
}

function isValid(entry: Entry, index: number): boolean {
  return !entry.differs && Number.isFinite(entry.values[index])
}

function rowHead(result: Result, index: number, variant: string | undefined): string[] {
  const { label, unit } = result.metrics[index]!
  const amount = result.bytes >= MB / 2 ? `${figure(result.bytes / MB)} MB` : `${figure(result.bytes / KB)} KB`
  const size = result.metrics[0]?.unit === 'MB/s' ? ` (${amount})` : ''
  return [`${result.label}${size}${variant ? `, ${variant}` : ''}: ${label}`, unit]
}

function times(result: Result, index: number, own: Entry, other: Entry): string {
  if (!isValid(own, index) || !isValid(other, index)) return NONE
  return `${advantage(result.metrics[index]!, own.values[index]!, other.values[index]!).toFixed(2)}×`
}

/** The best of the peers, and how many times better lexmill is. */
function versus(result: Result, index: number, own: Entry | undefined, peers: Entry[]): string[] {
  const metric = result.metrics[index]!
  const lead = (a: Entry, b: Entry) => advantage(metric, a.values[index] ?? NaN, b.values[index] ?? NaN)
  const [best] = peers.filter((peer) => isValid(peer, index)).toSorted((a, b) => lead(b, a) - 1)
  if (!best || metric.unit === '×' || own?.variant?.oneThread) return [NONE, NONE]
  return [`${best.library.name} ${cell(best, index)}`, own ? times(result, index, own, best) : NONE]
}

function summary(results: Result[]): string {
  const rows = results.flatMap((result) => {
    const own = result.entries.filter(({ library, floor }) => library === LEXMILL && !floor)
    const floorOf = (entry?: Entry) => result.entries.find(({ floor, variant }) => floor && variant === entry?.variant)
    const peers = result.entries.filter(({ library }) => library !== LEXMILL)
    const npm = peers.filter(({ library }) => library.runtime === 'node')
    return (own.length > 0 ? own : [undefined]).flatMap((entry) =>
      result.metrics.map(({ unit }, i) => [
        ...rowHead(result, i, entry?.variant?.label),
        cell(entry, i),
        cell(unit === 'MB/s' ? floorOf(entry) : undefined, i),
        ...versus(result, i, entry, npm),
        ...versus(result, i, entry, peers.length > npm.length ? peers : []),
        entry?.variant?.oneThread && own[0] ? times(result, i, own[0], entry) : NONE,
      ]),
    )
  })
  return table(
    ['Workload', 'Unit', 'lexmill', 'Floor', 'Best on npm', 'Ratio', 'Best in any language', 'Ratio', 'All threads'],
    rows,
  )
}

function details(results: Result[], libraries: Library[]): string {
  const rows = results.flatMap((result) => {
    const entries = libraries.map((library) => result.entries.find((entry) => entry.library === library))
    return result.metrics.map((_, i) => [...rowHead(result, i, undefined), ...entries.map((entry) => cell(entry, i))])
  })
  return table(['Workload', 'Unit', ...libraries.map(({ name }) => name)], rows)
}

function crashes(results: Result[]): string {
  return results
    .flatMap(({ label, entries }) =>
      entries
        .filter(({ problem }) => problem?.startsWith('failed'))
        .map(({ library, problem }) => `- ${label}: ${library.name} ${problem}`),
    )
    .join('\n')
}

function header(setting: Setting, libraries: Library[]): string {
  const limits = libraries.flatMap(({ name, maxBytes }) => (maxBytes ? `${name} ${maxBytes / MB} MB` : []))
  const { cpu, threads, platform, node, python, versions, runs, pinned } = setting
  return [
    `${[cpu, `${threads} threads`, platform, node, python].filter(Boolean).join(', ')}.`,
    `${Object.entries(versions)
      .map((pair) => pair.join(' '))
      .join(', ')}.`,
    runs > 1
      ? `Medians of ${runs} alternating runs; a peer over ${FAR_BEHIND}× behind the best of its language ran once.`
      : 'One run.',
    pinned
      ? 'Documents, short strings, decoding and worst cases ran pinned to one CPU.'
      : 'Without taskset, single-thread rows were limited only by the settings of each library.',
    'A ratio above 1 means that lexmill is better.',
    'The floor is a native call, on one thread, that only takes the same strings in and hands as many ids back.',
    "≠ marks output that is not the reference's, and so is not ranked.",
    ...(limits.length > 0 ? [`† marks a figure for the start of the input: ${limits.join(', ')}.`] : []),
  ].join('\n')
}

export function markdown(setting: Setting, results: Result[], libraries: Library[], leftOut: string[]): string {
  const sections = [header(setting, libraries)]
  for (const model of new Set(results.map((result) => result.model))) {
    const own = results.filter((result) => result.model === model)
    const contested = own.filter(({ entries }) => entries.some(({ library }) => library !== LEXMILL))
    sections.push(`## ${model}`, summary(own))
    if (contested.length > 0) sections.push(`### ${model}: every library`, details(contested, libraries))
    sections.push(crashes(own))
  }
  if (leftOut.length > 0) sections.push('## Left out', leftOut.map((line) => `- ${line}`).join('\n'))
  return sections.filter(Boolean).join('\n\n')
}
