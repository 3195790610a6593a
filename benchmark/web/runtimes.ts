// Starts a contestant in a new Node process, or in a new page of Chromium that shares no cache and no process.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

import { context } from 'esbuild'

import { launchChromium } from '../../scripts/web/testers'
import { ROOT } from '../workspace'

export interface Timed {
  ms: number
  checksum: number
}

/** Paths are relative to the repository. */
export interface Steps {
  /** From the import to the ids of this text. */
  open(library: string, text: string): Promise<Timed>
  warmUp(warmUp: string, input: string): Promise<void>
  /** Encodes these of the input's texts. */
  turn(from: number, to: number): Promise<Timed>
}

export interface Contestant {
  ask<Name extends keyof Steps>(name: Name, ...args: Parameters<Steps[Name]>): ReturnType<Steps[Name]>
  close(): Promise<unknown>
}

export interface Runtime {
  name: string
  start(): Promise<Contestant>
  close(): Promise<void>
}

const CONTESTANT = 'benchmark/web/contestant.mjs'

export async function node(): Promise<Runtime> {
  const root = pathToFileURL(join(ROOT, '/')).href
  const program = `import { readFile } from 'node:fs/promises'
    import { stepsOf } from '${root}${CONTESTANT}'
    const steps = stepsOf('${root}', (url) => readFile(new URL(url)))
    process.on('message', async ([name, args]) => process.send([await steps[name](...args)]))`
  const start = async (): Promise<Contestant> => {
    const child = spawn(process.execPath, ['--input-type=module', '-e', program], { stdio: [0, 2, 2, 'ipc'] })
    const ended = once(child, 'exit')
    const ask = async (name: string, ...args: unknown[]): Promise<unknown> => {
      child.send([name, args])
      const failure = ended.then(() => Promise.reject(new Error(`a contestant has ended in ${name}`)))
      return ((await Promise.race([once(child, 'message'), failure])) as unknown[][])[0]![0]
    }
    return { ask: ask as Contestant['ask'], close: () => (child.kill(), ended) }
  }
  return { name: 'Node', start, close: async () => {} }
}

export async function chromium(): Promise<Runtime> {
  const server = await context({})
  const { port } = await server.serve({ servedir: ROOT, host: '127.0.0.1' })
  const root = `http://127.0.0.1:${port}/`
  const browser = await launchChromium()
  const start = async (): Promise<Contestant> => {
    const page = await browser.newPage()
    await page.goto(`${root}benchmark/web/`)
    const read = 'async (url) => new Uint8Array(await (await fetch(url)).arrayBuffer())'
    await page.evaluate(
      `import('/${CONTESTANT}').then(({ stepsOf }) => void (self.steps = stepsOf('${root}', ${read})))`,
    )
    const ask = (name: string, ...args: unknown[]): unknown =>
      page.evaluate(`steps.${name}(...${JSON.stringify(args)})`)
    return { ask: ask as Contestant['ask'], close: () => (page as unknown as Contestant).close() }
  }
  return { name: 'Chromium', start, close: () => browser.close().then(() => server.dispose()) }
}
