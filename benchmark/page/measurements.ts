// The runs of the benchmark that docs/performance.md is made from. Each one's output is kept under the hash of the build,
// so that a stopped run goes on where it was, and figures of two builds can never meet on the page.

import { spawnSync } from 'node:child_process'
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

import type { Result } from '../cases'
import { type Table, tablesIn } from '../table'
import { untunedPath } from '../untuned/sources'
import { BUILD, cached, cachePath, hash, log, ROOT } from '../workspace'

const O200K = 'benchmark/run.ts --models o200k_base --runs 5'
const JOBS = 'benchmark/jobs/run.ts --runs 5'
const MODELS = 'qwen3,deepseek-v3,llama2,gemma3,bert-base-uncased,t5-small'
const UNTUNED = '--corpora manuals,multilingual-manuals'

export const MEASUREMENTS = {
  documents: `${O200K} --workloads documents`,
  calls: `${O200K} --workloads short,short-batch,batch,large,decode,offsets --corpora manuals`,
  costs: `${O200K} --workloads costs`,
  start: `${O200K} --workloads startup,memory`,
  alone: `${O200K} --workloads truncate,stream,stall,worst --peers none`,
  models: `benchmark/run.ts --models ${MODELS} --runs 5 --workloads documents,tensors ${UNTUNED}`,
  opening: 'benchmark/run.ts --models qwen3,gemma3,gemma-4.gguf --runs 9 --workloads open --peers none',
  stages: `${JOBS} --only stages,patterns`,
  sources: `${JOBS} --only sources ${UNTUNED}`,
  chunks: `${JOBS} --only chunks --corpora manuals`,
  chat: `${JOBS} --only chat,agent,replies,start --corpora english`,
  scaling: `${JOBS} --only scaling --corpora english`,
  training: `${JOBS} --only bpe,char-bpe,wordpiece,unigram`,
  vocabularies: `${JOBS} --only superwords,parity,passes --corpora english`,
  packing: `${JOBS} --only pack,shuffle --corpora english`,
  rows: `${JOBS} --only rows --corpora english`,
  server: 'examples/server/load.ts',
  web: 'benchmark/web/run.ts --runs 7 --corpora manuals,multilingual-manuals',
}

export type Measurement = keyof typeof MEASUREMENTS

let buildHash: string | undefined

/** The folder of this build's outputs. */
function folder(): string {
  const addons = readdirSync(BUILD).filter((name) => name.startsWith(`lexmill.${process.platform}-${process.arch}`))
  const compiled = readdirSync(join(BUILD, 'dist'), { recursive: true, encoding: 'utf8' })
    .filter((path) => /\.(m?js|wasm)$/.test(path))
    .map((path) => join('dist', path))
  buildHash ??= hash(...[...addons, ...compiled].toSorted().map((path) => readFileSync(join(BUILD, path))))
  return `page-${buildHash}`
}

export function forget(name: Measurement): void {
  rmSync(cachePath(folder(), name), { force: true })
}

/** Runs it unless that has been done. benchmark/run.ts gives its figures as JSON, and the others as Markdown. */
export function outputOf(name: Measurement): string {
  const path = cached(folder(), name, (partial) => {
    const args = MEASUREMENTS[name].split(' ')
    const givesJson = args[0] === 'benchmark/run.ts'
    if (givesJson) args.push('--json', partial)
    if (name === 'server') args.push(untunedPath('manuals'))
    log(`== ${name}: ${MEASUREMENTS[name]}`)
    const { status, stdout } = spawnSync(process.execPath, [...process.execArgv, ...args], {
      cwd: ROOT,
      stdio: ['ignore', 'pipe', 2],
    })
    if (status !== 0) throw new Error(`The measurement "${name}" has failed.\n${stdout}`)
    if (!givesJson) writeFileSync(partial, stdout)
  })
  return readFileSync(path, 'utf8')
}

export const reportOf = (name: Measurement) => JSON.parse(outputOf(name)) as { setting: string; results: Result[] }

/** Those of its tables whose heading, or else first column, starts so. There must be some, and no library may have failed. */
export function tablesOf(name: Measurement, start = ''): [Table, ...Table[]] {
  const [first, ...others] = tablesIn(outputOf(name)).filter(({ title, head }) => (title || head[0]!).startsWith(start))
  if (first === undefined) throw new Error(`The measurement "${name}" has no table "${start}".`)
  const failed = [first, ...others].find(({ head }) => head.includes('Problem'))
  if (failed) throw new Error(`A library has failed in "${failed.title}". Mend that, and pass --again ${name}.`)
  return [first, ...others]
}
