// `npm run bench:web [-- --runs N --corpora LIST]`: lexmill/web beside the other tokenizers that run in a page, on fresh
// 4 KB documents with o200k_base. Each pass has a new Node process or a new Chromium. It fails if any ids differ.

import { execFileSync } from 'node:child_process'
import { join, relative } from 'node:path'
import { pathToFileURL } from 'node:url'
import { parseArgs } from 'node:util'

import { buildSync, context } from 'esbuild'
import { get_encoding } from 'tiktoken'

import { launchChromium } from '../../scripts/web/testers'
import { findCorpus, TUNING_NAMES } from '../corpora'
import { MB, prepare, warmUpCut } from '../inputs'
import { median } from '../figures'
import { readTexts } from '../worker/texts'
import { cachePath, log, PEERS, ROOT, setUp } from '../workspace'

type Module = typeof import('./pass.mjs', { with: { 'resolution-mode': 'import' } })
type Job = Parameters<Module['pass']>[0]
type Pass = Awaited<ReturnType<Module['pass']>>

const DOCUMENT = 4096
const BYTES = { 'lexmill/web': 8 * MB, hypertok: 8 * MB, 'js-tiktoken': MB / 4 }
const PASS = 'benchmark/web/pass.mjs'

async function inNode(job: Job): Promise<Pass> {
  const program = `import { readFile } from 'node:fs/promises'
    import { pass } from '${job.root}${PASS}'
    console.log(JSON.stringify(await pass(${JSON.stringify(job)}, (url) => readFile(new URL(url)))))`
  return JSON.parse(`${execFileSync(process.execPath, ['--input-type=module', '-e', program])}`) as Pass
}

async function inChromium(job: Job): Promise<Pass> {
  const browser = await launchChromium()
  try {
    const page = await browser.newPage()
    await page.goto(`${job.root}benchmark/web/`)
    const read = 'async (url) => new Uint8Array(await (await fetch(url)).arrayBuffer())'
    return (await page.evaluate(`import('/${PASS}').then(({ pass }) => pass(${JSON.stringify(job)}, ${read}))`)) as Pass
  } finally {
    await browser.close()
  }
}

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { runs: { type: 'string' }, corpora: { type: 'string' } } })
  setUp()
  const contents = `import { Tiktoken } from 'js-tiktoken/lite'
    import ranks from 'js-tiktoken/ranks/o200k_base'
    export const tokenizer = () => new Tiktoken(ranks)`
  const outfile = cachePath('web', 'js-tiktoken.mjs')
  buildSync({ stdin: { contents, resolveDir: PEERS }, bundle: true, format: 'esm', outfile })
  const [server, { checksumOf }, reference] = [
    await context({}),
    await import('./pass.mjs'),
    get_encoding('o200k_base'),
  ]
  const { port } = await server.serve({ servedir: ROOT, host: '127.0.0.1' })
  const runtimes = [
    ['Node', pathToFileURL(join(ROOT, '/')).href, inNode],
    ['Chromium', `http://127.0.0.1:${port}/`, inChromium],
  ] as const

  const lines = [
    '| Runtime | Text | lexmill/web | hypertok | Ratio | js-tiktoken | Ratio | First ids, ms |',
    '|---|---|'.concat('--:|'.repeat(6)),
  ]
  for (const corpus of (values.corpora?.split(',') ?? TUNING_NAMES).flatMap((name) => findCorpus(name) ?? [])) {
    const entries = Object.entries(BYTES).map(([library, bytes]) => ({
      library,
      input: prepare({ corpus, bytes, each: DOCUMENT }),
    }))
    const inputs = new Map(entries.map(({ input }) => [input.path, input]))
    const expected = new Map(
      [...inputs].map(([path, input]) => [
        path,
        checksumOf(readTexts(input).map((text) => reference.encode_ordinary(text))),
      ]),
    )
    for (const [runtime, root, run] of runtimes) {
      log(`${runtime}: ${corpus.name}`)
      const urlOf = (path: string): string => root + relative(ROOT, path).replaceAll('\\', '/')
      const [passes, warmUp] = [entries.map((): Pass[] => []), urlOf(prepare(warmUpCut(corpus, DOCUMENT)).path)]
      for (let round = 0; round < Number(values.runs ?? 1); round++) {
        for (const [at, { library, input }] of entries.entries()) {
          const pass = await run({ library, root, warmUp, input: urlOf(input.path) })
          if (pass.checksum !== expected.get(input.path))
            throw new Error(`${library} differs from tiktoken on ${corpus.name}`)
          passes[at]!.push(pass)
        }
      }
      const [own = NaN, ...peers] = passes.map(
        (all, at) => entries[at]!.input.bytes / 1000 / median(all.map(({ ms }) => ms)),
      )
      const starts = passes.map((all) => median(all.map(({ startMs }) => startMs)).toFixed(0)).join(' / ')
      const cells = peers.flatMap((speed) => [
        speed.toPrecision(3),
        `${(own / speed).toFixed(own > 20 * speed ? 0 : 2)}×`,
      ])
      lines.push(`| ${[runtime, corpus.name, own.toPrecision(3), ...cells, starts].join(' | ')} |`)
    }
  }
  await server.dispose()
  console.log(lines.join('\n'))
}

main().catch((error: unknown) => {
  log(String(error))
  process.exit(1)
})
