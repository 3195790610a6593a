// Starts a measured process, on one thread or on all. Of one that runs alone, it also collects the passes.

import { type ChildProcessWithoutNullStreams as Child, spawn, spawnSync } from 'node:child_process'
import { createInterface } from 'node:readline'
import type { Library } from './libraries'
import { type Job, type Pass, READY, type Work, type WorkAlone } from './worker/protocol'
import { BUILD, NODE_WORKER, PEERS, PYTHON, PYTHON_WORKER } from './workspace'

export type Threads = 'one' | 'all'

export interface Limits {
  threads: Threads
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

function environment(threads: Threads): NodeJS.ProcessEnv {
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

/** Resolves when the process has ended, to what went wrong if anything did. */
export function failure(child: Child): Promise<string | undefined> {
  let stderr = ''
  child.stderr.on('data', (chunk: Buffer) => (stderr += String(chunk)))
  return new Promise((resolve) => {
    child.on('error', (error) => resolve(`failed: ${error.message}`))
    child.on('close', (code, signal) =>
      resolve(code === 0 ? undefined : `failed: ${lastMessage(stderr) ?? signal ?? `exit code ${code}`}`),
    )
  })
}

/** `under` is a command that runs the process. */
export function start(library: Library, work: Work, threads: Threads, under: string[] = []): Child {
  const job: Job = { ...work, library: library.package, root: library.root ?? BUILD, peers: PEERS }
  // A V8 flag slows the loading of Node's own modules, so the tasks that time a start go without.
  const flags = 'call' in work || work.warmUp ? ['--expose-gc'] : []
  const worker = library.runtime === 'node' ? [process.execPath, ...flags, NODE_WORKER] : [PYTHON, PYTHON_WORKER]
  const [command = '', ...args] = [...(threads === 'one' ? PIN : []), ...under, ...worker, JSON.stringify(job)]
  return spawn(command, args, { env: environment(threads) })
}

export async function launch(library: Library, work: WorkAlone, { threads, seconds }: Limits): Promise<Outcome> {
  const child = start(library, work, threads)
  const passes: Pass[] = []
  let timeout: string | undefined
  let timer: NodeJS.Timeout | undefined
  function allow(limit: number): void {
    clearTimeout(timer)
    timer = setTimeout(() => {
      timeout = `over ${limit} s`
      child.kill('SIGKILL')
    }, limit * 1000)
  }

  allow(LOAD_SECONDS)
  createInterface(child.stdout).on('line', (line) => {
    if (line.startsWith('{')) passes.push(JSON.parse(line) as Pass)
    else if (line !== READY) return
    allow(passes.length < work.passes.length ? seconds : LOAD_SECONDS)
  })
  const failed = await failure(child)
  clearTimeout(timer)
  const early = passes.length < work.passes.length ? 'failed: it ended early' : undefined
  return { passes, problem: timeout ?? failed ?? early }
}
