// Projects that get lexmill as a release lays it out, with the web's files in lexmill-web, and only by way of thin packages.

import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

import { ROOT } from '../tools'
import { packed, run, WORK } from './projects'

const LAID_OUT = join(WORK, 'laid-out')

export function write(folder: string, files: Record<string, string>): void {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), text)
  }
}

const manifestIn = (folder: string): Record<string, object> =>
  JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))

/** Gives the specifier of each thin package by its original's name. Tarballs stand in for the registry. */
export function layOut(): (original: string) => string {
  const root = join(LAID_OUT, 'lexmill')
  const binaries = readdirSync(ROOT).filter((name) => name.endsWith('.node'))
  for (const path of ['dist', 'index.js', 'index.d.ts', 'LICENSE', 'vocab/licenses', ...binaries])
    cpSync(join(ROOT, path), join(root, path), { recursive: true })
  write(root, { 'package.json': JSON.stringify({ ...manifestIn(ROOT), scripts: undefined }) })
  const parting = "import('./scripts/release/web-package.mjs').then(({ partWeb }) => partWeb(process.argv[1]))"
  run(ROOT, ['node', '-e', parting, LAID_OUT])
  run(ROOT, ['node', 'scripts/release/thin-packages.mjs', LAID_OUT])

  const tarballs = new Map<string, string>()
  function specifierOf(name: string): string {
    if (!tarballs.has(name)) {
      const folder = join(LAID_OUT, name)
      const manifest = manifestIn(folder)
      const own = Object.keys(manifest.dependencies ?? {}).filter((one) => one.startsWith('lexmill'))
      const dependencies = {
        ...manifest.dependencies,
        ...Object.fromEntries(own.map((one) => [one, specifierOf(one)])),
      }
      write(folder, { 'package.json': JSON.stringify({ ...manifest, dependencies }) })
      tarballs.set(name, `file:${packed(folder)}`)
    }
    return tarballs.get(name)!
  }
  return (original) => specifierOf(`lexmill-${original}`)
}

/** Adds langchain.mjs, and the text and the ranks that it reads. */
export function addLangChainProgram(folder: string): void {
  const pages = ['api', 'chat', 'limits'].map((name) => readFileSync(join(ROOT, `docs/${name}.md`), 'utf8'))
  const text = `${pages.join('').replaceAll('<|', '<')} 潮の満ち引き 🦊`
  const ranks = ['gpt2', 'cl100k_base'].map((name) => [
    `${name}.json`,
    JSON.stringify(require(`js-tiktoken/ranks/${name}`)),
  ])
  cpSync(join(__dirname, 'langchain.mjs'), join(folder, 'langchain.mjs'))
  write(folder, {
    'inputs.mjs': `export const TEXT = ${JSON.stringify(text)}\nexport const RANKS = ${JSON.stringify(Object.fromEntries(ranks))}\n`,
  })
}
