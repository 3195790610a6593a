// The drop-in modules for the web. Their code is built with `lexmill/web`, so that a program that has both has one engine.
// In front of it, dist/web/drop-in/HOST has a small module for each of dist/compat's, which imports that host's way to
// start the engine, the vocabularies that the original would bring, and the code. These are written and not bundled, so
// that they add no shared chunks, and stay in the root package when a release moves the rest to lexmill-web.

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, dirname, join, posix } from 'node:path'

import { buildSync, type Plugin } from 'esbuild'

import { type BuiltIn, FILES } from '../../lib/web/parts'
import { ROOT } from '../tools'

const COMPAT = join(ROOT, 'lib/compat')

/** The modules of dist/web that give each host its engine. */
const STARTS = {
  browser: ['lite-engine', 'lite-at-first-use'],
  workerd: ['lite-workerd'],
  'edge-light': ['lite-edge-light'],
}

const OPENAI: BuiltIn[] = ['r50k_base', 'p50k_base', 'cl100k_base', 'o200k_base']

/** The modules in a folder that are named after their encoding. */
function namedIn(folder: string): Record<string, BuiltIn[]> {
  const names = readdirSync(join(COMPAT, folder)).map((file) => basename(file, '.ts') as BuiltIn)
  return Object.fromEntries(names.map((name) => [`${folder}/${name}`, [name]]))
}

/** Each module under lib/compat that needs an engine, and the vocabularies that it brings. */
const MODULES: Record<string, BuiltIn[]> = {
  tiktoken: OPENAI,
  'tiktoken/init': OPENAI,
  'tiktoken/lite': [],
  'tiktoken/lite/init': [],
  'tiktoken/load': [],
  ...namedIn('tiktoken/ranks'),
  ...namedIn('gpt-tokenizer/encoding'),
  'gpt-tokenizer/model/gpt-3.5': ['cl100k_base'],
  'gpt-tokenizer/model/gpt-4': ['cl100k_base'],
  'gpt-tokenizer/model/gpt-4o': ['o200k_base'],
  'gpt-tokenizer/model/gpt-oss': ['o200k_harmony'],
}

const codeOf = (path: string): string => `compat-${path.replaceAll('/', '-')}`

export const DROP_IN_ENTRIES = Object.keys(MODULES).map((path) => ({
  in: join(COMPAT, `${path}.ts`),
  out: codeOf(path),
}))

export const dropInHost: Plugin = {
  name: 'drop-in host',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\.?\/connect\.js$/ }, ({ path, resolveDir }) =>
      join(resolveDir, path) === join(COMPAT, 'connect.js') ? { path: join(ROOT, 'lib/web/drop-in-host.ts') } : null,
    )
    // A table is CommonJS for `require` on Node. Left so, esbuild would wrap all that it imports, which is most of the core.
    bundler.onLoad({ filter: /compat.tiktoken.ranks.\w+\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace('export =', 'export default'),
      loader: 'ts',
    }))
  },
}

function writeModule(out: string, host: keyof typeof STARTS, path: string): void {
  const stem = `drop-in/${host}/${path}`
  const from = (name: string): string => `'${posix.relative(posix.dirname(stem), name)}.mjs'`
  const parts = [...STARTS[host], ...MODULES[path]!.map((name) => FILES[name])]
  const isTable = path.startsWith('tiktoken/ranks/')
  const lines = parts.map((part) => `import ${from(part)}\n`)
  if (!isTable) lines.push(`export * from ${from(codeOf(path))}\n`)
  if (isTable || path.startsWith('gpt-tokenizer/')) lines.push(`export { default } from ${from(codeOf(path))}\n`)
  mkdirSync(dirname(join(out, stem)), { recursive: true })
  writeFileSync(join(out, `${stem}.mjs`), lines.join(''))
  // Turbopack's `require` gives a promise for a module that imports WebAssembly, so the code is required apart from it.
  const requires = parts.map((part) => `require(${from(part)})\n`)
  requires.push(`module.exports = require(${from(codeOf(path))})${isTable ? '.default' : ''}\n`)
  writeFileSync(join(out, `${stem}.cjs`), requires.join(''))
}

export function writeDropIns(out: string): void {
  for (const host of Object.keys(STARTS) as (keyof typeof STARTS)[]) {
    for (const path of Object.keys(MODULES)) writeModule(out, host, path)
  }
  // It stands alone, so that its error does not depend on lexmill-web being installed.
  buildSync({
    entryPoints: [join(ROOT, 'lib/web/tokenizers-needs-node.ts')],
    outfile: join(out, 'drop-in/tokenizers-needs-node.mjs'),
    bundle: true,
    format: 'esm',
    footer: { js: 'export {}' },
  })
}
