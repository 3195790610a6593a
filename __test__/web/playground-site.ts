// The playground as `npm run playground` builds it, behind a server whose answers a test can hold back or refuse.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'

import { ROOT } from '../support/child.ts'

export interface Site {
  url: string
  /** Refuses the files whose paths match, until what it gives is called. */
  refuse(paths: RegExp): () => void
  /** Keeps them waiting until then. */
  hold(paths: RegExp): () => void
  /** Ends any refusing and holding. */
  reset(): void
  close(): void
}

/** A page to leave the playground for. */
export const ELSEWHERE = 'elsewhere'

async function fetched(url: URL): Promise<{ status: number; type: string; body: Buffer }> {
  const answer = await fetch(url)
  return {
    status: answer.status,
    type: answer.headers.get('content-type')!,
    body: Buffer.from(await answer.arrayBuffer()),
  }
}

export async function startSite(): Promise<Site> {
  const script = spawn(process.execPath, ['--import', 'tsx', 'scripts/web/playground.ts'], {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const [greeting] = await once(script.stdout, 'data')
  const origin = /http:\S+\//.exec(String(greeting))![0]
  const files = new Map<string, ReturnType<typeof fetched>>()
  let obstacle: { paths: RegExp; held?: Promise<void>; end(): void } | undefined

  const server = createServer(async ({ url = '/' }, response) => {
    if (url === `/${ELSEWHERE}`) {
      return response.writeHead(200, { 'content-type': 'text/html' }).end('<link rel="icon" href="data:,">')
    }
    if (obstacle?.paths.test(url)) {
      if (obstacle.held === undefined) return response.writeHead(503, { 'content-type': 'text/javascript' }).end()
      await obstacle.held
    }
    if (!files.has(url)) files.set(url, fetched(new URL(url, origin)))
    const { status, type, body } = await files.get(url)!
    // A file from the browser's cache could not be held back.
    return response.writeHead(status, { 'content-type': type, 'cache-control': 'no-store' }).end(body)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')

  function reset(): void {
    obstacle?.end()
    obstacle = undefined
  }
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    refuse(paths) {
      obstacle = { paths, end() {} }
      return reset
    },
    hold(paths) {
      let end = (): void => {}
      const held = new Promise<void>((resolve) => (end = resolve))
      obstacle = { paths, held, end }
      return reset
    },
    reset,
    close() {
      server.close().closeAllConnections()
      script.kill()
    },
  }
}
