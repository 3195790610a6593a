// Runs after tsc, and makes `require('lexmill')` quick: finding and opening a file costs Node more than running what is in it.
//
// The modules that always load are bundled into dist/start.js, each still run only when it is first asked for, and their
// own files only pass them on from there. Every other module stays as tsc wrote it, and loads on first use. So each exists
// once, whichever entry point comes first. The source maps lead back to lib/.

import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'

import { build, type BuildOptions, type OutputFile, type Plugin } from 'esbuild'

import { ROOT } from './tools'

const LIB = join(ROOT, 'lib')
const DIST = join(ROOT, 'dist')
const ENTRY = join(DIST, 'index.js')
const START = join(DIST, 'start.js')

const COMMON = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  absWorkingDir: DIST,
  write: false,
} satisfies BuildOptions

const compiled = (source: string): string => join(DIST, relative(LIB, source)).replace(/\.ts$/, '.js')
const nameOf = (module: string): string => relative(DIST, module).replaceAll('\\', '/')

/** What a file has to `require` to get another. */
function request(from: string, to: string): string {
  const path = relative(dirname(from), to).replaceAll('\\', '/')
  return path.startsWith('../') ? path : `./${path}`
}

const fromStart = (file: string, module: string): string =>
  `module.exports = require('${request(file, START)}')['${nameOf(module)}']()\n`

/** What lib/index.ts imports, directly or not. A module that loads on first use is named by `require`, and is not followed. */
async function alwaysLoaded(): Promise<Set<string>> {
  const importsOnly: Plugin = {
    name: 'imports only',
    setup: (bundler) =>
      bundler.onResolve({ filter: /./ }, ({ kind }) => (kind === 'require-call' ? { external: true } : null)),
  }
  const entry = join(LIB, 'index.ts')
  const { metafile } = await build({ ...COMMON, entryPoints: [entry], plugins: [importsOnly], metafile: true })
  const sources = Object.keys(metafile.inputs).map((path) => join(DIST, path))
  // The entry itself stays a file, since Node reads its text for the names that `import` can take.
  return new Set(sources.filter((source) => source !== entry).map(compiled))
}

/**
 * At a module's top level esbuild turns `const` into `var`, which changes what V8 compiles, and renames classes. Inside a
 * function it leaves both alone. No line moves, so tsc's source map still holds.
 */
function inFunction(module: string): string {
  return `(function () {${readFileSync(module, 'utf8').replace(/^(?=\/\/# sourceMappingURL)/m, '})()\n')}`
}

/** Makes start.js, which holds the modules that always load, or index.js, which fetches them from there. */
async function bundled(file: string, always: Set<string>, input: BuildOptions): Promise<OutputFile[]> {
  const placing: Plugin = {
    name: 'placing',
    setup(bundler) {
      bundler.onResolve({ filter: /^\./ }, ({ path, resolveDir, namespace }) => {
        if (namespace === 'start') return { external: true }
        const module = join(resolveDir, path)
        if (!always.has(module)) return { path: request(file, module), external: true }
        return file === START ? { path: module } : { path: nameOf(module), namespace: 'start' }
      })
      bundler.onLoad({ filter: /./, namespace: 'file' }, ({ path }) =>
        always.has(path) ? { contents: inFunction(path) } : null,
      )
      bundler.onLoad({ filter: /./, namespace: 'start' }, ({ path }) => ({
        contents: fromStart(file, join(DIST, path)),
      }))
    },
  }
  const options = { ...COMMON, ...input, outfile: file, allowOverwrite: true, sourcemap: true, plugins: [placing] }
  return (await build(options)).outputFiles ?? []
}

async function main(): Promise<void> {
  const always = await alwaysLoaded()
  const loaders = [...always].map((module) => `'${nameOf(module)}': () => require('${request(START, module)}')`)
  const stdin = { contents: `module.exports = {\n${loaders.join(',\n')}\n}`, resolveDir: DIST }
  const outputs = [await bundled(START, always, { stdin }), await bundled(ENTRY, always, { entryPoints: [ENTRY] })]
  for (const { path, contents } of outputs.flat()) writeFileSync(path, contents)
  for (const module of always) {
    writeFileSync(module, fromStart(module, module))
    rmSync(`${module}.map`)
  }
}

void main()
