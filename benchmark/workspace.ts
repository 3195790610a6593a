// The benchmark's folders and their set-up: the npm peers, the compiled worker, and a cache of files that
// are made once. Deleting .cache/ is always safe.

import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { dirname, join, resolve } from 'node:path'

import { place } from '../scripts/data/places'

export const ROOT = dirname(__dirname)
/** The folder of the build of lexmill that is measured. */
export const BUILD = resolve(process.env.LEXMILL_BENCH_BUILD || ROOT)
export const PEERS = join(__dirname, 'peers')
export const PACKAGES = join(PEERS, 'node_modules')
export const PEERS_LOCK = join(PEERS, 'package-lock.json')
export const REQUIREMENTS = join(__dirname, 'python', 'requirements.txt')
export const TOKENIZERS_1_PIN = join(__dirname, 'python', 'tokenizers-1.txt')
export const DATA = place('LEXMILL_TEST_DATA')

export const CACHE = join(__dirname, '.cache')
export const VENV = join(CACHE, 'venv')
export const PYTHON = join(VENV, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python')
/** A copy of the requirements, written once they are all installed. */
export const INSTALLED_REQUIREMENTS = join(VENV, 'requirements.txt')
export const NODE_WORKER = join(CACHE, 'worker', 'main.js')
export const PYTHON_WORKER = join(__dirname, 'python', 'worker.py')

/** Progress goes to stderr, so that stdout is the Markdown alone. */
export function log(message: string): void {
  console.error(message)
}

export function hash(...parts: (string | Buffer)[]): string {
  return parts
    .reduce((sum, part) => sum.update(part).update('\0'), createHash('sha256'))
    .digest('hex')
    .slice(0, 16)
}

/** Changes when the file does, without reading it. */
export function fingerprint(path: string): string {
  const { size, mtimeMs } = statSync(path)
  return hash(path, `${size} ${mtimeMs}`)
}

export function cachePath(folder: string, name: string): string {
  mkdirSync(join(CACHE, folder), { recursive: true })
  return join(CACHE, folder, name)
}

/** The path of a cached file. If it is missing `write` makes it, under another name until it is whole. */
export function cached(folder: string, name: string, write: (path: string) => void): string {
  const path = cachePath(folder, name)
  if (!existsSync(path)) {
    const partial = `${path}.${process.pid}`
    write(partial)
    renameSync(partial, path)
  }
  return path
}

export function hasPython(): boolean {
  return existsSync(INSTALLED_REQUIREMENTS) && readFileSync(INSTALLED_REQUIREMENTS).equals(readFileSync(REQUIREMENTS))
}

/** Runs `make` unless `folder` was last made from the same sources. */
function refresh(folder: string, sources: string[], make: () => void): void {
  const stamp = join(folder, '.stamp')
  const key = hash(...sources.map((path) => readFileSync(path)))
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === key) return
  make()
  writeFileSync(stamp, key)
}

export function setUp(): void {
  refresh(PACKAGES, [PEERS_LOCK], () => {
    log('Installing the npm peers')
    execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], {
      cwd: PEERS,
      stdio: ['ignore', 2, 2],
      shell: process.platform === 'win32',
    })
  })
  const worker = join(__dirname, 'worker')
  const sources = readdirSync(worker).map((name) => join(worker, name))
  refresh(dirname(NODE_WORKER), sources, () => {
    const tsc = join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc')
    execFileSync(process.execPath, [tsc, '-p', worker], { stdio: ['ignore', 2, 2] })
  })
}

const LIBRARY = { win32: 'lexmill.dll', darwin: 'liblexmill.dylib' }[process.platform as string] ?? 'liblexmill.so'

/** An addon with lexmill's boundary and no tokenizer. It is built again when the boundary changes. */
export function floorAddon(): string {
  const sources = [
    'benchmark/floor.rs',
    'src/node/values.rs',
    'src/node/addon/copies.rs',
    'src/text/utf16.rs',
    'Cargo.lock',
  ]
  return cached('floor', `${hash(...sources.map((path) => readFileSync(join(ROOT, path))))}.node`, (path) => {
    log('Building the floor')
    const flags = '--release --lib --no-default-features --features floor --target-dir target/floor'
    execFileSync('cargo', ['build', ...flags.split(' ')], { cwd: ROOT, stdio: ['ignore', 2, 2] })
    copyFileSync(join(ROOT, 'target', 'floor', 'release', LIBRARY), path)
  })
}
