// fromHub on a bad network, behind a proxy, and with huggingface_hub's environment variables.

import { once } from 'node:events'
import { lstatSync, readFileSync } from 'node:fs'
import { createServer, request as forward } from 'node:http'
import { join } from 'node:path'

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { evaluate } from '../support/child.ts'
import { failure } from '../support/compare.ts'
import { tempFolder } from '../support/data.ts'
import { startHub } from '../support/hub-server.ts'
import { fixture } from '../support/small-models.ts'

const [REPO, FILE] = ['acme/tiny', readFileSync(fixture('bpe.json'))]
const SIZE = Tokenizer.fromBytes(FILE).vocabSize
const isFetch = (request) => request.method === 'GET' && /tokenizer\.json$|^\/[0-9a-f]{64}$/.test(request.url)

async function setUp(t, settings) {
  const [hub, cacheDir] = [await startHub(settings), tempFolder(t)]
  t.teardown(() => hub.close())
  const [commit, options] = [hub.commit(REPO, { 'tokenizer.json': FILE }), { endpoint: hub.url, cacheDir }]
  const load = async (more) => (await Tokenizer.fromHub(REPO, { ...options, token: false, ...more })).vocabSize
  const inChild = (env, more) => {
    const body = `return Tokenizer.fromHub('${REPO}', ${JSON.stringify({ ...options, retries: 0, ...more })}).then((one) => one.vocabSize, (error) => error.message)`
    const clean = Object.fromEntries(
      Object.keys(process.env)
        .filter((name) => /_proxy$|^HF_/i.test(name))
        .map((name) => [name, '']),
    )
    return evaluate(body, { env: { ...clean, HF_HOME: cacheDir, ...env } })
  }
  return { hub, cacheDir, commit, load, inChild }
}

test('a request is made again after a 429 or a 503, and not before the server says', async (t) => {
  for (const [matches, status, headers, least] of [
    [(request) => request.method === 'HEAD', 429, { 'retry-after': '2' }, 2000],
    [isFetch, 429, { ratelimit: '"resolvers";r=0;t=2' }, 2000],
    [isFetch, 503, {}, 1000],
  ]) {
    const [{ hub, load }, times] = [await setUp(t), []]
    hub.intercept = (request, response) =>
      matches(request) && times.push(Date.now()) === 1 && response.writeHead(status, headers).end()
    t.is(await load(), SIZE)
    t.true(times[1] - times[0] >= least - 20)
  }
})

test('the retries end, and a wait can be aborted', async (t) => {
  const { hub, load } = await setUp(t)
  const refuse = (after) => (request, response) =>
    isFetch(request) && response.writeHead(429, { 'retry-after': after }).end()
  hub.intercept = refuse('0')
  await t.throwsAsync(load(), failure('ERR_HUB', /answered 429/))
  t.is(hub.downloads().length, 6)
  hub.intercept = refuse('3600')
  await t.throwsAsync(load(), failure('ERR_HUB', /try again in 3600 s/))
  hub.intercept = refuse('200')
  await t.throwsAsync(load({ signal: AbortSignal.timeout(1500) }), failure('ERR_ABORTED'))
})

test('a listing that is refused is done without', async (t) => {
  const { hub, load } = await setUp(t)
  hub.intercept = (request, response) =>
    request.url.startsWith('/api/') && response.writeHead(429, { 'retry-after': '200' }).end()
  t.is(await load(), SIZE)
})

