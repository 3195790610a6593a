// Measures one case: chooses who takes part, and runs them again and again.

import { type Case, type Contest, type Entry, leadOf, type Result } from './cases'
import { contestAlone } from './contest-alone'
import { contestInTurns } from './contest-in-turns'
import { isPeer, type Library } from './libraries'
import type { Options } from './options'
import type { ModelFiles } from './worker/protocol'
import { log } from './workspace'

/** A peer this many times behind the best peer of its language is not run again. */
export const FAR_BEHIND = 3

/** With OpenAI's vocabularies these leave out the peers that are not `fast`, which would take most of the time. */
const ENCODING = ['documents', 'short', 'short-batch', 'batch', 'large']

function takesPart(peer: Library, testCase: Case, model: ModelFiles, { peersNamed }: Options): boolean {
  if ((peer.needs && !model[peer.needs]) || (peer.refuses && model[peer.refuses])) return false
  if (testCase.admits?.(peer) === false) return false
  if (peersNamed) return true
  if (testCase.workload === 'worst') return peer.runtime === 'node'
  return peer.fast === true || !model.encoding || !ENCODING.includes(testCase.workload)
}

/** A peer that is slow may still be the smallest, so it has to be behind on every figure that is ranked. */
function isFarBehind(entry: Entry, { entries, metrics }: Contest): boolean {
  if (!isPeer(entry.library) || entry.runs.length === 0) return false
  const rivals = entries.filter(
    ({ library, differs }) => isPeer(library) && library.runtime === entry.library.runtime && !differs,
  )
  return metrics.every(
    ({ unit }, at) => unit === '×' || rivals.some((rival) => leadOf(rival, entry, at).ratio > FAR_BEHIND),
  )
}

export async function measure(name: string, model: ModelFiles, testCase: Case, options: Options): Promise<Result> {
  const { workload, corpus, label } = testCase
  log(`${name}: ${label}, ${corpus}`)
  const libraries = [...options.builds, ...options.peers.filter((peer) => takesPart(peer, testCase, model, options))]
  const contest = await ('cut' in testCase
    ? contestInTurns(testCase, model, libraries, options)
    : contestAlone(testCase, model, libraries, options))

  let running = contest.entries
  for (let run = 0; run < options.runs; run++) {
    running = running.filter((entry) => !entry.problem && !entry.differs && !isFarBehind(entry, contest))
    await contest.run(running, run)
  }
  return { model: name, workload, corpus, label, metrics: contest.metrics, entries: contest.entries }
}
