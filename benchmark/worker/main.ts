// A measured Node process: runs the one job given as its argument. It is compiled to plain JavaScript
// first, so that no loader counts towards start-up time or memory.

import { existsSync, readFileSync, readSync, writeSync } from 'node:fs'
import { floorOf } from './floor'
import { importLibrary, required } from './libraries'
import { type Job, type Pass, READY, SLICE, WARM_UP_MS } from './protocol'
import * as tasks from './tasks'
import { readBlocks } from './texts'

/** Written at once, so that a pass is on record even if the next one never returns. */
function say(line: string): void {
  writeSync(1, `${line}\n`)
}

/** On Linux maxRSS starts from the parent's size, and VmHWM does not. */
function peakRss(): number {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : ''
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS)
}

function report(result: tasks.Timed, rssBefore: number): void {
  const pass: Pass = { ...result, rssBefore, rss: process.memoryUsage.rss(), rssPeak: peakRss() }
  say(JSON.stringify(pass))
}

function pace(): void {
  const [{ uptime }, byte] = [require('node:os') as typeof import('node:os'), new Uint8Array(1)]
  tasks.around.before = () => {
    say(SLICE)
    readSync(0, byte)
    uptime()
  }
  tasks.around.after = uptime
}

async function run(job: Job): Promise<void> {
  const { task, model } = job
  const open = async () => (await importLibrary(job))(model)
  if (task === 'save') {
    return required((await open()).lexmill, 'lexmill').save(required(job.saveTo, 'a path'), { format: 'lexmill' })
  }

  const first = required(job.passes[0], 'an input')
  if (task === 'startup' || task === 'open') {
    const text = readFileSync(first.path, 'utf8')
    const imported = task === 'open' ? await importLibrary(job) : undefined
    say(READY)
    const rssBefore = process.memoryUsage.rss()
    const start = performance.now()
    const engine = await (imported ? imported(model) : open())
    const ids = await engine.encode(text)
    return report(tasks.timedIds(performance.now() - start, [ids]), rssBefore)
  }
  if (task === 'stream') {
    const rssBefore = process.memoryUsage.rss()
    const engine = await open()
    say(READY)
    return report(await tasks.stream(engine, first, job), rssBefore)
  }

  // The first input is read before the library is, so that it does not count as the library's memory.
  const firstBlocks = readBlocks(first)
  const rssBefore = process.memoryUsage.rss()
  const engine = await open()
  const floor = job.floor
    ? floorOf(required(engine.lexmill, 'lexmill'), job.root, job.floor, task === 'decode')
    : undefined
  const pass = (blocks: string[][]) => {
    floor?.expect(blocks.flat())
    return tasks[task](floor ?? engine, blocks)
  }
  if (job.warmUp) {
    const [blocks, until] = [readBlocks(job.warmUp), performance.now() + WARM_UP_MS]
    // Collecting before each of these passes would take nearly all their time, and leave V8's compiling to a timed one.
    const { gc } = globalThis
    globalThis.gc = undefined
    do await pass(blocks)
    while (performance.now() < until)
    globalThis.gc = gc
  }
  say(READY)
  if (job.paced) pace()
  for (const [index, input] of job.passes.entries()) {
    // A later pass gets new strings, as repeated text would arrive in a program.
    report(await pass(index === 0 ? firstBlocks : readBlocks(input)), rssBefore)
  }
}

run(JSON.parse(process.argv[2] ?? '') as Job).catch((error: unknown) => {
  console.error(String(error).split('\n')[0])
  process.exit(1)
})
