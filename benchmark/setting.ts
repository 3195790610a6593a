// The head of the report: the machine, the versions, and how to read the tables.

import { execFileSync } from 'node:child_process'
import { availableParallelism, cpus } from 'node:os'
import type { Result } from './cases'
import { MB, SCRIPT_BYTES } from './inputs'
import { CAN_PIN } from './launch'
import { type Library, versionOf } from './libraries'
import { FAR_BEHIND } from './measure'
import { PYTHON } from './workspace'

function machine(libraries: Library[]): string {
  const usesPython = libraries.some(({ runtime }) => runtime === 'python')
  return [
    cpus()[0]?.model.trim() ?? 'unknown CPU',
    `${availableParallelism()} threads`,
    `${process.platform} ${process.arch}`,
    `Node ${process.versions.node}`,
    ...(usesPython ? [execFileSync(PYTHON, ['--version'], { encoding: 'utf8' }).trim()] : []),
  ].join(', ')
}

export function describeSetting(results: Result[], runs: number): string {
  const entries = results.flatMap((result) => result.entries)
  const libraries = [...new Set(entries.map(({ library }) => library))]
  const limited = new Set(entries.filter(({ prefix }) => prefix).map(({ library }) => library))
  const limits = [...limited].map(({ name, maxMegabytes }) => `${name} ${maxMegabytes} MB`)
  return [
    `${machine(libraries)}.`,
    `${libraries.map((library) => `${library.name} ${versionOf(library)}`).join(', ')}.`,
    runs > 1
      ? `Medians of ${runs} runs; a peer over ${FAR_BEHIND}× behind the best of its language ran once.`
      : 'One run, which gives no intervals.',
    `Speeds are in MB/s. _Script_ is a new process's first ${SCRIPT_BYTES / MB} MB. _Fresh_ and _repeated_ follow a warm-up.`,
    CAN_PIN
      ? 'The libraries took turns on one core and were timed by CPU time, but by wall time in the rows on all threads.'
      : 'Without taskset, the rows on one thread were limited only by the settings of each library.',
    'A ratio above 1 means that lexmill is better. Its 95% interval is in brackets.',
    "≠ marks output that is not the reference's, and so is not ranked.",
    ...(limits.length > 0 ? [`† marks a figure for the start of the input: ${limits.join(', ')}.`] : []),
  ].join('\n')
}
