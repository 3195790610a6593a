// Runs one job in a new process, on one thread or on all, and collects the passes that it finishes.

import { spawn, spawnSync } from 'node:child_process'
import { createInterface } from 'node:readline'
import type { Library } from './libraries'
import { type Job, type Pass, READY } from './worker/protocol'
import { NODE_WORKER, PEERS, PYTHON, PYTHON_WORKER, ROOT } from './workspace'

export type Work = Omit<Job, 'library' | 'root' | 'peers'>

export interface Limits {
  threads: 'one' | 'all'
  /** For each pass. */
  seconds: number
}

export interface Outcome {
  passes: Pass[]
  /** Why there are fewer passes than were asked for. */
  problem?: string
}

const LOAD_SECONDS = 120

const ONE_THREAD = {
  LEXMILL_THREADS: '1',
  RAYON_NUM_THREADS: '1',
  FASTOKENS_BPE_THREADS: '1',
  TOKENIZERS_PARALLELISM: 'false',
}

/** Some libraries start threads whatever the environment says, so the process is also held to one CPU. */
function findPin(): string[] {
  const { stdout } = spawnSync('taskset', ['-cp', String(process.pid)], { encoding: 'utf8' })
  const lastCpu = /(\d+)\s*$/.exec(stdout ?? '')?.[1]
  return lastCpu ? ['taskset', '-c', lastCpu] : []
}

const PIN = findPin()
export const CAN_PIN = PIN.length > 0

function environment(threads: Limits['threads']): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !(name in ONE_THREAD) && name !== 'NODE_OPTIONS')
  return {
    ...Object.fromEntries(inherited),
    HF_HUB_OFFLINE: '1',
    // numpy's idle threads would otherwise compete with the tokenizer's.
    OPENBLAS_NUM_THREADS: '1',
    ...(threads === 'one' ? ONE_THREAD : {}),
  }
}

function lastMessage(stderr: string): string | undefined {
  const lines = stderr.split('\n').filter((line) => line.trim() !== '')
  return (lines.findLast((line) => /error|exception/i.test(line)) ?? lines.at(-1))?.trim().slice(0, 200)
}

/** `root` is the build of lexmill to measure, and `under` a command that runs the process. */
export function start(library: Library, work: Work, threads: Limits['threads'], root = ROOT, under: string[] = []) {
  const job: Job = { ...work, library: library.package, root, peers: PEERS }
  // A V8 flag slows the loading of Node's own modules, so the tasks that time a start go without.
  const flags = work.warmUp ? ['--expose-gc'] : []
  const worker = library.runtime === 'node' ? [process.execPath, ...flags, NODE_WORKER] : [PYTHON, PYTHON_WORKER]
  const [command = '', ...args] = [...(threads === 'one' ? PIN : []), ...under, ...worker, JSON.stringify(job)]
  return spawn(command, args, { env: environment(threads) })
}

export function launch(library: Library, work: Work, { threads, seconds }: Limits): Promise<Outcome> {
  const child = start(library, work, threads)
  const passes: Pass[] = []
  let problem: string | undefined
  let stderr = ''
  let timer: NodeJS.Timeout | undefined
  function allow(limit: number): void {
    clearTimeout(timer)
    timer = setTimeout(() => {
      problem = `over ${limit} s`
      child.kill('SIGKILL')
    }, limit * 1000)
  }

  allow(LOAD_SECONDS)
  child.stderr.on('data', (chunk: Buffer) => (stderr += String(chunk)))
  createInterface(child.stdout).on('line', (line) => {
    if (line.startsWith('{')) passes.push(JSON.parse(line) as Pass)
    else if (line !== READY) return
    allow(passes.length < work.passes.length ? seconds : LOAD_SECONDS)
  })
  return new Promise((resolve) => {
    child.on('error', (error) => (problem = `failed: ${error.message}`))
    child.on('close', (code, signal) => {
      clearTimeout(timer)
      if (code !== 0 || passes.length < work.passes.length) {
        problem ??= `failed: ${lastMessage(stderr) ?? signal ?? `exit code ${code}`}`
      }
      resolve({ passes, problem })
    })
  })
}
