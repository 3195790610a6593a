// `npm run build:web`: writes the modules of `lexmill/web`, and their types, into dist/web.
// With --engine-only it stops once the Rust is compiled, which is what takes the time. With --engines FOLDER it takes
// the compiled ones from there.

import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { parseArgs } from 'node:util'
import { gzipSync } from 'node:zlib'

import { build, type Plugin } from 'esbuild'

import { ROOT, run } from '../tools'
import { buildEngine, canBuild } from './engine'
import { withoutJoinedTokens } from './vocabularies'

const [ENTRIES, OUT] = [join(ROOT, 'lib/web/entries'), join(ROOT, 'dist/web')]

const { values: flags } = parseArgs({
  options: { 'engine-only': { type: 'boolean' }, engines: { type: 'string' }, 'if-possible': { type: 'boolean' } },
})

const parts = (engine: Buffer): Plugin => ({
  name: 'parts',
  setup(bundler) {
    bundler.onResolve({ filter: /\.wasm\.gz$/ }, () => ({ path: 'engine', namespace: 'built' }))
    bundler.onLoad({ filter: /^engine$/ }, () => ({ contents: gzipSync(engine, { level: 9 }), loader: 'base64' }))
    bundler.onLoad({ filter: /\.gz$/ }, ({ path }) => ({
      contents: withoutJoinedTokens(readFileSync(path)),
      loader: 'base64',
    }))
  },
})

async function main(): Promise<void> {
  const engine = flags.engines === undefined ? buildEngine() : readFileSync(join(flags.engines, 'engine.wasm'))
  if (flags['engine-only']) return
  const entries = readdirSync(ENTRIES).filter((name) => !name.endsWith('.d.ts'))
  rmSync(OUT, { recursive: true, force: true })
  await build({
    entryPoints: entries.map((name) => join(ENTRIES, name)),
    outdir: OUT,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    format: 'esm',
    target: 'es2022',
    external: ['./engine.wasm'],
    plugins: [parts(engine)],
  })
  writeFileSync(join(OUT, 'engine.wasm'), engine)

  run(['npx', 'tsc', '-p', 'lib/web'])
  rmSync(join(OUT, 'entries'), { recursive: true })
  for (const name of entries.map((file) => basename(file, '.ts'))) {
    const isPart = name !== 'index' && name !== 'workerd'
    writeFileSync(join(OUT, `${name}.d.mts`), isPart ? 'export {}\n' : "export * from './api.js'\n")
  }
}

// Packing a clone needs only the Rust that builds the addon.
if (!flags['if-possible'] || canBuild()) void main()
else console.error('lexmill: lexmill/web is left out. For it, run rustup target add wasm32-unknown-unknown')
