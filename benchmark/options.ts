// The command line of `npm run bench`.

import { parseArgs } from 'node:util'
import { CORPUS_NAMES } from './corpora'
import { LEXMILL, LIBRARIES, type Library } from './libraries'
import { type Model, MODELS } from './models'
import { type Workload, WORKLOADS } from './workloads'
import { hasPython } from './workspace'

export interface Options {
  models: Model[]
  workloads: Workload[]
  corpora?: string[]
  libraries: Library[]
  /** Whether --peers was given. */
  peersNamed: boolean
  ownFile?: string
  runs: number
  timeout: number
  json?: string
}

const names = (items: { name: string }[]) => items.map(({ name }) => name)

export const USAGE = `Usage: npm run bench -- [options]

  --models LIST     ${names(MODELS).join(', ')},
                    or all (default: o200k_base)
  --workloads LIST  ${WORKLOADS.join(', ')}
  --corpora LIST    ${CORPUS_NAMES.join(', ')}, own, or a worst case such as spaces
  --peers LIST      ${names(LIBRARIES).join(', ')},
                    or the groups npm, python and all. lexmill runs only if it is in the list.
                    By default all run, but the Python peers skip the worst cases.
  --corpus FILE     your own UTF-8 text, gzipped or not, in place of English
  --runs N          alternate the libraries N times and report medians (default: 1)
  --timeout S       seconds that a peer gets for each worst-case input (default: 2)
  --json FILE       also write every run's figures to FILE

Lists are separated by commas. LEXMILL_TEST_DATA names the folder with the corpora and model files.
\`npm run bench:python\` installs the Python peers.`

/** The items that the list names, by their own name or by a group's. */
function choose<T>(flag: string, list: string, items: readonly T[], namesOf: (item: T) => string[]): T[] {
  const wanted = list.split(',')
  const known = new Set(['all', ...items.flatMap(namesOf)])
  const unknown = wanted.find((name) => !known.has(name))
  if (unknown !== undefined) throw new Error(`--${flag} has no "${unknown}". It takes ${[...known].join(', ')}.`)
  return items.filter((item) => wanted.includes('all') || namesOf(item).some((name) => wanted.includes(name)))
}

function chooseLibraries(list = 'all'): Library[] {
  const chosen = choose('peers', list, LIBRARIES, (library) =>
    library === LEXMILL ? [library.name] : [library.name, library.runtime === 'node' ? 'npm' : 'python'],
  )
  const installed = chosen.filter(({ runtime }) => runtime === 'node' || hasPython())
  if (installed.length < chosen.length && !list.split(',').includes('all')) {
    throw new Error('The Python peers are not installed. Run `npm run bench:python` first.')
  }
  return installed
}

function positive(flag: string, text: string): number {
  if (!(Number(text) > 0)) throw new Error(`--${flag} takes a positive number, not "${text}".`)
  return Number(text)
}

/** Undefined if the user asked for help. */
export function parseOptions(): Options | undefined {
  const text = { type: 'string' } as const
  const { values } = parseArgs({
    options: {
      models: text,
      workloads: text,
      corpora: text,
      peers: text,
      corpus: text,
      runs: text,
      timeout: text,
      json: text,
      help: { type: 'boolean', short: 'h' },
    },
  })
  if (values.help) return undefined
  return {
    models: choose('models', values.models ?? 'o200k_base', MODELS, ({ name }) => [name]),
    workloads: choose('workloads', values.workloads ?? 'all', WORKLOADS, (name) => [name]),
    corpora: values.corpora?.split(','),
    libraries: chooseLibraries(values.peers),
    peersNamed: values.peers !== undefined,
    ownFile: values.corpus,
    runs: Math.ceil(positive('runs', values.runs ?? '1')),
    timeout: positive('timeout', values.timeout ?? '2'),
    json: values.json,
  }
}
