// `npm run check:install`: installs lexmill by each route into an empty project outside the checkout, and uses it there.
// The git route builds the last commit. Name routes to run only those: tarball, git, release, overrides, runners.

import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { pathToFileURL } from 'node:url'

const ROOT = join(__dirname, '..', '..')
const WORK = mkdtempSync(join(tmpdir(), 'lexmill-install-'))
const TOOLS = ['publint', '@arethetypeswrong/cli', 'esbuild', 'webpack', 'webpack-cli', 'typescript', 'bun', 'deno']
const FRAMEWORKS = ['@langchain/core@1.5.1', '@langchain/textsplitters@1.0.2', 'llamaindex@0.12.1']
const MOST_PACKED_BYTES = 20e6

const IMPORTS = `import { Tokenizer } from 'lexmill'
import { get_encoding } from 'lexmill/tiktoken'
import { Tokenizer as DropIn } from 'lexmill/tokenizers'
`
const ES_PROGRAM = `${IMPORTS}
console.log([...Tokenizer.fromPretrained('gpt-4o').encode('Hello'), ...get_encoding('o200k_base').encode(','), DropIn.fromPretrained('gpt-4o').tokenToId('Ġworld')].join(' '))
`
const TYPED_PROGRAM = `${IMPORTS}
export const ids: Uint32Array[] = [Tokenizer.fromPretrained('gpt-4o').encode('a'), get_encoding('gpt2').encode('a')]
export const dropIn: DropIn = DropIn.fromPretrained('gpt-4o')
// @ts-expect-error: it would pass if the types had not been found.
Tokenizer.fromPretrained(5)
`
const HELLO = '13225 11 2375'

// What `npm run` adds would let the projects see the checkout.
const PATH = process.env.PATH!.split(delimiter).filter((folder) => !folder.includes('node_modules'))
const ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|ca))/.test(name)),
)

function attempt(cwd: string, [command, ...args]: string[], env = {}): { ok: boolean; stdout: string; all: string } {
  const options = { cwd, env: { ...ENV, PATH: PATH.join(delimiter), ...env }, encoding: 'utf8' } as const
  const { status, stdout, stderr, error } = spawnSync(command!, args, options)
  return { ok: status === 0, stdout: stdout?.trim(), all: `${stdout}${stderr}${error ?? ''}` }
}

function run(cwd: string, words: string[], env = {}): string {
  const { ok, stdout, all } = attempt(cwd, words, env)
  assert(ok, `${words.join(' ')} failed in ${cwd}:\n${all}`)
  return stdout
}

function step(what: string, check: () => void): void {
  check()
  console.log(`ok  ${what}`)
}

function project(name: string, packages: string[], env = {}, fields = {}): string {
  const folder = join(WORK, name)
  mkdirSync(folder)
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, ...fields }))
  run(folder, ['npm', 'install', '--loglevel=error', ...packages], env)
  return folder
}

const tools = project('tools', TOOLS)
const tool = (name: string): string => join(tools, 'node_modules', '.bin', name)
const packed = (folder: string): string =>
  join(WORK, run(folder, ['npm', 'pack', '--silent', '--pack-destination', WORK]).split('\n').at(-1)!)

function use(route: string, folder: string): void {
  cpSync(join(__dirname, 'program.cjs'), join(folder, 'program.cjs'))
  writeFileSync(join(folder, 'program.mjs'), ES_PROGRAM)
  for (const ending of ['cts', 'mts']) writeFileSync(join(folder, `typed.${ending}`), TYPED_PROGRAM)
  step(`${route}: require`, () => assert.equal(run(folder, ['node', 'program.cjs']), 'ok'))
  step(`${route}: import`, () => assert.equal(run(folder, ['node', 'program.mjs']), HELLO))
  step(`${route}: npx`, () =>
    assert.equal(run(folder, ['npx', '--no', 'lexmill', 'encode', '-t', 'Hello, world']), HELLO),
  )
  for (const [module, resolution] of [
    ['nodenext', 'nodenext'],
    ['preserve', 'bundler'],
  ] as const) {
    const flags = ['--noEmit', '--strict', '--target', 'es2022', '--module', module, '--moduleResolution', resolution]
    step(`${route}: types under ${resolution}`, () => run(folder, [tool('tsc'), ...flags, 'typed.cts', 'typed.mts']))
  }
}

function bundles(folder: string): void {
  const esbuild = (out: string, external: string): string =>
    run(folder, [
      tool('esbuild'),
      'program.cjs',
      '--bundle',
      '--platform=node',
      `--external:${external}`,
      `--outfile=${out}`,
    ])
  step('an esbuild bundle', () => {
    esbuild('out/esbuild.cjs', 'lexmill')
    assert.equal(run(folder, ['node', 'out/esbuild.cjs']), 'ok')
  })
  step('a webpack bundle', () => {
    const externals = { lexmill: 'commonjs lexmill', 'lexmill/tiktoken': 'commonjs lexmill/tiktoken' }
    const config = { mode: 'production', target: 'node', entry: './program.cjs', externals }
    writeFileSync(join(folder, 'webpack.config.cjs'), `module.exports = ${JSON.stringify(config)}`)
    run(folder, [tool('webpack')])
    assert.equal(run(folder, ['node', 'dist/main.js']), 'ok')
  })
  step('a bundle that has lost the binary names the fix', () => {
    esbuild(join(WORK, 'alone.cjs'), 'lexmill-*')
    assert.match(attempt(WORK, ['node', 'alone.cjs']).all, /mark "lexmill" as external[^]*ERR_NO_BINARY/)
  })
}

