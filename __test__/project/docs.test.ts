// The examples of the README and of docs/ run, and their links lead somewhere.

import { execFile } from 'node:child_process'
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'

import test from 'ava'

import { chart } from '../../benchmark/page/chart.ts'
import { withHeadline } from '../../benchmark/page/headline.ts'
import { PARTS } from '../../benchmark/page/parts.ts'
import { Tokenizer } from '../../dist/index.js'
import { pages } from '../../scripts/reference/pages.ts'
import { CLI, ROOT, runNode } from '../support/child.ts'
import { dataPath, hasData, tempFolder } from '../support/data.ts'
import { commands, furnish, program } from '../support/docs.ts'
import { ask, pythonTest } from '../support/python.ts'

const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name.replaceAll('\\', '/')}`),
].filter((name) => name.endsWith('.md'))
const read = (path) => readFileSync(join(ROOT, path), 'utf8')

async function run(t, page, replaceFiles?) {
  const cwd = tempFolder(t)
  const hub = await furnish(cwd)
  t.teardown(hub.close)
  replaceFiles?.(cwd)
  const env = {
    HF_ENDPOINT: hub.url,
    HF_HOME: join(cwd, 'hf'),
    HF_HUB_CACHE: '',
    HF_HUB_OFFLINE: '',
    HF_TOKEN: hub.token,
  }
  writeFileSync(join(cwd, 'page.mjs'), program(page))
  const outcome = await runNode(['page.mjs'], { cwd, env })
  const script = ['set -eo pipefail', 'lexmill() { "$NODE" "$CLI" "$@"; }', ...commands(page)].join('\n')
  await promisify(execFile)('bash', ['-c', script], {
    cwd,
    env: { ...process.env, ...env, NODE: process.execPath, CLI },
  })
  return outcome
}

for (const path of PAGES.filter((one) => /^```js|^lexmill (encode|train|pack|count)/m.test(read(one)))) {
  test.serial(`the examples of ${path} run`, async (t) => {
    const { status, stderr } = await run(t, read(path))
    t.is(status, 0, stderr)
  })
}

/** Files of the systems that cannot be installed, which the test data may have. */
const RECORDED = {
  'english.vocab': 'models/tokenmonster/englishcode-1024-clean-v1.vocab',
  keemena: 'models/keemena/core_bpe_en',
  'greedy.json': 'faults/fast-greedy-vocab.json',
}

pythonTest.serial('the examples of docs/migrating.md run on files that the other systems wrote', async (t) => {
  const { status, stderr } = await run(t, read('docs/migrating.md'), (folder) => {
    ask([{ library: 'files_of_each_system', folder }])
    for (const [name, path] of Object.entries(RECORDED).filter(([, one]) => hasData(one))) {
      rmSync(join(folder, name), { recursive: true })
      cpSync(dataPath(path), join(folder, name), { recursive: true })
    }
  })
  t.is(status, 0, stderr)
})

test.serial('an example with a wrong value, or a wrong command, would fail', async (t) => {
  t.regex((await run(t, '```js\ntokenizer.count("a") // => 2\n```')).stderr, /AssertionError/)
  await t.throwsAsync(run(t, '```sh\nlexmill count missing.txt | cat\n```'), { message: /no such file/ })
})

test('every link to a file or a heading has its target', (t) => {
  const anchors = (path) =>
    read(path)
      .match(/^#+ .*/gm)
      .map((line) =>
        line
          .replace(/^#+ |[^\w -]/g, '')
          .toLowerCase()
          .replaceAll(' ', '-'),
      )
  for (const path of PAGES) {
    for (const [, file, anchor] of read(path).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)) {
      const target = file === '' ? path : join(dirname(path), file)
      t.true(
        existsSync(join(ROOT, target)) && (anchor === '' || anchors(target).includes(anchor)),
        `${path}: ${file}#${anchor}`,
      )
    }
  }
})

test('every path of the project that a page names is there', (t) => {
  const named = /(?<=`)(?:src|lib|scripts|benchmark|examples|__test__|fuzz|playground|docs)\/[\w./-]+(?=`)/g
  const paths = PAGES.flatMap((page) => (read(page).match(named) ?? []).map((path) => [page, path]))
  t.true(paths.length > 30)
  // What is made on demand is not there in a fresh clone.
  t.deepEqual(
    paths.filter(([, path]) => !/\.cache|node_modules/.test(path) && !existsSync(join(ROOT, path))),
    [],
  )
})

test('the reference is what the comments in lib/ give, so their examples have run', async (t) => {
  for (const [name, text] of Object.entries(await pages())) {
    t.true(read(`docs/reference/${name}`) === text, `${name} is out of date: run npm run reference`)
  }
  const calls = read('docs/reference/calls.md')
  const missing = Object.getOwnPropertyNames(Tokenizer.prototype).filter((name) => !calls.includes(`\n### ${name}\n`))
  t.deepEqual(missing, ['constructor'])
  t.true(calls.match(/^```js/gm).length >= 20)
})

test("the README's figures and its chart are those of docs/performance.md", (t) => {
  const page = read('docs/performance.md')
  t.true(withHeadline(read('README.md'), page) === read('README.md'), 'run npm run bench:page')
  t.true(chart(page) === read('docs/images/speed.svg'), 'run npm run bench:page')
})

test('every table of docs/performance.md is one that npm run bench:page makes', (t) => {
  const page = read('docs/performance.md')
  t.deepEqual(page.match(/(?<=^<!-- )[\w-]+(?= -->$)/gm).sort(), Object.keys(PARTS).sort())
  t.notRegex(page, /(?<!-->)\n\n\|/)
})
