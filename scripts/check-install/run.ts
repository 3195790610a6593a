// `npm run check:install`: installs lexmill by each route into an empty project outside the checkout, and uses it there.
// The git route builds the last commit. Name routes to run only those: tarball, git, release, overrides, runners, hosts.

import assert from 'node:assert/strict'
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

import { ROOT } from '../tools'
import { git } from './git'
import { hosts } from './hosts'
import { attempt, packed, project, run, step, use, WORK } from './projects'
import { release } from './rehearsal'

const FRAMEWORKS = ['@langchain/core@1.5.1', '@langchain/textsplitters@1.0.2', 'llamaindex@0.12.1']

let tarball: string | undefined
const ownTarball = (): string => (tarball ??= packed(ROOT))

function overrides(): void {
  run(ROOT, ['node', 'scripts/release/thin-packages.mjs', join(WORK, 'thin'), `file:${ownTarball()}`])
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

  const outcome = (name: string, lines: object, dependencies?: object): [string, string] => {
    const folder = project(name, FRAMEWORKS, {}, { overrides: lines, dependencies })
    cpSync(join(__dirname, 'frameworks.mjs'), join(folder, 'frameworks.mjs'))
    const { ok, stdout, all } = attempt(folder, ['node', 'frameworks.mjs', dependencies ? 'require' : 'import'])
    assert(ok, all)
    return [stdout, all.trim().split('\n').at(-1)!]
  }
  const [expected, whose] = outcome('originals', {})
  assert(whose === 'original' && expected.length > 100_000)
  const lines = { 'js-tiktoken': thin('js-tiktoken') }
  step('LangChain and LlamaIndex give the same with an override of js-tiktoken', () =>
    assert.deepEqual(outcome('overrides', lines), [expected, 'lexmill']),
  )
  // LlamaIndex prefers gpt-tokenizer where the project has it.
  const own = { 'gpt-tokenizer': thin('gpt-tokenizer-2') }
  step('and with gpt-tokenizer replaced', () =>
    assert.deepEqual(outcome('aliased', { 'gpt-tokenizer': '$gpt-tokenizer' }, own), [expected, 'lexmill']),
  )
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

const ROUTES: Record<string, () => unknown> = {
  tarball: () => use('tarball', project('tarball', [ownTarball()])),
  release,
  overrides,
  runners,
  hosts,
  git,
}

async function main(): Promise<void> {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ROUTES)) await ROUTES[name]!()
  rmSync(WORK, { recursive: true })
}

void main()
