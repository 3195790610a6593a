// The rehearsal's servers, both on 127.0.0.1: Verdaccio, and stand-ins for the licences. It sends their URLs to its parent.
//
// Usage: servers.cjs VERDACCIO FOLDER UPSTREAM

const { once } = require('node:events')
const { realpathSync } = require('node:fs')
const { createServer } = require('node:http')
const { createRequire } = require('node:module')
const { join } = require('node:path')

const [verdaccio = '', folder = '', upstream] = process.argv.slice(2)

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
  /** @type {import('node:http').Server} */
  const inner = await createRequire(realpathSync(verdaccio))('verdaccio').runServer({
    self_path: folder,
    storage: join(folder, 'registry'),
    max_body_size: '100mb',
    uplinks: { upstream: { url: upstream } },
    // Other packages are only ever read, and lexmill's are never looked for outside.
    packages: { 'lexmill*': { access: '$all', publish: '$all' }, '**': { access: '$all', proxy: 'upstream' } },
    log: { type: 'stdout', level: 'fatal' },
  })
  let hasFailed = false
  const registry = createServer((request, response) => {
    if (hasFailed || request.method !== 'PUT' || request.url !== '/lexmill')
      return inner.emit('request', request, response)
    // Once, so that a release has to be run again.
    hasFailed = true
    return request.resume().on('end', () => response.writeHead(403).end('{}'))
  })
  process.send?.({ registry: `${await urlOf(registry)}/`, licenses: await urlOf(licenses) })
}

void main()
