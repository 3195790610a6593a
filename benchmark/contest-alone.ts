// A case that cannot be cut into turns: in each run, the libraries' processes come one after another.

import { rmSync } from 'node:fs'
import type { CaseAlone, Contest, Entry } from './cases'
import { prepare } from './inputs'
import { launch } from './launch'
import { isPeer, type Library } from './libraries'
import type { Options } from './options'
import { expectedDigests, isExpected } from './reference'
import type { ModelFiles, WorkAlone } from './worker/protocol'
import { STREAM_BYTES } from './workloads'
import { cachePath } from './workspace'

const PASS_SECONDS = 300

/** Never cached: the format belongs to the build that is being measured. */
async function inOwnFormat(entry: Entry, model: ModelFiles): Promise<ModelFiles> {
  const saveTo = cachePath('models', `${entry.library.name}.lexmill`)
  rmSync(saveTo, { force: true })
  const work: WorkAlone = { task: 'save', model, passes: [], saveTo }
  entry.problem = (await launch(entry.library, work, { threads: 'all', seconds: PASS_SECONDS })).problem
  return { lexmill: saveTo }
}

export async function contestAlone(
  testCase: CaseAlone,
  model: ModelFiles,
  libraries: Library[],
  options: Options,
): Promise<Contest> {
  const { workload, threads, metrics } = testCase
  const passes = testCase.passes.map(prepare)
  const warmUp = testCase.warmUp && prepare(testCase.warmUp)
  const expected = await expectedDigests(model, testCase, passes)
  const works = new Map<Entry, WorkAlone>()
  for (const library of libraries) {
    for (const way of testCase.ways.slice(0, isPeer(library) ? 1 : undefined)) {
      const entry: Entry = { library, way, runs: [] }
      const work: WorkAlone = { task: way.task, model, passes, warmUp }
      if (way.ownFormat) work.model = await inOwnFormat(entry, model)
      if (way.task === 'stream') {
        work.stream = { repeats: Math.ceil(STREAM_BYTES / passes[0]!.bytes), idsPerRepeat: expected[0]!.count }
      }
      works.set(entry, work)
    }
  }

  async function run(entries: Entry[], index: number): Promise<void> {
    for (const entry of index % 2 === 0 ? entries : entries.toReversed()) {
      const seconds = workload === 'worst' && isPeer(entry.library) ? options.timeout : PASS_SECONDS
      const outcome = await launch(entry.library, works.get(entry)!, { threads, seconds })
      entry.problem = outcome.problem
      entry.differs = !isExpected(outcome.passes, expected)
      entry.runs.push(metrics.map((metric) => metric.of(outcome.passes)))
    }
  }
  return { entries: [...works.keys()], metrics, run }
}
