// Writes the packages that an `overrides` line puts in the place of js-tiktoken, tiktoken, gpt-tokenizer and tokenizers.
// Each has its original's entry points, and each of those only passes on one of lexmill's. It needs a build.
//
// Usage: node scripts/release/thin-packages.mjs OUT [LEXMILL]
// LEXMILL is a package that has the web's files in it. By default they depend on this version of lexmill and lexmill-web.

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('../..', import.meta.url))
const require = createRequire(import.meta.url)
const { version, license, engines, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
const repository = process.env.RELEASE_REPOSITORY && { type: 'git', url: `git+${process.env.RELEASE_REPOSITORY}.git` }
const [out, lexmill = version] = process.argv.slice(2)
if (out === undefined) {
  console.error('usage: node scripts/release/thin-packages.mjs OUT [LEXMILL]')
  process.exit(1)
}

/**
 * `bundled` is the subpath that a bundler gets, where there is one for the web.
 * @typedef {{ subpath: string, bundled?: string }} Target
 * @typedef {[entry: string, target: Target]} Entry
 */

/**
 * lexmill's subpaths under a name, as entry points. Where a `*` stands for files, each is listed.
 * @type {(name: string) => Entry[]}
 */
function entriesUnder(name) {
  const own = Object.entries(exports).filter(([key]) => `${key}/`.startsWith(`./${name}/`))
  return own.flatMap(([key, conditions]) => {
    /** @type {string} */
    const file = conditions.default ?? conditions
    const files = file.includes('*')
      ? readdirSync(join(root, dirname(file))).filter((one) => one.endsWith('.js'))
      : ['*.js']
    return files.map((one) => {
      const stem = one.slice(0, -'.js'.length)
      const entry = key.replace('*', stem)
      const subpath = `lexmill${entry.slice(1).replace('*', 'any')}`
      const bundled = file.replace('*', stem).replace(/^\.\/dist\/compat(.*)\.js$/, 'lexmill/bundled$1')
      const target = conditions.module === undefined ? { subpath } : { subpath, bundled }
      return /** @type {Entry} */ ([entry.replace(`/${name}`, ''), target])
    })
  })
}

/** gpt-tokenizer also has each module under cjs/ and esm/. @type {(main: string) => Entry[]} */
function gptTokenizer(main) {
  const others = entriesUnder('gpt-tokenizer').filter(([entry]) => entry !== '.')
  const [, first] = /** @type {Entry} */ (others.find(([entry]) => entry === `./encoding/${main}`))
  const all = /** @type {Entry[]} */ ([['./main', first], ...others])
  const under = (/** @type {string} */ folder) =>
    all.map(([entry, to]) => /** @type {Entry} */ ([`./${folder}${entry.slice(1)}`, to]))
  return [['.', first], ['./cjs', first], ...all, ...under('cjs'), ...under('esm')]
}

const tiktoken = entriesUnder('tiktoken')
const isRanks = (/** @type {Entry} */ [entry]) => entry.startsWith('./ranks/')

/** @type {Record<string, Entry[]>} */
const PACKAGES = {
  'js-tiktoken': tiktoken.filter((one) => isRanks(one) || one[1].subpath.match(/tiktoken(\/lite)?$/)),
  tiktoken: tiktoken.filter((one) => !isRanks(one)),
  'gpt-tokenizer': gptTokenizer('o200k_base'),
  // Up to version 2, its main module was another encoding.
  'gpt-tokenizer-2': gptTokenizer('cl100k_base'),
  tokenizers: entriesUnder('tokenizers'),
}

const JS_TIKTOKEN_TYPES = `import { type JsTiktoken, type TiktokenBPE } from 'lexmill/tiktoken'
export type Tiktoken = JsTiktoken
export declare const Tiktoken: new (ranks: TiktokenBPE, extendedSpecialTokens?: Record<string, number>) => Tiktoken
`

/** Programs for the edge import tiktoken's WebAssembly to pass it to `init`, which has no use for it. So it is empty. */
const WASM_FILES = ['./tiktoken_bg.wasm', './lite/tiktoken_bg.wasm']
const EMPTY_WASM = '\0asm\x01\0\0\0'

const isTable = (/** @type {string} */ subpath) => /\/(ranks|encoders)\//.test(subpath)

/** The files for one subpath, by their endings. @type {(name: string, target: Target) => Record<string, string>} */
function filesFor(name, { subpath, bundled }) {
  if (subpath.endsWith('.json')) return { json: JSON.stringify(require(subpath)) }
  const js = `module.exports = require('${subpath}')\n`
  const cjs = `module.exports = require('${bundled}')\n`
  if (isTable(subpath)) {
    const types = `import table = require('${subpath}')\nexport = table\n`
    return { js, 'd.ts': types, cjs, mjs: `export { default } from '${bundled}'\n` }
  }
  const hasDefault = name.startsWith('gpt') && bundled !== undefined
  /** @type {(from: string) => string} */
  const passing = (from) => `export * from '${from}'\n${hasDefault ? `export { default } from '${from}'\n` : ''}`
  const types = passing(subpath) + (name === 'js-tiktoken' ? JS_TIKTOKEN_TYPES : '')
  return { js, 'd.ts': types, ...(bundled !== undefined && { cjs, mjs: passing(bundled) }) }
}

/**
 * Only bundlers set these three conditions. Jest and Vitest set `browser` for jsdom, and must keep the addon.
 * @type {(stem: string, files: Record<string, string>) => string | object}
 */
function conditionsFor(stem, files) {
  if ('json' in files) return `${stem}.json`
  if (!('mjs' in files)) return `${stem}.js`
  const bundled = { require: `${stem}.cjs`, default: `${stem}.mjs` }
  return { workerd: bundled, 'edge-light': bundled, module: bundled, default: `${stem}.js` }
}

for (const [name, entries] of Object.entries(PACKAGES)) {
  /** @type {(path: string, text: string) => void} */
  const write = (path, text) => {
    const whole = join(out, `lexmill-${name}`, path)
    mkdirSync(dirname(whole), { recursive: true })
    writeFileSync(whole, text)
  }
  /** @type {Record<string, string | object>} */
  const points = {}
  for (const [entry, target] of entries) {
    // Each file lies where a resolver that knows no `exports` looks for it.
    const stem = entry === '.' ? './index' : entry.replace('*', 'any').replace(/\.json$/, '')
    const files = filesFor(name, target)
    for (const [ending, text] of Object.entries(files)) write(`${stem}.${ending}`, text)
    points[entry] = conditionsFor(stem, files)
  }
  for (const file of name === 'tiktoken' ? WASM_FILES : []) {
    write(file, EMPTY_WASM)
    write(`${file}.d.ts`, 'export {}\n')
    for (const entry of [file, `${file}?module`]) points[entry] = { types: `${file}.d.ts`, default: entry }
  }
  // With lexmill-web among them, the overrides line is all that a bundle for the web needs.
  const needsWeb = lexmill === version && entries.some(([, { bundled }]) => bundled !== undefined)
  const dependencies = { lexmill, ...(needsWeb && { 'lexmill-web': version }) }
  const description = `Puts lexmill in the place of ${name.replace('-2', ' 2')}, by an overrides line`
  const manifest = {
    name: `lexmill-${name}`,
    version,
    description,
    license,
    engines,
    repository,
    type: 'commonjs',
    main: 'index.js',
  }
  const rest = { exports: { ...points, './package.json': './package.json' }, dependencies }
  write('package.json', `${JSON.stringify({ ...manifest, ...rest }, null, 2)}\n`)
  write('README.md', `# lexmill-${name}\n\n${description}. See docs/drop-in.md in lexmill's repository.\n`)
  write('LICENSE', readFileSync(join(root, 'LICENSE'), 'utf8'))
}
