// `npm run bench`: measures the built lexmill package beside its peers and prints Markdown tables.
// It fails if lexmill crashes or gives other ids than the reference. See --help for the options.

import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { CORPUS_NAMES, fileCorpus, findCorpus } from './corpora'
import { LEXMILL } from './libraries'
import { measure, type Result } from './measure'
import { type Options, parseOptions, USAGE } from './options'
import { describeSetting, markdown } from './report'
import { casesFor } from './workloads'
import { hasPython, log, ROOT, setUp } from './workspace'

function whatIsMissing(options: Options): string[] {
  const notes: string[] = []
  const corpora = CORPUS_NAMES.filter((name) => !findCorpus(name))
  if (corpora.length > 0) notes.push(`The rows for ${corpora.join(', ')}: LEXMILL_TEST_DATA has no such corpus.`)
  const models = options.models.filter((model) => !model.files()).map(({ name }) => name)
  if (models.length > 0) notes.push(`The rows for ${models.join(', ')}: LEXMILL_TEST_DATA has no such model.`)
  if (!hasPython()) notes.push('The Python peers: `npm run bench:python` installs them.')
  return notes
}

async function measureAll(options: Options): Promise<Result[]> {
  const own = options.ownFile ? fileCorpus('own', options.ownFile) : undefined
  const plan = options.models.flatMap((model) => {
    const files = model.files()
    return files ? casesFor(model, own).map((testCase) => ({ name: model.name, files, testCase })) : []
  })
  const corpora = new Set(plan.map(({ testCase }) => testCase.corpus))
  const absent = options.corpora?.find((name) => !corpora.has(name))
  if (absent !== undefined) throw new Error(`--corpora has no "${absent}" here. It takes ${[...corpora].join(', ')}.`)

  const results: Result[] = []
  for (const { name, files, testCase } of plan) {
    if (!options.workloads.includes(testCase.workload) || options.corpora?.includes(testCase.corpus) === false) continue
    const result = await measure(name, files, testCase, options)
    if (result) results.push(result)
  }
  return results
}

function lexmillFailures(results: Result[]): string[] {
  return results.flatMap(({ model, label, entries }) =>
    entries
      .filter(({ library, differs, problem }) => library === LEXMILL && (differs || problem))
      .map(({ variant, problem }) => {
        const row = [model, label, variant?.label].filter(Boolean).join(', ')
        return `${row}: lexmill ${problem ?? 'differs from the reference'}`
      }),
  )
}

async function main(): Promise<void> {
  const options = parseOptions()
  if (!options) return console.log(USAGE)
  if (options.libraries.includes(LEXMILL) && !existsSync(join(ROOT, 'dist', 'index.js'))) {
    throw new Error('lexmill is not built. Run `npm run build` first.')
  }
  setUp()

  const leftOut = whatIsMissing(options)
  const results = await measureAll(options)
  if (results.length === 0) throw new Error(['These options leave nothing to measure.', ...leftOut].join('\n'))
  const measured = new Set(results.flatMap(({ entries }) => entries.map(({ library }) => library)))
  const libraries = options.libraries.filter((library) => measured.has(library))
  const setting = describeSetting(libraries, options.runs)
  console.log(markdown(setting, results, libraries, leftOut))
  if (options.json) writeFileSync(options.json, `${JSON.stringify({ setting, results, leftOut }, null, 2)}\n`)

  const failures = lexmillFailures(results)
  if (failures.length > 0) throw new Error(failures.join('\n'))
}

main().catch((error: unknown) => {
  log(error instanceof Error ? error.message : String(error))
  process.exitCode = 1
})
