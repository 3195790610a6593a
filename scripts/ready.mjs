// Installs and builds whatever is missing or out of date, so that one command works on a fresh clone. It is plain
// JavaScript because it runs before anything is installed. All its output goes to stderr.

import { spawnSync } from 'node:child_process'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))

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
if (process.argv[2] === '--install') process.exit(0)
// Other platforms' binaries may lie beside this one's.
const hasGlibc = () => JSON.stringify(process.report.getReport()).includes('glibcVersionRuntime')
const libc = process.platform !== 'linux' ? '' : hasGlibc() ? '-gnu' : '-musl'
const addon = changed(
  readdirSync(root).filter((name) => name.startsWith(`lexmill.${process.platform}-${process.arch}${libc}`)),
)
if (process.argv[2] === '--release' || addon < changed(['src', 'vocab', 'build.rs', 'Cargo.toml', 'Cargo.lock'])) {
  if (spawnSync('cargo', ['--version']).status !== 0) {
    console.error('lexmill: building needs Rust, and `cargo` was not found. Install it from https://rustup.rs')
    process.exit(1)
  }
  run('npm run --silent build')
} else if (changed(['dist/start.js']) < changed(['lib', 'tsconfig.json'])) {
  run('npm run --silent build:js')
}
