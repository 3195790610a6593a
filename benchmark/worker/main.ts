// A measured Node process: runs the one job given as its argument. It is compiled to plain JavaScript
// first, so that no loader counts towards start-up time or memory.

import { runAlone } from './alone'
import type { Job } from './protocol'

// Loaded only when needed, or a library's start would find some of Node's own modules ready.
const turns = () => require('./turns') as typeof import('./turns')

const job = JSON.parse(process.argv[2] ?? '') as Job
const running = 'call' in job ? turns().runInTurns(job) : runAlone(job)
running.catch((error: unknown) => {
  console.error(String(error).split('\n')[0])
  process.exit(1)
})
