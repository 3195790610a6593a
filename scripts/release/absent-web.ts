// Runs in `prepare`. An install from a git URL compiles only the addon, since the WebAssembly needs another Rust target
// and minutes more. This gives each module of `lexmill/web` its types, and a stand-in that says how to get the real one.

import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'

import { build, type Plugin } from 'esbuild'

import { ROOT, run } from '../tools'
import { DROP_IN_ENTRIES, writeDropIns } from '../web/drop-ins'

const ENTRIES = join(ROOT, 'lib/web/entries')
const OUT = join(ROOT, 'dist/web')

const MESSAGE =
  'lexmill/web is not in this copy of lexmill, which was built without its WebAssembly, as an install from a git URL ' +
  'is. In a clone, run `rustup target add wasm32-unknown-unknown` and `npm pack`, and install that tarball. Or ' +
  'install a release: npm install lexmill lexmill-web'

/** It does not import TokenizerError, whose module in dist/ would draw the addon into a page's bundle. */
const THROW = `const error = new Error(\n  ${JSON.stringify(MESSAGE)},\n)
throw Object.assign(error, { name: 'TokenizerError', code: 'ERR_NO_BINARY' })\n`

/** The engines are not built, and neither they nor the vocabularies decide what a module exports. */
const onlyCode: Plugin = {
  name: 'only-code',
  setup(bundler) {
    bundler.onResolve({ filter: /^/ }, ({ path }) => (/\.[jt]s$/.test(path) ? undefined : { path, external: true }))
  },
}

/** A stand-in needs the real names: without them, `import { load }` is a SyntaxError before the stand-in can throw. */
async function exportsOf(entry: string): Promise<string[]> {
  const { metafile } = await build({
    entryPoints: [entry],
    bundle: true,
    format: 'esm',
    write: false,
    metafile: true,
    plugins: [onlyCode],
  })
  return Object.values(metafile.outputs).flatMap((output) => output.exports)
}

/** Gives the names that it exports. */
async function writeStandIn(entry: string, name: string): Promise<string[]> {
  const names = await exportsOf(entry)
  const aliases = names.map((one) => `error as ${one}`)
  writeFileSync(join(OUT, `${name}.mjs`), `${THROW}export { ${aliases.join(', ')} }\n`)
  return names
}

async function main(): Promise<void> {
  rmSync(OUT, { recursive: true, force: true })
  run(['npx', 'tsc', '-p', 'lib/web'])
  for (const file of readdirSync(ENTRIES).filter((name) => /(?<!\.d)\.ts$/.test(name))) {
    const name = basename(file, '.ts')
    const names = await writeStandIn(join(ENTRIES, file), name)
    const lines = names.length > 0 ? [`export * from './entries/${name}.js'`] : ['export {}']
    // `export *` leaves out the default.
    if (names.includes('default')) lines.push(`export { default } from './entries/${name}.js'`)
    writeFileSync(join(OUT, `${name}.d.mts`), `${lines.join('\n')}\n`)
  }
  for (const entry of DROP_IN_ENTRIES) await writeStandIn(entry.in, entry.out)
  writeDropIns(OUT)
}

// `npm pack` runs `prepare` too, after it has built the real modules.
if (!existsSync(join(OUT, 'engine.wasm'))) void main()
