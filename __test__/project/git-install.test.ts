// `lexmill/web` after the `prepare` script alone, which is all that an install from a git URL runs.

import { execSync, spawnSync } from 'node:child_process'
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'

import test from 'ava'
import { buildSync } from 'esbuild'

import { ROOT, runNode } from '../support/child.ts'
import { tempFolder } from '../support/data.ts'

const { exports: EXPORTS, scripts } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
const env = { ...process.env, PATH: `${join(ROOT, 'node_modules/.bin')}${delimiter}${process.env.PATH}` }

/** A project whose lexmill is a prepared clone. The clone has no Rust sources, so there is no addon to build. */
function project(t, before = (_clone) => {}) {
  const folder = tempFolder(t)
  const clone = join(folder, 'node_modules/lexmill')
  for (const path of ['package.json', 'tsconfig.json', 'index.d.ts', 'lib', 'scripts']) {
    cpSync(join(ROOT, path), join(clone, path), { recursive: true })
  }
  symlinkSync(join(ROOT, 'node_modules'), join(clone, 'node_modules'), 'junction')
  before(clone)
  execSync(scripts.prepare, { cwd: clone, env, stdio: 'pipe' })
  return folder
}

function subpaths() {
  const named = Object.keys(EXPORTS).filter((key) => /^\.\/web\b[^*]*$/.test(key))
  const files = readdirSync(join(ROOT, 'lib/web/entries')).filter((name) => /(?<!\.d)\.ts$/.test(name))
  return [...named.map((key) => `lexmill${key.slice(1)}`), ...files.map((name) => `lexmill/web/${name.slice(0, -3)}`)]
}

const HOW = /^TokenizerError ERR_NO_BINARY .*rustup target add wasm32-unknown-unknown.*npm pack.*lexmill-web$/
const report = (specifier) =>
  `await import('${specifier}').then(() => console.log('loaded'), (e) => console.log(e.name, e.code, e.message))\n`

test('every subpath of lexmill/web throws a typed error that says how to get it', async (t) => {
  const cwd = project(t)
  writeFileSync(join(cwd, 'named.mjs'), "import { load, TokenizerError } from 'lexmill/web'\nload(TokenizerError)\n")
  const bundle = { entryPoints: ['named.mjs'], outfile: 'page.mjs', absWorkingDir: cwd }
  buildSync({ ...bundle, bundle: true, format: 'esm', platform: 'browser' })

  const specifiers = [...subpaths(), './named.mjs', './page.mjs']
  writeFileSync(join(cwd, 'all.mjs'), specifiers.map(report).join(''))
  for (const flags of [[], ['--conditions=workerd']]) {
    const lines = (await runNode([...flags, 'all.mjs'], { cwd })).stdout.split('\n')
    for (const [at, specifier] of specifiers.entries()) t.regex(lines[at], HOW, specifier)
  }

  // A program that uses lexmill/web in one place must still compile.
  const typed = `import { load } from 'lexmill/web'
    export const count: number = (await load('gpt-4o')).count('a')
    // @ts-expect-error: it would pass if the types had not been found.
    await load(5)`
  writeFileSync(join(cwd, 'typed.mts'), typed)
  const { status, stdout } = spawnSync('tsc --noEmit --strict --module nodenext typed.mts', { cwd, env, shell: true })
  t.is(status, 0, `${stdout}`)
})

test('a real build of lexmill/web is left as it is', async (t) => {
  const cwd = project(t, (clone) => {
    mkdirSync(join(clone, 'dist/web'), { recursive: true })
    for (const name of ['engine.wasm', 'index.mjs']) writeFileSync(join(clone, 'dist/web', name), '')
  })
  t.is((await runNode(['--input-type=module', '-e', report('lexmill/web')], { cwd })).stdout, 'loaded\n')
})
