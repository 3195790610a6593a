// A measured process that has the machine to itself: for memory, stalls, starts and worst cases.

import { existsSync, readFileSync, writeSync } from 'node:fs'
import { importLibrary, required } from './libraries'
import { type Job, type Pass, READY, WARM_UP_MS, type WorkAlone } from './protocol'
import * as tasks from './tasks'
import { readTexts } from './texts'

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

export async function runAlone(job: Job<WorkAlone>): Promise<void> {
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
  const firstTexts = readTexts(first)
  const rssBefore = process.memoryUsage.rss()
  const engine = await open()
  if (job.warmUp) {
    const texts = readTexts(job.warmUp)
    const until = performance.now() + WARM_UP_MS
    while (performance.now() < until) await tasks[task](engine, texts)
  }
  say(READY)
  for (const [index, input] of job.passes.entries()) {
    const texts = index === 0 ? firstTexts : readTexts(input)
    // The collector would otherwise move the inputs on the library's time.
    globalThis.gc?.()
    report(await tasks[task](engine, texts), rssBefore)
  }
}
