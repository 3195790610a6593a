// `npm run build:web`: writes the modules of `lexmill/web`, and their types, into dist/web.
// With --engine-only it stops once the Rust is compiled, which is what takes the time. With --engines FOLDER it takes
// the compiled ones from there.

import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { parseArgs } from 'node:util'

import { build, type Plugin } from 'esbuild'

import { toText } from '../../lib/web/engine/as-text'
import { ROOT, run } from '../tools'
import { DROP_IN_ENTRIES, dropInHost, writeDropIns } from './drop-ins'
import { buildEngine, canBuild, ENGINE_FILES, marked, markOf } from './engine'
import { vocabularyText } from './vocabulary-text'

const ENTRIES = join(ROOT, 'lib/web/entries')
const OUT = join(ROOT, 'dist/web')

/** The module that has each entry point's types. The others export nothing. */
const TYPES: Record<string, string> = {
  index: 'full',
  workerd: 'full',
  'edge-light': 'full',
  lite: 'lite',
  'lite-workerd': 'lite',
  'lite-edge-light': 'lite',
}

const { values: flags } = parseArgs({
  options: { 'engine-only': { type: 'boolean' }, engines: { type: 'string' }, 'if-possible': { type: 'boolean' } },
})

const parts = (engines: Map<string, Buffer>): Plugin => ({
  name: 'parts',
  setup(bundler) {
    bundler.onResolve({ filter: /\.wasm\.txt$/ }, ({ path }) => ({ path: basename(path, '.txt'), namespace: 'built' }))
    bundler.onLoad({ filter: /./, namespace: 'built' }, ({ path }) => ({
      contents: toText(engines.get(path)!),
      loader: 'text',
    }))
    bundler.onLoad({ filter: /\.gz$/ }, ({ path }) => ({
      contents: vocabularyText(readFileSync(path)),
      loader: 'text',
    }))
  },
})

async function main(): Promise<void> {
  const engines = new Map<string, Buffer>()
  for (const file of ENGINE_FILES) {
    engines.set(file, flags.engines === undefined ? buildEngine(file) : readFileSync(join(flags.engines, file)))
  }
  if (flags['engine-only']) return
  const entries = readdirSync(ENTRIES).filter((name) => !name.endsWith('.d.ts'))
  rmSync(OUT, { recursive: true, force: true })
  await build({
    entryPoints: [
      ...entries.map((name) => ({ in: join(ENTRIES, name), out: basename(name, '.ts') })),
      ...DROP_IN_ENTRIES,
    ],
    outdir: OUT,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    format: 'esm',
    target: 'es2022',
    define: {
      LITE_MARK: `'${markOf(engines.get('lite.wasm')!)}'`,
      FULL_MARK: `'${markOf(engines.get('engine.wasm')!)}'`,
    },
    external: ENGINE_FILES.flatMap((file) => [`./${file}`, `./${file}?module`]),
    plugins: [parts(engines), dropInHost],
  })
  for (const [file, engine] of engines) writeFileSync(join(OUT, file), marked(engine))
  writeDropIns(OUT)

  run(['npx', 'tsc', '-p', 'lib/web'])
  rmSync(join(OUT, 'entries'), { recursive: true })
  for (const name of entries.map((file) => basename(file, '.ts'))) {
    writeFileSync(join(OUT, `${name}.d.mts`), name in TYPES ? `export * from './${TYPES[name]}.js'\n` : 'export {}\n')
  }
}

// Packing a clone needs only the Rust that builds the addon.
if (!flags['if-possible'] || flags.engines !== undefined || canBuild()) void main()
else console.error('lexmill: lexmill/web is left out. For it, run rustup target add wasm32-unknown-unknown')
