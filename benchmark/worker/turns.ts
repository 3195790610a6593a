// A measured process's side of taking turns.

import { readSync, writeSync } from 'node:fs'
import { uptime } from 'node:os'
// The global of this name is loaded on first use, which would be on the clock.
import { performance } from 'node:perf_hooks'
import { setTimeout as sleep } from 'node:timers/promises'
import { CALLS } from './calls'
import { floorOf } from './floor'
import { importLibrary, required } from './libraries'
import type { Loop } from './loop'
import { type Digest, type Input, type Job, READY, TURN, type Turn, WARM_UP_MS, type WorkInTurns } from './protocol'
import { Digester, groupsOf, readTexts } from './texts'

interface Slice {
  bytes: number
  run(): Promise<void>
}

/** Long enough for V8's threads to finish what a collection leaves to them. */
const SWEEP_MS = 100
const FIRST_TEXT = 'Hello, world.'

const byte = new Uint8Array(1)

function sayAndWait(line: string): void {
  writeSync(1, `${line}\n`)
  // The runner has gone, and nobody would read the figures.
  if (readSync(0, byte) === 0) process.exit(1)
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

/** Each pass has strings of its own, as repeated text would arrive in a program. */
async function slicesOf(loop: Loop, input: Input, textsPerTurn?: number): Promise<Slice[]> {
  const slices: Slice[] = []
  for (const texts of groupsOf(readTexts(input), textsPerTurn)) {
    const bytes = texts.reduce((sum, text) => sum + Buffer.byteLength(text), 0)
    slices.push({ bytes, run: await loop.prepare(texts) })
  }
  return slices
}

async function timePass(slices: Slice[], { clock, marked }: WorkInTurns): Promise<Turn[]> {
  const turns: Turn[] = []
  for (const { bytes, run } of slices) {
    if (marked) uptime()
    const cpuStart = cpuMs()
    const wallStart = performance.now()
    await run()
    const wallMs = performance.now() - wallStart
    if (marked) uptime()
    // V8's threads go on sweeping and compiling during the others' turns, so CPU time is read after the wait.
    sayAndWait(TURN)
    turns.push({ bytes, ms: clock === 'cpu' ? cpuMs() - cpuStart : wallMs })
  }
  return turns
}

async function warmUp(slices: Slice[]): Promise<void> {
  const until = performance.now() + WARM_UP_MS
  while (performance.now() < until) for (const { run } of slices) await run()
  sayAndWait(TURN)
}

export async function runInTurns(job: Job<WorkInTurns>): Promise<void> {
  const engine = await (await importLibrary(job))(job.model)
  const loop = job.floor ? floorOf(required(engine.lexmill, 'lexmill'), job) : CALLS[job.call](engine, job.textsPerCall)
  // Some libraries finish opening in their first call, and opening has rows of its own.
  await loop.prepare([FIRST_TEXT]).then((run) => run())
  const passes: Slice[][] = []
  for (const input of job.passes) passes.push(await slicesOf(loop, input, job.textsPerTurn))
  // The collector would otherwise move the inputs on the library's time. It is never called again.
  globalThis.gc?.()
  await sleep(SWEEP_MS)
  sayAndWait(READY)

  for (const [at, slices] of passes.entries()) {
    const turns = await timePass(slices, job)
    if (at === 0) await warmUp(slices)
    sayAndWait(JSON.stringify(turns))
  }
  const digests: Digest[] = []
  for (const input of job.checked) {
    const digester = new Digester()
    await loop.check(readTexts(input), digester)
    digests.push(digester.digest)
  }
  sayAndWait(JSON.stringify(digests))
}
