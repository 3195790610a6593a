// Installs and builds whatever is missing or out of date, so that one command works on a fresh clone. It is plain
// JavaScript because it runs before anything is installed. All its output goes to stderr.
//
//   (no flag)    makes the quick build if the addon is out of date
//   --prepare    the same with the release build, for an install from a git URL or a folder
//   --release    makes the release build in any case, since the addon that is there may be the quick one
//   --install    only installs

import { spawnSync } from 'node:child_process'
import { readdirSync, statSync, utimesSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))
// `npm start` imports this file, and its arguments are the command line's.
const flag = process.argv[1]?.endsWith('ready.mjs') ? process.argv[2] : undefined

/**
 * When anything at these paths last changed.
 * @param {string[]} paths
 * @returns {number}
 */
function changed(paths) {
  const times = paths.map((path) => {
    const stats = statSync(join(root, path), { throwIfNoEntry: false })
    if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0
    return changed(readdirSync(join(root, path)).map((name) => join(path, name)))
  })
  return Math.max(0, ...times)
}

/** @param {string} command */
function run(command) {
  console.error(`lexmill: ${command}`)
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', 2, 2] })
  if (status !== 0) process.exit(status ?? 1)
}

if (changed(['node_modules/.package-lock.json']) < changed(['package-lock.json'])) {
  run('npm ci --include=dev --ignore-scripts --loglevel=error')
}
if (flag === '--install') process.exit(0)
// Other platforms' binaries may lie beside this one's.
const hasGlibc = () => JSON.stringify(process.report.getReport()).includes('glibcVersionRuntime')
const libc = process.platform !== 'linux' ? '' : hasGlibc() ? '-gnu' : '-musl'
const addons = () =>
  readdirSync(root).filter((name) => name.startsWith(`lexmill.${process.platform}-${process.arch}${libc}`))

/**
 * Dates the results by the start of the build, so that an edit which is made meanwhile still counts as newer.
 * @param {string} script
 * @param {() => string[]} results
 */
function build(script, results) {
  const start = new Date()
  run(`npm run --silent ${script}`)
  for (const path of results()) utimesSync(join(root, path), start, start)
}

const BUNDLE = 'dist/start.js'
if (flag === '--release' || changed(addons()) < changed(['src', 'vocab', 'build.rs', 'Cargo.toml', 'Cargo.lock'])) {
  if (spawnSync('cargo', ['--version']).status !== 0) {
    console.error('lexmill: building needs Rust, and `cargo` was not found. Install it from https://rustup.rs')
    process.exit(1)
  }
  build(flag === '--release' || flag === '--prepare' ? 'build' : 'build:quick', () => [...addons(), BUNDLE])
} else if (changed([BUNDLE]) < changed(['lib', 'tsconfig.json', 'scripts/bundle.ts'])) {
  build('build:js', () => [BUNDLE])
}
