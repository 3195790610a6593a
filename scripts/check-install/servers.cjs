// The rehearsal's servers, all on 127.0.0.1: Verdaccio, and stand-ins for the licences and for the two ends of trusted
// publishing. It sends their URLs to its parent.
//
// Usage: servers.cjs VERDACCIO FOLDER UPSTREAM

const { once } = require('node:events')
const { realpathSync } = require('node:fs')
const { createServer } = require('node:http')
const { createRequire } = require('node:module')
const { join } = require('node:path')

const [verdaccio = '', folder = '', upstream] = process.argv.slice(2)

/** Where npm asks for a package's token, in return for the identity of a job. */
const EXCHANGE = '/-/npm/v1/oidc/token/exchange/package'
const IDENTITY = 'the-job'
const EXCHANGED = 'exchanged'

/** @type {(server: import('node:http').Server) => Promise<string>} */
async function urlOf(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return `http://127.0.0.1:${/** @type {import('node:net').AddressInfo} */ (server.address()).port}`
}

async function main() {
  const licenses = createServer(({ url }, response) => {
    response.writeHead(url?.startsWith('/gone') ? 404 : 200)
    response.end('A stand-in for: Llama 3.1 Community License, DeepSeek License Agreement, Apache License')
  })
  const identity = createServer((_, response) => response.end(JSON.stringify({ value: IDENTITY })))
  const own = { access: '$all', publish: '$all' }
  /** @type {import('node:http').Server} */
  const inner = await createRequire(realpathSync(verdaccio))('verdaccio').runServer({
    self_path: folder,
    storage: join(folder, 'registry'),
    max_body_size: '100mb',
    uplinks: { upstream: { url: upstream } },
    // Other packages are only ever read, and lexmill's are never looked for outside.
    packages: { 'lexmill*': own, '@lexmill/*': own, '**': { access: '$all', proxy: 'upstream' } },
    log: { type: 'stdout', level: 'fatal' },
  })
  /** @type {Set<string>} */
  const existing = new Set()
  let hasFailed = false
  const registry = createServer((request, response) => {
    const { method, url = '', headers } = request
    if (url.startsWith(EXCHANGE)) {
      // As on npm, only a package that exists can trust a workflow.
      const isTrusted = headers.authorization === `Bearer ${IDENTITY}` && existing.has(url.slice(EXCHANGE.length))
      return response.writeHead(isTrusted ? 201 : 404).end(JSON.stringify(isTrusted ? { token: EXCHANGED } : {}))
    }
    if (method === 'PUT') existing.add(url)
    const isRelease = method === 'PUT' && url === '/lexmill' && headers.authorization === `Bearer ${EXCHANGED}`
    if (hasFailed || !isRelease) return inner.emit('request', request, response)
    // Once, so that a release has to be run again.
    hasFailed = true
    return request.resume().on('end', () => response.writeHead(403).end('{}'))
  })
  process.send?.({
    registry: `${await urlOf(registry)}/`,
    licenses: await urlOf(licenses),
    identity: await urlOf(identity),
  })
}

void main()
