// `npm run watch`: after each edit, builds what is out of date and runs ava, to which it passes its arguments.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, watch } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { ROOT } from './tools'

const FOLDERS = ['src', 'lib', 'vocab', '__test__']
const FILES = ['build.rs', 'Cargo.toml']
/** An editor saves in several steps, and a formatter may follow. */
const SETTLE_MS = 200

const watched = new Set<string>()
let isStale = true
let wake = (): void => {}

function noteEdit(): void {
  isStale = true
  wake()
}

/** Node's own recursive watcher would also go through the node_modules of the web's tests. */
function watchTree(folder: string): void {
  if (!watched.has(folder)) watch(folder, noteEdit)
  watched.add(folder)
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory() && !['node_modules', '__pycache__'].includes(entry.name))
      watchTree(join(folder, entry.name))
  }
}

async function succeeds(script: string, ...args: string[]): Promise<boolean> {
  const [status] = await once(spawn(process.execPath, [script, ...args], { cwd: ROOT, stdio: 'inherit' }), 'close')
  return status === 0
}

async function main(): Promise<never> {
  watch(ROOT, (_, name) => FILES.includes(name ?? '') && noteEdit())
  for (;;) {
    if (!isStale) await new Promise<void>((resolve) => (wake = resolve))
    await sleep(SETTLE_MS)
    isStale = false
    for (const folder of FOLDERS) watchTree(join(ROOT, folder))
    if (await succeeds('scripts/ready.mjs'))
      await succeeds('node_modules/ava/entrypoints/cli.mjs', ...process.argv.slice(2))
    console.error('lexmill: waiting for an edit')
  }
}

void main()
