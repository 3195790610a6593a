// The command line of `npm run bench`.

import { existsSync } from 'node:fs'
import { basename } from 'node:path'
import { parseArgs } from 'node:util'
import { findBuild } from './builds'
import { fileCorpus, findCorpus, sourceCorpus, TUNING_NAMES, UNTUNED_NAMES } from './corpora'
import { canCount } from './instructions'
import { BEFORE, LEXMILL, type Library, PEER_LIBRARIES } from './libraries'
import { type Model, MODELS } from './models'
import { HEADLINE, type Text, WORKLOADS } from './workloads'
import { hasPython } from './workspace'

export interface Options {
  plan: { model: Model; workloads: string[] }[]
  texts: Text[]
  /** The corpora that were asked for and are not at hand. */
  missing: string[]
  /** lexmill, and then the build that it is compared with, if any. */
  builds: Library[]
  peers: Library[]
  /** Whether --peers was given. */
  peersNamed: boolean
  runs: number
  timeout: number
  floor: boolean
  instructions: boolean
  json?: string
}

const names = (items: { name: string }[]) => items.map(({ name }) => name)

export const USAGE = `Usage: npm run bench -- [options]

With neither --models nor --workloads, it measures the headline rows.

  --models LIST     ${names(MODELS).join(', ')},
                    or all (default: o200k_base)
  --workloads LIST  ${Object.keys(WORKLOADS).join(', ')},
                    or all (the default)
  --corpora LIST    the group untuned (the default): ${UNTUNED_NAMES.join(', ')}
                    the group tuning: ${TUNING_NAMES.join(', ')}
                    Most workloads take only a few of a group, and every corpus that is named.
  --corpus FILE     your own UTF-8 text, gzipped or not; may be given several times
  --peers LIST      ${names(PEER_LIBRARIES).join(', ')},
                    or npm, python, all or none. By default all run, but only the fast ones encode with
                    OpenAI's vocabularies, and the Python peers skip the worst cases.
  --against BUILD   another build of lexmill takes part too: a kept name or a folder
  --keep NAME       keeps a copy of the present build, and measures nothing
  --runs N          how many times each library gets a new process (default: 3)
  --floor           also time a native call that only takes the input in and hands output back; it needs cargo
  --instructions    with --against, also count instructions; it needs valgrind
  --web             measure lexmill/web, in Node, in place of the addon
  --timeout S       seconds that a peer gets for each worst-case input (default: 2)
  --json FILE       also write every run's figures to FILE

Lists are separated by commas. LEXMILL_TEST_DATA names the folder with the tuning corpora and the model files, and
LEXMILL_BENCH_BUILD the folder of a build to measure in place of this one.
\`npm run bench:text\` gathers the untuned text, and \`npm run bench:python\` installs the Python peers.`

export function parseFlags() {
  const text = { type: 'string' } as const
  const flag = { type: 'boolean', default: false } as const
  return parseArgs({
    options: {
      models: text,
      workloads: text,
      corpora: text,
      corpus: { ...text, multiple: true },
      peers: text,
      against: text,
      keep: text,
      runs: text,
      floor: flag,
      instructions: flag,
      web: flag,
      timeout: text,
      json: text,
      help: { ...flag, short: 'h' },
    },
  }).values
}

type Flags = ReturnType<typeof parseFlags>

/** The items that the list names, by their own name or by a group's. */
function choose<T>(flag: string, list: string, items: readonly T[], namesOf: (item: T) => string[]): T[] {
  const wanted = list.split(',')
  const known = new Set(['all', ...items.flatMap(namesOf)])
  const unknown = wanted.find((name) => !known.has(name))
  if (unknown !== undefined) throw new Error(`--${flag} has no "${unknown}". It takes ${[...known].join(', ')}.`)
  return items.filter((item) => wanted.includes('all') || namesOf(item).some((name) => wanted.includes(name)))
}

function choosePlan({ models, workloads }: Flags): Options['plan'] {
  if (models === undefined && workloads === undefined) {
    return MODELS.filter(({ name }) => name in HEADLINE).map((model) => ({ model, workloads: HEADLINE[model.name]! }))
  }
  const chosen = choose('workloads', workloads ?? 'all', Object.keys(WORKLOADS), (name) => [name])
  return choose('models', models ?? 'o200k_base', MODELS, ({ name }) => [name]).map((model) => ({
    model,
    workloads: chosen,
  }))
}

function chooseTexts({ corpora, corpus: files = [] }: Flags): Pick<Options, 'texts' | 'missing'> {
  const absent = files.find((file) => !existsSync(file))
  if (absent !== undefined) throw new Error(`--corpus: there is no file "${absent}".`)
  const texts = files.map((file) => ({ corpus: fileCorpus(basename(file), file), named: true }))
  if (corpora === undefined && texts.length > 0) return { texts, missing: [] }

  const groupOf = (name: string) => (UNTUNED_NAMES.includes(name) ? 'untuned' : 'tuning')
  const list = corpora ?? 'untuned'
  const wanted = choose('corpora', list, [...UNTUNED_NAMES, ...TUNING_NAMES], (name) => [name, groupOf(name)])
  const found = wanted.flatMap((name) => findCorpus(name) ?? [])
  texts.push(...found.map((corpus) => ({ corpus, named: list.split(',').includes(corpus.name) })))
  // A new clone has only this one, and should still get figures.
  if (corpora === undefined && texts.length === 0) texts.push({ corpus: sourceCorpus(), named: true })
  return { texts, missing: wanted.filter((name) => !names(found).includes(name)) }
}

function choosePeers(list = 'all'): Library[] {
  if (list === 'none') return []
  const chosen = choose('peers', list, PEER_LIBRARIES, (peer) => [
    peer.name,
    peer.runtime === 'node' ? 'npm' : 'python',
  ])
  const installed = chosen.filter(({ runtime }) => runtime === 'node' || hasPython())
  if (installed.length < chosen.length && !list.split(',').includes('all')) {
    throw new Error('The Python peers are not installed. Run `npm run bench:python` first.')
  }
  return installed
}

function chooseBuilds({ against, web }: Flags): Library[] {
  const own = web ? { ...LEXMILL, package: 'lexmill/web' } : LEXMILL
  return against === undefined ? [own] : [own, { ...own, name: BEFORE, root: findBuild(against) }]
}

function positive(flag: string, text: string): number {
  if (!(Number(text) > 0)) throw new Error(`--${flag} takes a positive number, not "${text}".`)
  return Number(text)
}

export function optionsOf(flags: Flags): Options {
  if (flags.instructions && flags.against === undefined) throw new Error('--instructions goes with --against.')
  if (flags.instructions && !canCount()) throw new Error('--instructions needs valgrind, which was not found.')
  return {
    plan: choosePlan(flags),
    ...chooseTexts(flags),
    builds: chooseBuilds(flags),
    peers: choosePeers(flags.peers),
    peersNamed: flags.peers !== undefined,
    runs: Math.ceil(positive('runs', flags.runs ?? '3')),
    timeout: positive('timeout', flags.timeout ?? '2'),
    floor: flags.floor,
    instructions: flags.instructions,
    json: flags.json,
  }
}