for (const [kind, settings, knowsRanges] of [
  ['hub', {}, true],
  ['storage', { lfsFrom: 1 }, true],
  ['server that knows no ranges', {}, false],
]) {
  test(`a body that a ${kind} drops is taken up again`, async (t) => {
    const [{ hub, load, commit }, ranges] = [await setUp(t, settings), []]
    hub.intercept = (request, response) => {
      if (!isFetch(request) || (settings.lfsFrom && request.url.includes('/resolve/'))) return false
      ranges.push(request.headers.range)
      const start = knowsRanges ? Number(/\d+/.exec(request.headers.range) ?? 0) : 0
      const range = start > 0 && { 'content-range': `bytes ${start}-${FILE.length - 1}/${FILE.length}` }
      response.writeHead(range ? 206 : 200, {
        'content-length': FILE.length - start,
        'x-repo-commit': commit,
        ...range,
      })
      if (ranges.length > 2) return response.end(FILE.subarray(start))
      response.write(FILE.subarray(start, 100 * ranges.length), () => setTimeout(() => response.destroy(), 300))
      return true
    }
    t.is(await load({ retries: 1 }), SIZE)
    t.deepEqual(ranges, [undefined, 'bytes=100-', 'bytes=200-'])
  })
}

test("the cached copy stands in for whatever else answers, and not for the hub's own no", async (t) => {
  const { hub, load } = await setUp(t)
  await load()
  const page = ['<html>Sign in</html>', { 'content-type': 'text/html' }]
  for (const [status, body, headers] of [
    [200, ...page],
    [403, ...page],
    [404, ...page],
    [302, '', { location: '/sign-in' }],
    [503, '', {}],
  ]) {
    hub.intercept = (_, response) => response.writeHead(status, headers).end(body)
    t.is(await load(), SIZE)
    await t.throwsAsync(load({ cacheDir: tempFolder(t), retries: 0 }), failure('ERR_HUB'))
  }
  hub.intercept = (_, response) => response.writeHead(401, { 'x-error-code': 'GatedRepo' }).end()
  await t.throwsAsync(load(), failure('ERR_HUB', /gated/))
})

test('the proxy variables are obeyed', async (t) => {
  const [{ hub, inChild }, seen] = [await setUp(t), []]
  const proxy = createServer((request, response) => {
    seen.push(request.headers['proxy-authorization'])
    const { method, headers } = request
    forward(hub.url + new URL(request.url).pathname, { method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    ).end()
  })
  proxy.on('connect', (request, socket) =>
    socket.end(`HTTP/1.1 403 No\r\n\r\n`, () => seen.push(`CONNECT ${request.url}`)),
  )
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => proxy.close().closeAllConnections())
  const address = `http://me:secret@127.0.0.1:${proxy.address().port}`

  for (const env of [
    { HTTPS_PROXY: address },
    { HTTP_PROXY: address, NO_PROXY: 'a.test, 127.0.0.1' },
    { all_proxy: address, no_proxy: '*' },
  ]) {
    t.deepEqual([await inChild(env), seen], [SIZE, []])
  }
  t.is(await inChild({ HTTP_PROXY: address, NO_PROXY: '27.0.0.1' }, { cacheDir: tempFolder(t) }), SIZE)
  t.deepEqual([...new Set(seen.splice(0))], [`Basic ${btoa('me:secret')}`])
  const message = await inChild(
    { HTTPS_PROXY: address },
    { endpoint: hub.url.replace('http', 'https'), cacheDir: tempFolder(t) },
  )
  t.deepEqual(seen, [`CONNECT ${new URL(hub.url).host}`])
  t.true(message.includes('through the proxy') && !message.includes('secret'), message)
})

test('HF_HUB_DISABLE_IMPLICIT_TOKEN and HF_HUB_DISABLE_SYMLINKS are obeyed', async (t) => {
  const { hub, inChild, cacheDir, commit } = await setUp(t)
  const env = { HF_TOKEN: hub.token, HF_HUB_DISABLE_IMPLICIT_TOKEN: '1', HF_HUB_DISABLE_SYMLINKS: 'true' }
  const tokens = () => [...new Set(hub.requests.splice(0).map(({ authorization }) => authorization))]
  t.deepEqual([await inChild(env), tokens()], [SIZE, [undefined]])
  t.true(lstatSync(join(cacheDir, 'models--acme--tiny/snapshots', commit, 'tokenizer.json')).isFile())
  t.deepEqual([await inChild(env, { token: true }), tokens()], [SIZE, [`Bearer ${hub.token}`]])
})