function release(): void {
  const [binary] = readdirSync(ROOT).filter((name) => name.endsWith('.node'))
  const [platform, out] = [binary!.split('.')[1]!, join(WORK, 'packages')]
  const layOut = ['node', 'scripts/release.mjs', ROOT, out]
  step('the release stops if a binary is missing', () => {
    assert.match(attempt(ROOT, layOut).all, /lacks lexmill\..*\.node/)
    assert(!existsSync(out))
  })
  run(ROOT, [...layOut, platform])
  const [main, own] = [packed(join(out, 'lexmill')), packed(join(out, `lexmill-${platform}`))]
  step(`the platform package is ${(statSync(own).size / 1e6).toFixed(1)} MB packed`, () =>
    assert(statSync(own).size < MOST_PACKED_BYTES),
  )
  step('publint', () => run(WORK, [tool('publint'), 'run', '--strict', main]))
  step('arethetypeswrong', () => run(WORK, [tool('attw'), main]))

  const withoutRust = { PATH: PATH.filter((folder) => !existsSync(join(folder, 'cargo'))).join(delimiter) }
  const folder = project('release', [main, own], withoutRust)
  step('release: no install script, and no binary in the root package', () => {
    assert.doesNotMatch(readFileSync(join(folder, 'package-lock.json'), 'utf8'), /hasInstallScript/)
    assert(!existsSync(join(folder, 'node_modules', 'lexmill', binary!)))
  })
  use('release', folder)
  bundles(folder)
  step('Bun', () => assert.equal(run(folder, [tool('bun'), 'program.cjs']), 'ok'))
  step('Deno', () =>
    assert.equal(run(folder, [tool('deno'), 'run', '-A', 'program.cjs'], { DENO_NO_UPDATE_CHECK: '1' }), 'ok'),
  )
  step('a missing platform package names the fix', () => {
    rmSync(join(folder, 'node_modules', `lexmill-${platform}`), { recursive: true })
    assert.match(attempt(folder, ['node', 'program.cjs']).all, /optional dependencies[^]*ERR_NO_BINARY/)
  })
}

let tarball: string | undefined
const ownTarball = (): string => (tarball ??= packed(ROOT))

function overrides(): void {
  run(ROOT, ['node', 'scripts/thin-packages.mjs', join(WORK, 'thin'), `file:${ownTarball()}`])
  const thin = (name: string): string => `file:${packed(join(WORK, 'thin', `lexmill-${name}`))}`
  const pages = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'))
  writeFileSync(
    join(WORK, 'text.md'),
    pages
      .map((name) => readFileSync(join(ROOT, 'docs', name), 'utf8'))
      .join('')
      .replaceAll('<|', '<'),
  )
  mkdirSync(join(WORK, 'ranks'))
  for (const name of ['gpt2', 'cl100k_base'])
    writeFileSync(join(WORK, 'ranks', `${name}.json`), JSON.stringify(require(`js-tiktoken/ranks/${name}`)))

  const outcome = (name: string, lines: object): [string, string] => {
    const folder = project(name, FRAMEWORKS, {}, { overrides: lines })
    cpSync(join(__dirname, 'frameworks.mjs'), join(folder, 'frameworks.mjs'))
    const { ok, stdout, all } = attempt(folder, ['node', 'frameworks.mjs'])
    assert(ok, all)
    return [stdout, all.trim().split('\n').at(-1)!]
  }
  const [expected, whose] = outcome('originals', {})
  assert(whose === 'original' && expected.length > 100_000)
  const one = { 'js-tiktoken': thin('js-tiktoken') }
  for (const lines of [one, { ...one, 'gpt-tokenizer': thin('gpt-tokenizer-2') }]) {
    const names = Object.keys(lines)
    step(`LangChain and LlamaIndex give the same with overrides of ${names.join(' and ')}`, () =>
      assert.deepEqual(outcome(`overrides-${names.length}`, lines), [expected, 'lexmill']),
    )
  }
}

function runners(): void {
  const folder = project('runners', [ownTarball(), 'jest@30', 'jest-environment-jsdom@30', 'vitest@3'])
  cpSync(join(__dirname, 'runner.test.cjs'), join(folder, 'runner.test.cjs'))
  for (const environment of ['node', 'jsdom']) {
    step(`Jest in ${environment}`, () => run(folder, ['npx', '--no', '--', 'jest', `--env=${environment}`]))
    step(`Vitest in ${environment}`, () =>
      run(folder, ['npx', '--no', '--', 'vitest', 'run', '--globals', `--environment=${environment}`]),
    )
  }
}

const ROUTES: Record<string, () => void> = {
  tarball: () => use('tarball', project('tarball', [ownTarball()])),
  release,
  overrides,
  runners,
  git: () => use('git', project('git', [`git+${pathToFileURL(ROOT).href}`])),
}

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ROUTES)) ROUTES[name]!()
rmSync(WORK, { recursive: true })
