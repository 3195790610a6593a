// Starts the server, keeps it busy with slices of a text, and prints its event loop's delay.
//
// Usage: npx tsx examples/server/load.ts FILE

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { Agent, request } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'

const CLIENTS = 16
const SECONDS = 5

async function main(corpus: Buffer): Promise<void> {
  const server = spawn(process.execPath, [...process.execArgv, join(__dirname, 'server.ts'), '0'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const url = String(await once(server.stdout, 'data')).trim()
  const agent = new Agent({ keepAlive: true })
  const call = (path: string, body?: Buffer | string): Promise<string> =>
    new Promise((resolve, reject) => {
      const options = { agent, method: body === undefined ? 'GET' : 'POST' }
      request(url + path, options, (reply) => resolve(text(reply)))
        .on('error', reject)
        .end(body)
    })
  let at = 0
  const slice = (size: number): Buffer =>
    corpus.subarray((at = at + 2 * size > corpus.length ? 0 : at + size), at + size)
  const roundTrip = async (size: number): Promise<string> => call('/decode', await call('/encode', slice(size)))

  console.log('| Load | Rounds a second | Median delay | 99th percentile | Longest |\n| --- | --: | --: | --: | --: |')
  for (const [label, round] of [
    ['Idle', () => new Promise((resolve) => setTimeout(resolve, 1000 * SECONDS))],
    ['Counting 4 KB', () => call('/count', slice(4000))],
    ['Counting 1 MB', () => call('/count', slice(1e6))],
    ['Encoding 4 KB, and decoding it', () => roundTrip(4000)],
    ['Encoding 1 MB, and decoding it', () => roundTrip(1e6)],
  ] as const) {
    await call('/delay')
    let rounds = 0
    const start = performance.now()
    const client = async (): Promise<void> => {
      for (; performance.now() - start < 1000 * (SECONDS - 0.1); rounds++) await round()
    }
    await Promise.all(Array.from({ length: CLIENTS }, client))
    const rate = label === 'Idle' ? '–' : ((1000 * rounds) / (performance.now() - start)).toFixed(0)
    const delays = Object.values(JSON.parse(await call('/delay')) as Record<string, number>)
    console.log(`| ${[label, rate, ...delays.map((ms) => `${ms.toFixed(1)} ms`)].join(' | ')} |`)
  }
  agent.destroy()
  server.kill()
}

void main(readFileSync(process.argv[2] ?? join(__dirname, '../../README.md')))
