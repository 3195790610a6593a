// Lays out the packages of a release: one for each platform's binary, and the root package, which has none and lists
// the others. It stops if a binary is missing, since a package that is listed but not published strands its users.
//
// Usage: node scripts/release.mjs BINARIES OUT [PLATFORM...]

import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))
const [binaries, out, ...chosen] = process.argv.slice(2)

/** @type {(message: string) => never} */
const fail = (message) => {
  console.error(`release: ${message}`)
  process.exit(1)
}

/** @param {string} folder */
const manifestOf = (folder) => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'))

/** @type {(from: string, name: string, paths: string[], manifest: object) => void} */
function layOut(from, name, paths, manifest) {
  const folder = join(out ?? '', name)
  for (const path of ['LICENSE', 'vocab/licenses']) cpSync(join(root, path), join(folder, path), { recursive: true })
  for (const path of ['README.md', ...paths]) cpSync(join(root, from, path), join(folder, path), { recursive: true })
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`)
}

if (binaries === undefined || out === undefined) fail('usage: node scripts/release.mjs BINARIES OUT [PLATFORM...]')
const platforms = chosen.length > 0 ? chosen : readdirSync(join(root, 'npm'))
const binaryOf = (/** @type {string} */ platform) => `lexmill.${platform}.node`
const missing = platforms
  .map(binaryOf)
  .filter((name) => !statSync(join(binaries, name), { throwIfNoEntry: false })?.size)
if (missing.length > 0) fail(`${binaries} lacks ${missing.join(', ')}`)

const {
  private: _private,
  scripts: _scripts,
  devDependencies: _dev,
  ava: _ava,
  prettier: _prettier,
  ...main
} = manifestOf('.')
const { version } = main
if (process.env.RELEASE_TAG && process.env.RELEASE_TAG !== `v${version}`) {
  fail(`the tag is ${process.env.RELEASE_TAG}, but package.json has the version ${version}`)
}

/** @type {Record<string, string>} */
const optionalDependencies = {}
for (const platform of platforms) {
  const own = manifestOf(join('npm', platform))
  layOut(join('npm', platform), own.name, [], { ...own, version, files: [...own.files, 'vocab/licenses'] })
  cpSync(join(binaries, binaryOf(platform)), join(out, own.name, binaryOf(platform)))
  optionalDependencies[own.name] = version
}
const files = main.files.filter((/** @type {string} */ path) => !path.endsWith('.node'))
layOut('.', main.name, files, { ...main, files, optionalDependencies })
