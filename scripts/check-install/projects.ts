// Empty projects outside the checkout, and what every installed copy must be able to do in one.

import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'

export const WORK = mkdtempSync(join(tmpdir(), 'lexmill-install-'))
export const TSX = [process.execPath, '--import', 'tsx']
const TOOLS = [
  'publint',
  '@arethetypeswrong/cli',
  'esbuild',
  'webpack',
  'webpack-cli',
  'typescript',
  'bun',
  'deno',
  'verdaccio@6.1',
  'pnpm@10',
  '@yarnpkg/cli-dist@4',
]
/** These put their programs in place by install scripts, which npm 12 runs only for the packages that a project names. */
const TOOL_FIELDS = { allowScripts: { bun: true, deno: true } }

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
export const web: Promise<Tokenizer> = import('lexmill/web').then(({ load }) => load('gpt-4o'))
// @ts-expect-error: it would pass if the types had not been found.
Tokenizer.fromPretrained(5)
`
const HELLO = '13225 11 2375'

// What `npm run` adds would let the projects see the checkout.
export const PATH = process.env.PATH!.split(delimiter).filter((folder) => !folder.includes('node_modules'))
const ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|ca))/.test(name)),
)

export function attempt(
  cwd: string,
  [command, ...args]: string[],
  env = {},
): { ok: boolean; stdout: string; all: string } {
  const options = { cwd, env: { ...ENV, PATH: PATH.join(delimiter), ...env }, encoding: 'utf8' } as const
  const { status, stdout, stderr, error } = spawnSync(command!, args, options)
  return { ok: status === 0, stdout: stdout?.trim(), all: `${stdout}${stderr}${error ?? ''}` }
}

export function run(cwd: string, words: string[], env = {}): string {
  const { ok, stdout, all } = attempt(cwd, words, env)
  assert(ok, `${words.join(' ')} failed in ${cwd}:\n${all}`)
  return stdout
}

export function step(what: string, check: () => void): void {
  check()
  console.log(`ok  ${what}`)
}

export function project(name: string, packages: string[], env = {}, fields = {}): string {
  const folder = join(WORK, name)
  mkdirSync(folder)
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, ...fields }))
  run(folder, ['npm', 'install', '--loglevel=error', ...packages], env)
  return folder
}

let tools: string | undefined
export const tool = (name: string): string =>
  join((tools ??= project('tools', TOOLS, {}, TOOL_FIELDS)), 'node_modules', '.bin', name)
export const packed = (folder: string): string =>
  join(WORK, run(folder, ['npm', 'pack', '--silent', '--pack-destination', WORK]).split('\n').at(-1)!)

export function use(route: string, folder: string): void {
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
