// Moves the engine and the vocabularies of `lexmill/web` out of the root package, which those who only use Node should
// not have to download. The root keeps the types, the drop-ins' small front modules, and modules that pass on to
// lexmill-web.

import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

const NAME = 'lexmill-web'

/** Every name of an entry point. `export *` leaves out the default. @type {(entry: string, code: string) => string} */
function passingOn(entry, code) {
  const from = `from '${NAME}/${entry}'\n`
  return `export * ${from}${/^export default |^ +\w+ as default,?$/m.test(code) ? `export { default } ${from}` : ''}`
}

/** @param {string} out The folder in which the root package is laid out. */
export function partWeb(out) {
  const root = join(out, 'lexmill')
  const web = join(out, NAME)
  /** @type {(folder: string, manifest: object) => void} */
  const describe = (folder, manifest) =>
    writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`)
  mkdirSync(web)
  for (const file of readdirSync(join(root, 'dist/web')).filter((name) => /\.(mjs|wasm)$/.test(name))) {
    renameSync(join(root, 'dist/web', file), join(web, file))
    if (file.endsWith('.wasm') || file.startsWith('chunk-')) continue
    const entry = file.slice(0, -'.mjs'.length)
    writeFileSync(join(root, 'dist/web', file), passingOn(entry, readFileSync(join(web, file), 'utf8')))
  }
  for (const path of ['LICENSE', 'vocab/licenses']) cpSync(join(root, path), join(web, path), { recursive: true })
  const description = "lexmill's engine as WebAssembly. Install it beside lexmill, and import lexmill/web"
  writeFileSync(join(web, 'README.md'), `# ${NAME}\n\n${description}.\n`)

  const main = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
  const { version, license, repository } = main
  const exports = {
    '.': { workerd: './workerd.mjs', 'edge-light': './edge-light.mjs', default: './index.mjs' },
    './lite': { workerd: './lite-workerd.mjs', 'edge-light': './lite-edge-light.mjs', default: './lite.mjs' },
    './*': './*.mjs',
  }
  describe(web, { name: NAME, version, description, license, repository, type: 'module', exports })
  describe(root, {
    ...main,
    peerDependencies: { [NAME]: version },
    peerDependenciesMeta: { [NAME]: { optional: true } },
  })
}
