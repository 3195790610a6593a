// `npm run bench:jobs`: training, packing and the command line's start, each as a whole process beside its peers.
// It fails if lexmill's merges or ids are not those of a peer that should give the same.

import { spawnSync } from 'node:child_process'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { findCorpus, sourceCorpus } from '../corpora'
import { MB } from '../inputs'
import { median } from '../figures'
import { table } from '../table'
import { BUILD, hasPython, log, PYTHON, ROOT, setUp } from '../workspace'
import { agent } from './agent'
import { chat } from './chat'
import { chunks } from './chunks'
import { type Contest, type Contestant, GROUPS, scaleContests, trainingContests } from './contests'
import { parity } from './parity'
import { patterns } from './patterns'
import type { Outcome } from './protocol'
import { replies } from './replies'
import { rowContests } from './rows'
import { scaling } from './scaling'
import { sources } from './sources'
import { stages } from './stages'
import { superwords } from './superwords'

const { values } = parseArgs({
  options: {
    only: {
      type: 'string',
      default: [
        ...GROUPS,
        'start',
        'stages',
        'sources',
        'patterns',
        'chat',
        'agent',
        'replies',
        'parity',
        'chunks',
        'scaling',
      ].join(),
    },
    corpora: { type: 'string', default: 'english,multilingual' },
    megabytes: { type: 'string', default: '1000' },
    runs: { type: 'string', default: '3' },
    'no-slow': { type: 'boolean' },
  },
})

function launch({ runtime, job }: Pick<Contestant, 'runtime' | 'job'>): Outcome | string {
  const [command, script] = runtime === 'node' ? [process.execPath, 'jobs/worker.mjs'] : [PYTHON, 'python/jobs.py']
  const env = { ...process.env, OPENBLAS_NUM_THREADS: '1', TIKTOKEN_CACHE_DIR: '' }
  const { status, stdout, stderr } = spawnSync(command, [join(ROOT, 'benchmark', script), JSON.stringify(job)], {
    env,
    encoding: 'utf8',
  })
  return status === 0 ? (JSON.parse(stdout) as Outcome) : (stderr.trim().split('\n').at(-1) ?? 'failed')
}

/** The peak of a process that does nothing. Node's is several times Python's, so each library's is also given over it. */
function idlePeak(runtime: Contestant['runtime']): number {
  const outcome = launch({ runtime, job: { run: 'idle', path: '' } })
  return typeof outcome === 'string' ? NaN : outcome.peak
}

function contest({ label, contestants }: Contest): string {
  log(label)
  const taking = contestants().filter(
    ({ runtime, slow }) => (runtime === 'node' || hasPython()) && !(slow && values['no-slow']),
  )
  const entries = taking.map((one) => ({ ...one, outcomes: [] as Outcome[], problem: '' }))
  for (let run = 0; run < Number(values.runs); run++) {
    for (const entry of entries.filter(({ slow, problem }) => run === 0 || !(slow || problem))) {
      const outcome = launch(entry)
      if (typeof outcome === 'string') entry.problem = outcome
      else entry.outcomes.push(outcome)
    }
  }
  const of = ({ outcomes }: (typeof entries)[number], field: keyof Outcome): number =>
    median(outcomes.map((one) => one[field] ?? NaN))
  const shown = (value: number, digits: number, unit = ''): string =>
    Number.isNaN(value) ? '–' : value.toFixed(digits) + unit
  const first = entries[0]!
  const rows = entries.map((entry) => {
    const isPeer = entry.runtime === 'python'
    const same =
      !isPeer || Number.isNaN(of(entry, 'digest')) ? '–' : of(entry, 'digest') === of(first, 'digest') ? 'yes' : 'NO'
    if (same === 'NO' || (entry.problem && !isPeer)) process.exitCode = 1
    return [
      entry.name,
      entry.problem || '–',
      shown(of(entry, 'seconds'), 2),
      shown(isPeer ? of(entry, 'seconds') / of(first, 'seconds') : NaN, 1, '×'),
      shown(of(entry, 'peak') / MB, 0),
      shown((of(entry, 'peak') - idlePeak(entry.runtime)) / MB, 0),
      shown(of(entry, 'bytesPerToken'), 3),
      same,
    ]
  })
  const head = [
    'Library',
    'Problem',
    'Seconds',
    "lexmill's lead",
    'Peak MB',
    'Over an idle process',
    'Bytes per token',
    'Same output',
  ]
  return `## ${label} (${(statSync(first.job.path).size / MB).toFixed(0)} MB)\n\n${table(head, rows)}`
}

/** `lexmill count` on a small file, against a Node that does nothing. */
function start(): string {
  const commands = [
    ['-e', '0'],
    [join(BUILD, 'dist', 'cli', 'main.js'), 'count', join(ROOT, 'LICENSE')],
  ]
  // These slow every start of Node alike, which would flatter the ratio.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, NODE_OPTIONS: undefined }
  const times = commands.map((): number[] => [])
  for (let run = 0; run < 41; run++) {
    for (const [at, args] of commands.entries()) {
      const begun = performance.now()
      if (spawnSync(process.execPath, args, { env }).status !== 0) throw new Error(`node ${args.join(' ')} failed`)
      times[at]!.push(performance.now() - begun)
    }
  }
  const [bare, count] = times.map(median) as [number, number]
  const row = [count.toFixed(0), bare.toFixed(0), `${(count / bare).toFixed(2)}×`]
  return `## Start\n\n${table(['`lexmill count`, ms', '`node -e 0`, ms', 'Ratio'], [row])}`
}

setUp()
const only = values.only.split(',')
if (only.includes('start')) console.log(`${start()}\n`)
const found = values.corpora.split(',').flatMap((name) => findCorpus(name) ?? [])
const corpora = found.length > 0 ? found : [sourceCorpus()]
if (!hasPython()) log('The peers are left out: `npm run bench:python` installs them.')
const forRows = rowContests(corpora[0]!, Number(values.megabytes))
for (const one of [...corpora.flatMap(trainingContests), ...scaleContests(corpora[0]!), ...forRows]) {
  if (only.includes(one.group)) console.log(`${contest(one)}\n`)
}
if (only.includes('stages')) console.log(`${stages(corpora, Number(values.runs))}\n`)
if (only.includes('sources')) console.log(`${sources(corpora, Number(values.runs))}\n`)
if (only.includes('patterns')) console.log(`${patterns(corpora, Number(values.runs))}\n`)
if (only.includes('chat')) console.log(`${chat(corpora[0]!, Number(values.runs))}\n`)
if (only.includes('agent')) console.log(`${agent(corpora[0]!, Number(values.runs))}\n`)
if (only.includes('replies')) for (const corpus of corpora) console.log(`${replies(corpus, Number(values.runs))}\n`)
void (async () => {
  if (only.includes('superwords')) console.log(`${await superwords(corpora[0]!, Number(values.runs))}\n`)
  if (only.includes('parity')) console.log(`${await parity()}\n`)
  if (only.includes('chunks')) console.log(`${await chunks(corpora, Number(values.runs))}\n`)
  if (only.includes('scaling')) console.log(await scaling(corpora[0]!, Number(values.runs)))
})()
