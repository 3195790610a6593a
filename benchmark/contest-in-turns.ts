// A case in which the libraries take turns: for each run, a new process for each, all alive at once.

import { type CaseInTurns, type Contest, type Entry, PHASES } from './cases'
import { type Cut, MB, prepare, SCRIPT_BYTES, warmUpCut } from './inputs'
import { instructionsOf } from './instructions'
import { start, type Threads } from './launch'
import { BEFORE, isPeer, type Library } from './libraries'
import type { Options } from './options'
import { expectedDigests, isExpected } from './reference'
import { inTurns } from './turns'
import type { Digest, Input, ModelFiles, WorkInTurns } from './worker/protocol'
import { floorAddon } from './workspace'

interface Contestant {
  work: WorkInTurns
  threads: Threads
  expected: Digest[]
}

/** Sizes are whole turns, so that a slow peer's turns are the same slices as everyone's first. */
function inputsFor({ cut, textsPerTurn }: CaseInTurns, megabytes = Infinity): Record<'script' | 'main', Input> {
  const turnBytes = textsPerTurn && cut.each ? textsPerTurn * cut.each : MB
  const limited = (whole: Cut): Input =>
    prepare({ ...whole, bytes: turnBytes * Math.min(megabytes, Math.round(whole.bytes / MB)) })
  return { script: limited({ ...cut, bytes: SCRIPT_BYTES, part: 'script' }), main: limited(cut) }
}

export async function contestInTurns(
  testCase: CaseInTurns,
  model: ModelFiles,
  libraries: Library[],
  options: Options,
): Promise<Contest> {
  const { cut, textsPerTurn, textsPerCall } = testCase
  const clock = testCase.threads === 'one' ? 'cpu' : 'wall'
  const contestants = new Map<Entry, Contestant>()
  for (const library of libraries) {
    const { script, main } = inputsFor(testCase, library.maxMegabytes)
    const prefix = main.bytes < inputsFor(testCase).main.bytes
    // By the time of the check the timed text is in a library's cache, so it also gets text that it has not met.
    const checked = [prepare(warmUpCut(cut.corpus, cut.each)), script, main]
    const expected = await expectedDigests(model, testCase, checked)
    for (const way of testCase.ways.slice(0, isPeer(library) ? 1 : undefined)) {
      const { call, threads = testCase.threads } = way
      const passes = [script, main, main]
      const work: WorkInTurns = { call, model, passes, checked, textsPerTurn, textsPerCall, clock }
      const entry: Entry = { library, way, prefix, runs: [] }
      contestants.set(entry, { work, threads, expected })
      if (isPeer(library)) continue
      if (options.instructions) entry.instructions = await instructionsOf(library, work)
      if (options.floor && testCase.hasFloor && !way.isCost && library.name !== BEFORE) {
        const floor = { ...work, checked: [], floor: floorAddon() }
        contestants.set({ library, way, floor: true, runs: [] }, { work: floor, threads, expected })
      }
    }
  }

  async function run(entries: Entry[], index: number): Promise<void> {
    const children = entries.map((entry) => {
      const { work, threads } = contestants.get(entry)!
      // Every run makes the same calls, so checking the first is enough.
      return start(entry.library, index === 0 ? work : { ...work, checked: [] }, threads)
    })
    const outcomes = await inTurns(children, PHASES.length, index)
    for (const [at, entry] of entries.entries()) {
      const { passes, digests, problem } = outcomes[at]!
      entry.problem = problem
      entry.differs = !isExpected(digests, contestants.get(entry)!.expected)
      if (!problem) entry.runs.push(passes)
    }
  }
  return { entries: [...contestants.keys()], metrics: PHASES, run }
}
