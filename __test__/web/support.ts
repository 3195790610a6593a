// A project with lexmill and lexmill-web as a release lays them out, and a static server.

import { once } from 'node:events'
import { cpSync, mkdirSync, writeFileSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { extname, join } from 'node:path'

import { partWeb } from '../../scripts/release/web-package.mjs'
import { ROOT } from '../support/child.ts'
import { tempFolder } from '../support/data.ts'

const TYPES = {
  '.wasm': 'application/wasm',
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.css': 'text/css',
}

export function project(t, files) {
  const folder = tempFolder(t, files)
  const packages = join(folder, 'node_modules')
  mkdirSync(packages)
  for (const path of ['package.json', 'dist', 'LICENSE', 'vocab/licenses']) {
    cpSync(join(ROOT, path), join(packages, 'lexmill', path), { recursive: true })
  }
  partWeb(packages)
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }')
  return folder
}

/** `intercept(request, response)` may answer in its place, and then returns true. */
export async function serve(t, folder, intercept?) {
  const requests = []
  const server = createServer(async (request, response) => {
    const path = decodeURIComponent(new URL(request.url, 'http://localhost').pathname).replace(/\/$/, '/index.html')
    requests.push(path)
    if (intercept?.(request, response)) return
    const bytes = await readFile(join(folder, path)).catch(() => undefined)
    response
      .writeHead(bytes ? 200 : 404, { 'content-type': TYPES[extname(path)] ?? 'application/octet-stream' })
      .end(bytes)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close().closeAllConnections())
  return { url: `http://127.0.0.1:${server.address().port}/`, requests }
}
