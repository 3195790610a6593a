// `npm run bench:page [-- --again LIST]`: measures all that docs/performance.md has, and writes its tables, the README's
// figures and the chart. What has been measured on this build is not measured again, unless --again names it.

import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'

import { format } from 'prettier'

import { findCorpus, TUNING_NAMES, UNTUNED_NAMES } from '../corpora'
import { hasPython, log, ROOT, setUp } from '../workspace'
import { chart } from './chart'
import { withHeadline } from './headline'
import { withPart } from './marked'
import { forget, type Measurement, MEASUREMENTS, outputOf } from './measurements'
import { PARTS } from './parts'

const PAGE = join(ROOT, 'docs', 'performance.md')
const README = join(ROOT, 'README.md')
const NAMES = Object.keys(MEASUREMENTS) as Measurement[]

/** The other commands leave out what is not at hand. The page must not, since its text speaks of every row. */
function checkInputs(): void {
  const missing = [...UNTUNED_NAMES, ...TUNING_NAMES].filter((name) => findCorpus(name) === undefined)
  if (missing.length > 0) throw new Error(`There is no ${missing.join(', ')}. Run npm run data and npm run bench:text.`)
  if (!hasPython()) throw new Error('The Python peers are not installed. Run npm run bench:python.')
}

async function main(): Promise<void> {
  const again = parseArgs({ options: { again: { type: 'string' } } }).values.again?.split(',') ?? []
  const unknown = again.find((name) => name !== 'all' && !Object.hasOwn(MEASUREMENTS, name))
  if (unknown !== undefined) throw new Error(`--again has no "${unknown}". It takes all, ${NAMES.join(', ')}.`)
  setUp()
  checkInputs()
  for (const name of NAMES) {
    if (again.includes(name) || again.includes('all')) forget(name)
    outputOf(name)
  }

  let page = readFileSync(PAGE, 'utf8')
  for (const [name, make] of Object.entries(PARTS)) page = withPart(page, name, make())
  page = await format(page, { parser: 'markdown' })
  writeFileSync(PAGE, page)
  writeFileSync(README, withHeadline(readFileSync(README, 'utf8'), page))
  writeFileSync(join(ROOT, 'docs', 'images', 'speed.svg'), chart(page))
}

main().catch((error: unknown) => {
  log(error instanceof Error ? error.message : String(error))
  process.exitCode = 1
})
