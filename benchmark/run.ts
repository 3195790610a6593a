// `npm run bench`: measures the built lexmill package beside its peers and prints Markdown tables.
// It fails if lexmill crashes or gives other ids than the reference. See --help for the options.

import { writeFileSync } from 'node:fs'
import { isBuild, keepBuild } from './builds'
import type { Result } from './cases'
import { UNTUNED_NAMES } from './corpora'
import { isPeer, LEXMILL } from './libraries'
import { measure } from './measure'
import { type Options, optionsOf, parseFlags, USAGE } from './options'
import { markdown } from './report'
import { describeSetting } from './setting'
import { casesFor } from './workloads'
import { BUILD, hasPython, log, setUp } from './workspace'

function whatIsMissing({ missing, plan }: Options): string[] {
  const untuned = missing.filter((name) => UNTUNED_NAMES.includes(name))
  const tuning = missing.filter((name) => !UNTUNED_NAMES.includes(name))
  const models = plan.filter(({ model }) => !model.files()).map(({ model }) => model.name)
  const notes: string[] = []
  if (untuned.length > 0) notes.push(`The rows for ${untuned.join(', ')}: \`npm run bench:text\` gathers the text.`)
  if (tuning.length > 0) notes.push(`The rows for ${tuning.join(', ')}: LEXMILL_TEST_DATA has no such corpus.`)
  if (models.length > 0) notes.push(`The rows for ${models.join(', ')}: LEXMILL_TEST_DATA has no such model.`)
  if (!hasPython()) notes.push('The Python peers: `npm run bench:python` installs them.')
  return notes
}

async function measureAll(options: Options): Promise<Result[]> {
  const results: Result[] = []
  for (const { model, workloads } of options.plan) {
    const files = model.files()
    if (!files) continue
    for (const testCase of workloads.flatMap((workload) => casesFor(model, workload, options.texts))) {
      results.push(await measure(model.name, files, testCase, options))
    }
  }
  return results
}

/** An older build may lack a call, so only its ids can fail the run. */
function lexmillFailures(results: Result[]): string[] {
  return results.flatMap(({ model, label, corpus, entries }) =>
    entries
      .filter(
        ({ library, differs, problem }) => !isPeer(library) && (differs || (problem && library.name === LEXMILL.name)),
      )
      .map(({ library, way, problem }) => {
        const row = [model, label, corpus, way.label].filter(Boolean).join(', ')
        return `${row}: ${library.name} ${problem ?? 'differs from the reference'}`
      }),
  )
}

async function main(): Promise<void> {
  const flags = parseFlags()
  if (flags.help) return console.log(USAGE)
  if (!isBuild(BUILD)) throw new Error(`${BUILD} has no build of lexmill. Run \`npm run build\` first.`)
  if (flags.keep !== undefined) return keepBuild(flags.keep)
  setUp()
  const options = optionsOf(flags)

  const leftOut = whatIsMissing(options)
  const results = await measureAll(options)
  if (results.length === 0) throw new Error(['These options leave nothing to measure.', ...leftOut].join('\n'))
  const setting = describeSetting(results, options.runs)
  const notes = leftOut.length > 0 ? ['## Left out', leftOut.map((line) => `- ${line}`).join('\n')] : []
  console.log([setting, markdown(results), ...notes].join('\n\n'))
  if (options.json) writeFileSync(options.json, `${JSON.stringify({ setting, results, leftOut }, null, 2)}\n`)

  const failures = lexmillFailures(results)
  if (failures.length > 0) throw new Error(failures.join('\n'))
}

main().catch((error: unknown) => {
  log(error instanceof Error ? error.message : String(error))
  process.exitCode = 1
})
