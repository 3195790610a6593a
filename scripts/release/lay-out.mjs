// Lays out the packages of a release: one for each platform's binary, one for the web, and the root package, which
// lists the others. It stops if a binary is missing, since a package that is listed but not published strands its users.
//
// Usage: node scripts/release/lay-out.mjs BINARIES OUT [PLATFORM...]
// RELEASE_TAG is checked against the version. RELEASE_REPOSITORY is the URL that provenance will be checked against.
// RELEASE_LICENSES replaces the origin of the licences' texts, for a rehearsal.

import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

import { partWeb } from './web-package.mjs'

const root = fileURLToPath(new URL('../..', import.meta.url))
const [binaries, out, ...chosen] = process.argv.slice(2)

/** @type {(message: string) => never} */
const fail = (message) => {
  console.error(`release: ${message}`)
  process.exit(1)
}

/** These owners ask that a copy of their terms go with each distribution. Each has its file, its source and its title. */
const LICENSES = /** @type {const} */ ([
  ['llama3.txt', 'meta-llama/llama-models/main/models/llama3_1/LICENSE', 'LLAMA 3.1 COMMUNITY LICENSE'],
  ['deepseek_v3.txt', 'deepseek-ai/DeepSeek-V3/main/LICENSE-MODEL', 'DEEPSEEK LICENSE AGREEMENT'],
  ['sentencepiece.txt', 'google/sentencepiece/master/LICENSE', 'APACHE LICENSE'],
])

/** @type {(license: (typeof LICENSES)[number]) => Promise<[name: string, text: string]>} */
async function fetchLicense([name, path, title]) {
  const url = `${process.env.RELEASE_LICENSES ?? 'https://raw.githubusercontent.com'}/${path}`
  const response = await fetch(url, { signal: AbortSignal.timeout(60_000) }).catch((error) => fail(`${url}: ${error}`))
  const text = response.ok ? await response.text() : fail(`${url} answered ${response.status}`)
  return text.toUpperCase().includes(title) ? [name, text] : fail(`${url} is not the ${title}`)
}

/** @param {string} folder */
const manifestOf = (folder) => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'))

/** @type {(from: string, name: string, paths: string[], manifest: object) => void} */
function layOut(from, name, paths, manifest) {
  const folder = join(out ?? '', name)
  for (const path of ['LICENSE', 'vocab/licenses']) cpSync(join(root, path), join(folder, path), { recursive: true })
  for (const path of ['README.md', ...paths]) cpSync(join(root, from, path), join(folder, path), { recursive: true })
  for (const [file, text] of licenses) writeFileSync(join(folder, 'vocab/licenses', file), text)
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify({ ...manifest, repository }, null, 2)}\n`)
}

if (binaries === undefined || out === undefined)
  fail('usage: node scripts/release/lay-out.mjs BINARIES OUT [PLATFORM...]')
const platforms = chosen.length > 0 ? chosen : readdirSync(join(root, 'npm'))
const binaryOf = (/** @type {string} */ platform) => `lexmill.${platform}.node`
const missing = platforms
  .map(binaryOf)
  .filter((name) => !statSync(join(binaries, name), { throwIfNoEntry: false })?.size)
if (missing.length > 0) fail(`${binaries} lacks ${missing.join(', ')}`)
if (!statSync(join(root, 'dist/web/engine.wasm'), { throwIfNoEntry: false })) fail('run npm run build:web first')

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

const licenses = await Promise.all(LICENSES.map(fetchLicense))
const repository = process.env.RELEASE_REPOSITORY && { type: 'git', url: `git+${process.env.RELEASE_REPOSITORY}.git` }

/** @type {Record<string, string>} */
const optionalDependencies = {}
for (const platform of platforms) {
  const own = manifestOf(join('npm', platform))
  // The folder is not named for the package, whose scope would put it a level below the others.
  layOut(join('npm', platform), platform, [], { ...own, version, files: [...own.files, 'vocab/licenses'] })
  cpSync(join(binaries, binaryOf(platform)), join(out, platform, binaryOf(platform)))
  optionalDependencies[own.name] = version
}
const files = main.files.filter((/** @type {string} */ path) => !path.endsWith('.node'))
layOut('.', main.name, files, { ...main, files, optionalDependencies })
partWeb(out)
