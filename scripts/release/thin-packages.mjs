// Writes the packages that an `overrides` line puts in the place of js-tiktoken, tiktoken, gpt-tokenizer and tokenizers.
// Each has its original's entry points, and each of those only passes on one of lexmill's. It needs a build.
//
// Usage: node scripts/release/thin-packages.mjs OUT [LEXMILL]    LEXMILL is what they depend on; by default, this version.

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

/** @typedef {[entry: string, subpath: string]} Entry */

/**
 * lexmill's subpaths under a name, as entry points. Where a `*` stands for files, each is listed.
 * @type {(name: string) => Entry[]}
 */
function entriesUnder(name) {
  const own = Object.entries(exports).filter(([key]) => `${key}/`.startsWith(`./${name}/`))
  return own.flatMap(([key, file]) => {
    const files = file.includes('*')
      ? readdirSync(join(root, dirname(file))).filter((one) => one.endsWith('.js'))
      : ['*.js']
    const keys = files.map((one) => key.replace('*', one.slice(0, -3)))
    return keys.map(
      (one) => /** @type {Entry} */ ([one.replace(`/${name}`, ''), `lexmill${one.slice(1).replace('*', 'any')}`]),
    )
  })
}

/** gpt-tokenizer also has each module under cjs/ and esm/. @type {(main: string) => Entry[]} */
function gptTokenizer(main) {
  const others = entriesUnder('gpt-tokenizer').filter(([entry]) => entry !== '.')
  const all = /** @type {Entry[]} */ ([['./main', `lexmill/gpt-tokenizer/encoding/${main}`], ...others])
  const under = (/** @type {string} */ folder) =>
    all.map(([entry, to]) => /** @type {Entry} */ ([`./${folder}${entry.slice(1)}`, to]))
  const first = all[0]?.[1] ?? ''
  return [['.', first], ['./cjs', first], ...all, ...under('cjs'), ...under('esm')]
}

const tiktoken = entriesUnder('tiktoken')
const isRanks = (/** @type {Entry} */ [entry]) => entry.startsWith('./ranks/')

/** @type {Record<string, Entry[]>} */
const PACKAGES = {
  'js-tiktoken': tiktoken.filter((one) => isRanks(one) || one[1].match(/tiktoken(\/lite)?$/)),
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

/** The files for one subpath, by their endings. @type {(name: string, subpath: string) => Record<string, string>} */
function filesFor(name, subpath) {
  if (subpath.endsWith('.json')) return { json: JSON.stringify(require(subpath)) }
  const js = `module.exports = require('${subpath}')\n`
  if (/\/(ranks|encoders)\//.test(subpath))
    return { js, 'd.ts': `import table = require('${subpath}')\nexport = table\n` }
  const more =
    name === 'js-tiktoken' ? JS_TIKTOKEN_TYPES : name.startsWith('gpt') ? `export { default } from '${subpath}'\n` : ''
  return { js, 'd.ts': `export * from '${subpath}'\n${more}` }
}

for (const [name, entries] of Object.entries(PACKAGES)) {
  /** @type {(path: string, text: string) => void} */
  const write = (path, text) => {
    const whole = join(out, `lexmill-${name}`, path)
    mkdirSync(dirname(whole), { recursive: true })
    writeFileSync(whole, text)
  }
  /** @type {Record<string, string>} */
  const points = {}
  for (const [entry, subpath] of entries) {
    // Each file lies where a resolver that knows no `exports` looks for it.
    const stem = entry === '.' ? './index' : entry.replace('*', 'any').replace(/\.json$/, '')
    const files = Object.entries(filesFor(name, subpath))
    for (const [ending, text] of files) write(`${stem}.${ending}`, text)
    points[entry] = `${stem}.${files[0]?.[0]}`
  }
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
  const rest = { exports: { ...points, './package.json': './package.json' }, dependencies: { lexmill } }
  write('package.json', `${JSON.stringify({ ...manifest, ...rest }, null, 2)}\n`)
  write('README.md', `# lexmill-${name}\n\n${description}. See docs/drop-in.md in lexmill's repository.\n`)
  write('LICENSE', readFileSync(join(root, 'LICENSE'), 'utf8'))
}
