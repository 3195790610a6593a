// `npm run bench:compare`: how much faster one build of lexmill is than another. It fails if their ids differ.

import { cpSync, existsSync, readdirSync, rmSync } from 'node:fs'
import { basename, join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { fileCorpus } from '../corpora'
import { KB, prepare } from '../inputs'
import { start, type Work } from '../launch'
import { LEXMILL, type Library } from '../libraries'
import { median } from '../measure'
import { MODELS } from '../models'
import { table } from '../report'
import type { ModelFiles } from '../worker/protocol'
import { type Case, casesFor } from '../workloads'
import { cachePath, log, ROOT, setUp } from '../workspace'
import { canCount, instructionsOf } from './instructions'
import { intervalOf } from './interval'
import { inTurns } from './paced'

const USAGE = `Usage: npm run bench:compare -- --keep NAME             keeps a copy of the present build
       npm run bench:compare -- OLD [NEW] [options]     each is a kept name or a folder; NEW is the present build

  --model NAME      default: o200k_base
  --workloads LIST  documents (the default), short, batch, large, decode
  --corpora LIST    as for npm run bench
  --corpus FILE     your own text, in place of those; may be given several times
  --rounds N        default: 10
  --instructions    also count instructions, which needs valgrind
  --web             compare lexmill/web, in Node`

const TIMED_IN_BLOCKS = ['documents', 'short', 'batch', 'large', 'decode']

function keep(name: string): void {
  const folder = cachePath('builds', name)
  rmSync(folder, { recursive: true, force: true })
  const own = readdirSync(ROOT).filter((file) => file.startsWith(`lexmill.${process.platform}-${process.arch}`))
  for (const file of ['package.json', 'index.js', 'dist', ...own]) {
    cpSync(join(ROOT, file), join(folder, file), { recursive: true })
  }
}

function buildAt(name: string): string {
  const found = [cachePath('builds', name), resolve(name)].find((folder) => existsSync(join(folder, 'dist')))
  if (found === undefined) throw new Error(`"${name}" is neither a kept build nor the folder of one.\n\n${USAGE}`)
  return found
}

interface Setting {
  library: Library
  builds: string[]
  model: ModelFiles
  rounds: number
  counting: boolean
}

async function rowsOf(testCase: Case, { library, builds, model, rounds, counting }: Setting): Promise<string[][]> {
  const { label, task, threads, warmUp } = testCase
  const passes = testCase.passes.map(prepare)
  const work: Work = { task, model, passes, warmUp: warmUp && prepare(warmUp), paced: true }
  log(label)
  const times: number[][][] = []
  for (let round = 0; round < rounds; round++) {
    // New processes each time, since where the tables land in memory makes a difference that slices cannot even out.
    const order = <T>(two: T[]): T[] => (round % 2 === 0 ? two : two.toReversed())
    const [old = [], next = []] = order(await inTurns(order(builds).map((root) => start(library, work, threads, root))))
    if (old.some((pass, at) => pass.checksum !== next[at]?.checksum)) throw new Error(`${label}: the builds differ`)
    times.push(old.map((pass, at) => [pass.ms, next[at]!.ms]))
  }
  const count = (root: string) =>
    instructionsOf(passes.length, (under) => inTurns([start(library, work, 'all', root, under)]))
  const counts = counting ? await Promise.all(builds.map(count)) : []

  return passes.map(({ bytes }, at) => {
    const pairs = times.map((round) => round[at]!)
    const { ratio, low, high } = intervalOf(pairs.map(([old = NaN, next = NaN]) => old / next))
    const verdict = low > 1 ? 'faster' : high < 1 ? 'slower' : 'level'
    return [
      `${label}: ${testCase.metrics[at]?.label}`,
      ...builds.map((_, side) => (bytes / KB / median(pairs.map((pair) => pair[side]!))).toFixed(1)),
      `${ratio.toFixed(3)}×`,
      `${low.toFixed(3)} to ${high.toFixed(3)}`,
      verdict,
      ...builds.map((_, side) => (counts[side] ? (counts[side][at]! / bytes).toFixed(2) : '–')),
    ]
  })
}

async function main(): Promise<void> {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      keep: text,
      model: text,
      workloads: text,
      corpora: text,
      corpus: { ...text, multiple: true },
      rounds: text,
      instructions: flag,
      web: flag,
      help: flag,
    },
  })
  if (values.keep !== undefined) return keep(values.keep)
  const [old, next = ROOT] = positionals
  if (old === undefined || values.help) return console.log(USAGE)
  const [rounds, counting] = [Number(values.rounds ?? 10), values.instructions === true]
  if (!(rounds >= 2)) throw new Error('--rounds takes a number from 2 up, since an interval needs two.')
  if (counting && !canCount()) throw new Error('--instructions needs valgrind, which was not found.')
  setUp()
  const model = MODELS.find(({ name }) => name === (values.model ?? 'o200k_base'))
  const files = model?.files()
  if (!model || !files) throw new Error(`The model "${values.model}" is not at hand. See npm run bench -- --help.`)

  const own = (file: string): Case[] =>
    casesFor(model, fileCorpus(basename(file), file)).filter(({ corpus }) => corpus === basename(file))
  const workloads = (values.workloads ?? 'documents').split(',').filter((name) => TIMED_IN_BLOCKS.includes(name))
  const cases = (values.corpus?.flatMap(own) ?? casesFor(model))
    .filter(
      ({ workload, corpus }) =>
        workloads.includes(workload) && (values.corpora?.split(',') ?? [corpus]).includes(corpus),
    )
    .flatMap((one) => [
      one,
      ...(one.variants ?? []).flatMap(({ task, label }) =>
        task ? { ...one, task, label: `${one.label}, ${label}` } : [],
      ),
    ])
  if (cases.length === 0) throw new Error(`These options leave nothing to measure.\n\n${USAGE}`)

  const library = values.web ? { ...LEXMILL, package: 'lexmill/web' } : LEXMILL
  const setting = { library, builds: [old, next].map(buildAt), model: files, rounds, counting }
  const rows: string[][] = []
  for (const testCase of cases) rows.push(...(await rowsOf(testCase, setting)))
  const head = [
    'Workload',
    'Old, MB/s',
    'New, MB/s',
    'Ratio',
    '95% interval',
    'Verdict',
    'Old, instructions a byte',
    'New',
  ]
  console.log(table(head, rows))
}

main().catch((error: unknown) => {
  log(error instanceof Error ? error.message : String(error))
  process.exitCode = 1
})
