// fromHub and pushToHub, against a hub on 127.0.0.1.

import { once } from 'node:events'
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { inspect } from 'node:util'

import ava from 'ava'
import { Tokenizer as Reference } from 'tokenizers'

import { Tokenizer } from '../../dist/index.js'
import { evaluate } from '../support/child.ts'
import { gitHash, startHub } from '../support/hub-server.ts'

// The tests share the environment.
const test = ava.serial

const REPO = 'acme/tiny'
const TEXT = 'hello big world'
const WORDS = ['[UNK]', 'hello', 'big', 'world', '</s>']
const CONFIG = JSON.stringify({ eos_token: '</s>', model_max_length: 77 })
const PAIR = { 'vocab.json': '{"a":0,"b":1,"ab":2}', 'merges.txt': '#version: 0.2\na b\n' }

function model(words) {
  const vocab = Object.fromEntries(words.map((word, id) => [word, id]))
  const parts = { pre_tokenizer: { type: 'Whitespace' }, model: { type: 'WordLevel', vocab, unk_token: '[UNK]' } }
  return JSON.stringify({ version: '1.0', added_tokens: [], ...parts })
}

const [FIRST, SECOND] = [model(WORDS), model(WORDS.toReversed())]
const FILES = { 'tokenizer.json': FIRST, 'tokenizer_config.json': CONFIG }

const load = (options = {}, repo = REPO) => Tokenizer.fromHub(repo, { retries: 0, ...options })
const tiny = () => Tokenizer.fromBytes(Buffer.from(FIRST))
const isFetch = (request) => request.method === 'GET' && request.url.endsWith('/tokenizer.json')

async function matches(t, loading, json) {
  const expected = (await Reference.fromString(json).encode(TEXT)).getIds()
  t.deepEqual([...(await loading).encode(TEXT)], expected)
}

const fails = (t, promise, message, code = 'ERR_HUB') => t.throwsAsync(promise, { code, message })

function write(path, content) {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, content)
}

/** A hub that holds FILES, and an empty HF_HOME, with the environment pointing at both. */
async function setUp(t, options = {}) {
  const [hub, home] = [await startHub(options), mkdtempSync(join(tmpdir(), 'lexmill-hub-'))]
  for (const name of Object.keys(process.env)) if (/^(HF_|HUGGING|TRANSFORMERS_)/.test(name)) delete process.env[name]
  Object.assign(process.env, { HF_ENDPOINT: hub.url, HF_HOME: home })
  t.teardown(() => {
    hub.close()
    rmSync(home, { recursive: true })
  })
  return { hub, home, commit: hub.commit(REPO, FILES), root: join(home, 'hub', 'models--acme--tiny') }
}

for (const [kind, options] of Object.entries({ hub: {}, 'hub with LFS': { lfsFrom: 1 }, mirror: { mirror: true } })) {
  test(`a ${kind} is asked only for the best model and its config, once`, async (t) => {
    const { hub, root } = await setUp(t, options)
    const commit = hub.commit(REPO, { ...PAIR, 'model.safetensors': 'weights', 'config.json': '{}' })
    await matches(t, load(), FIRST)
    t.is((await load()).maxLength, 77)
    t.deepEqual(hub.downloads(), ['config.json', ...Object.keys(FILES)])
    t.is(readFileSync(join(root, 'refs', 'main'), 'utf8'), commit)
    t.is(readFileSync(join(root, 'snapshots', commit, 'tokenizer.json'), 'utf8'), FIRST)

    hub.requests.length = 0
    await matches(t, load({ revision: commit }), FIRST)
    await matches(t, load({ offline: true }), FIRST)
    t.deepEqual(hub.requests, [])
  })

  test(`a ${kind} gives the ids that the model stops at`, async (t) => {
    const { hub } = await setUp(t, options)
    hub.commit(REPO, { 'generation_config.json': '{"eos_token_id": [3]}' })
    t.deepEqual((await load()).stopIds, [3, 4])
  })

  test(`a ${kind} gives a pair of files, a format, a subfolder or a named file`, async (t) => {
    const { hub } = await setUp(t, options)
    hub.commit('pair', PAIR)
    hub.commit(REPO, { ...PAIR, 'a b/tokenizer.json': SECOND, 'more/my#model.json': SECOND })
    t.deepEqual([...(await load({}, 'pair')).encode('aba')], [2, 0])
    t.deepEqual([...(await load({ format: 'gpt2' })).encode('aba')], [2, 0])
    t.deepEqual([...(await load({ file: 'vocab.json' })).encode('aba')], [2, 0])
    t.false(hub.downloads().includes('tokenizer.json'))
    await matches(t, load({ subfolder: 'a b' }), SECOND)
    await matches(t, load({ file: 'more/my#model.json' }), SECOND)
    await matches(t, load(), FIRST)
  })
}

test('revisions are kept apart, a branch is followed, and an unchanged file is not fetched again', async (t) => {
  const { hub, commit, root } = await setUp(t)
  await load()
  hub.commit(REPO, { 'tokenizer.json': SECOND, 'additional_chat_templates/tools.jinja': 'x' })
  hub.commit(REPO, FILES, { branch: 'refs/pr/1' })
  await matches(t, load(), SECOND)
  await matches(t, load({ revision: commit }), FIRST)
  await matches(t, load({ revision: 'refs/pr/1' }), FIRST)
  await matches(t, load({ revision: 'refs/pr/1', offline: true }), FIRST)
  t.deepEqual(hub.downloads(), ['additional_chat_templates/tools.jinja', 'tokenizer.json', ...Object.keys(FILES)])
  t.true(existsSync(join(root, 'blobs', gitHash(Buffer.from(SECOND)))))
})

test('a branch that moves in mid-download gives the files of one commit', async (t) => {
  const { hub, root } = await setUp(t)
  hub.intercept = (request) => {
    if (!isFetch(request)) return
    hub.intercept = undefined
    hub.commit(REPO, { 'tokenizer.json': SECOND })
  }
  await matches(t, load(), SECOND)
  t.false(existsSync(join(root, 'blobs', gitHash(Buffer.from(FIRST)))))
})

test("another program's partial cache serves offline, and is completed online", async (t) => {
  const { hub, commit, root } = await setUp(t)
  write(join(root, 'refs', 'main'), commit)
  write(join(root, 'snapshots', commit, 'vocab.json'), PAIR['vocab.json'])
  process.env.HF_HUB_OFFLINE = 'yes'
  await fails(t, load(), /offline mode is on.*no cached tokenizer files/)
  write(join(root, 'snapshots', commit, 'tokenizer.json'), FIRST)
  await matches(t, load(), FIRST)
  t.deepEqual(hub.requests, [])
  t.is((await load({ revision: commit, offline: false })).maxLength, 77)
  t.deepEqual(hub.downloads(), ['tokenizer_config.json'])
})

test('the cache and the token come from the options, or else the environment', async (t) => {
  const { hub, home } = await setUp(t)
  hub.repos.get(REPO).private = true
  write(join(home, 'token'), `${hub.token}\n`)
  await fails(t, load({ token: false }), /no such repository.*HF_TOKEN/)
  await load({ cacheDir: join(home, 'a') })
  Object.assign(process.env, { HF_TOKEN: 'hf_wrong', HF_HUB_CACHE: join(home, 'b') })
  await fails(t, load(), /access was refused/)
  await load({ token: hub.token, endpoint: `${hub.url}/` })
  for (const name of ['HF_TOKEN', 'HF_HUB_CACHE', 'HF_HOME']) delete process.env[name]
  Object.assign(process.env, { XDG_CACHE_HOME: home, HF_TOKEN_PATH: join(home, 'token') })
  await load()
  for (const cache of ['a', 'b', 'huggingface/hub']) t.deepEqual(readdirSync(join(home, cache)), ['models--acme--tiny'])
})

test('a cached copy stands in for a hub that fails, stalls or is gone, but not for one that refuses', async (t) => {
  const { hub, home } = await setUp(t)
  const empty = { cacheDir: join(home, 'empty') }
  await load()
  hub.repos.get(REPO).private = true
  await fails(t, load(), /no such repository/)
  hub.intercept = (_, response) => response.writeHead(503).end()
  await matches(t, load(), FIRST)
  await fails(t, load(empty), /answered 503/)
  hub.intercept = () => true
  await matches(t, load({ timeout: 50 }), FIRST)
  await fails(t, load({ ...empty, timeout: 50 }), /timed out.*raise timeout/)
  hub.close()
  await matches(t, load(), FIRST)
  await fails(t, load(empty), /connection to http:\/\/127.* failed/)
})

test('each refusal names its cause', async (t) => {
  const { hub } = await setUp(t)
  hub.commit('acme/gated', FILES, { gated: true })
  hub.commit('acme/weights', { 'model.safetensors': 'weights', 'final.model': 'weights' })
  await fails(t, load({}, 'acme/none'), /acme\/none: no such repository/)
  await fails(t, load({}, 'acme/gated'), /gated.*HF_TOKEN/)
  await fails(t, load({}, 'acme/weights'), /no tokenizer files/)
  await fails(t, load({ revision: 'v9' }), /no revision 'v9'/)
  await fails(t, load({ file: 'other.json' }), /found no other\.json/)
  await fails(t, load({ subfolder: 'none' }), /no tokenizer files in none/)
  t.deepEqual(hub.downloads(), [])
  await matches(t, load({ token: hub.token }, 'acme/gated'), FIRST)
})

test('a download that is cut off, stalled or damaged is never cached', async (t) => {
  const { hub, root } = await setUp(t, { lfsFrom: 100 })
  const start = (response, then) => response.writeHead(200, { 'content-length': FIRST.length }).write('{', then)
  const faults = [
    [(response) => start(response, () => response.destroy()), /connection/],
    [(response) => start(response), /timed out/],
    [(response) => response.end(FIRST.slice(0, 50)), /cut off/],
    [(response) => response.end(FIRST.replace('big', 'bog')), /damaged/],
  ]
  for (const [fault, message] of faults) {
    hub.intercept = (request, response) => /^\/\w{64}$/.test(request.url) && (fault(response), true)
    await fails(t, load(message.test('timed out') ? { timeout: 500 } : {}), message)
    t.false(existsSync(join(root, 'snapshots')))
  }
  hub.intercept = undefined
  await matches(t, load(), FIRST)
})

test("concurrent callers share a download, which outlives one caller's abort", async (t) => {
  const { hub } = await setUp(t)
  const stop = new AbortController()
  hub.intercept = (request) => void (isFetch(request) && stop.abort())
  const leaving = fails(t, load({ signal: stop.signal }), /aborted/, 'ERR_ABORTED')
  await Promise.all([leaving, ...Array.from({ length: 5 }, () => matches(t, load(), FIRST))])
  t.deepEqual(hub.downloads(), Object.keys(FILES))
})

test("the last caller's abort closes the connection", async (t) => {
  const { hub } = await setUp(t)
  const stop = new AbortController()
  let closed
  hub.intercept = (request, response) => isFetch(request) && ((closed = once(response, 'close')), stop.abort(), true)
  await fails(t, load({ signal: stop.signal, timeout: 1e9 }), /aborted/, 'ERR_ABORTED')
  await closed
  hub.intercept = undefined
  await matches(t, load(), FIRST)
})

test('processes can fill one cache at once', async (t) => {
  const { root } = await setUp(t)
  const program = `return (await Tokenizer.fromHub('${REPO}')).maxLength`
  t.deepEqual(await Promise.all([1, 2, 3].map(() => evaluate(program))), [77, 77, 77])
  t.is(readdirSync(join(root, 'blobs')).length, 2)
})

test('bad arguments are refused before any request', async (t) => {
  const { hub } = await setUp(t)
  const refused = (promise, name) => fails(t, promise, new RegExp(`^${name} `), 'ERR_INVALID_ARGUMENT')
  for (const repo of ['', '..', '../a', 'a/..', 'a/b/c', 'a--b', 'a\\b', 'a/b?c', 7])
    await refused(load({}, repo), 'repo')
  for (const name of ['revision', 'subfolder', 'file']) {
    for (const value of ['..', 'a/../../b', '/a', 'a\\b', 'C:a', 'a\0', '\ud800', 7])
      await refused(load({ [name]: value }), name)
  }
  const options = { endpoint: 'file:///a', timeout: NaN, offline: 1, token: 7, cacheDir: 7, format: 'x', signal: 1 }
  for (const [name, value] of Object.entries(options)) await refused(load({ [name]: value }), name)
  t.deepEqual(hub.requests, [])
})

test("a server's names, ETags and commit hashes never lead out of the cache", async (t) => {
  const { hub, home } = await setUp(t)
  const paths = [
    'tokenizer.json',
    '../../../../vocab.txt',
    'additional_chat_templates',
    'additional_chat_templates/../../../../../a.jinja',
  ]
  let commit = '../../../out'
  hub.intercept = (request, response) => {
    if (request.url.startsWith('/api/'))
      return response.end(JSON.stringify(paths.map((path) => ({ type: 'file', path }))))
    return response.writeHead(200, { etag: '"../../../out"', 'x-repo-commit': commit }).end(FIRST)
  }
  await fails(t, load(), /X-Repo-Commit/)
  commit = 'a'.repeat(40)
  await fails(t, load({ revision: 'b'.repeat(40) }), /X-Repo-Commit/)
  await matches(t, load(), FIRST)
  t.deepEqual(hub.downloads(), ['tokenizer.json'])
  t.deepEqual([readdirSync(home), readdirSync(join(home, 'hub'))], [['hub'], ['models--acme--tiny']])
})

test('the token goes only to the endpoint, and into no error', async (t) => {
  const { hub } = await setUp(t, { lfsFrom: 1 })
  await load({ token: hub.token })
  await tiny().pushToHub(REPO, { token: hub.token })
  const seen = new Set(hub.requests.map(({ side, authorization }) => `${side}: ${authorization}`))
  t.deepEqual([...seen], [`hub: Bearer ${hub.token}`, 'storage: undefined'])
  for (const options of [
    { token: 'hf_secret' },
    { token: 'hf_secret\nx' },
    { endpoint: hub.url.replace('//', '//a:secret@') },
  ]) {
    t.notRegex(inspect(await t.throwsAsync(load(options, 'acme/uncached'))), /secret/)
    t.notRegex(inspect(await t.throwsAsync(tiny().pushToHub(REPO, options))), /secret/)
  }
})

for (const [kind, lfsFrom] of Object.entries({ small: 1 << 20, LFS: 1 })) {
  test(`pushToHub creates a repository and a branch, and commits ${kind} files`, async (t) => {
    const { hub } = await setUp(t, { lfsFrom })
    process.env.HF_TOKEN = hub.token
    const { commit, files } = await tiny().pushToHub('me/new', { private: true, branch: 'v/1', message: 'Add it' })
    const [repo, head] = [hub.repos.get('me/new'), hub.head('me/new', 'v/1')]
    t.deepEqual([repo.private, repo.refs.get('v/1'), repo.commits.size, head.message], [true, commit, 2, 'Add it'])
    t.deepEqual([...head.files.keys()], files)
    t.is(
      hub.requests.some(({ method }) => method === 'PUT'),
      kind === 'LFS',
    )
    await matches(t, tiny(), String(head.files.get('tokenizer.json')))
    await matches(t, load({ revision: commit }, 'me/new'), FIRST)
  })
}

test('a failed upload says why, and commits nothing', async (t) => {
  const { hub, commit } = await setUp(t, { lfsFrom: 1 })
  const push = (options = {}, repo = REPO) => tiny().pushToHub(repo, { token: hub.token, ...options })
  await fails(t, push({ token: false }), /pass token or set HF_TOKEN/)
  await fails(t, push({ token: 'hf_wrong' }), /access was refused.*may write/)
  await fails(t, push({ create: false }, 'me/new'), /no such repository/)
  await fails(t, push({ create: false, branch: 'v2' }), /no revision 'v2'/)
  hub.intercept = (request, response) => request.method === 'PUT' && response.writeHead(500).end()
  await fails(t, push(), /answered 500/)
  hub.intercept = (_, response) => response.end('<html>')
  await fails(t, push(), /not JSON/)
  const stop = new AbortController()
  hub.intercept = (request) => request.method === 'PUT' && (stop.abort(), true)
  await fails(t, push({ signal: stop.signal }), /aborted/, 'ERR_ABORTED')
  process.env.HF_HUB_OFFLINE = '1'
  await fails(t, push(), /offline/)
  t.deepEqual([[...hub.repos.keys()], hub.repos.get(REPO).refs.get('main')], [[REPO], commit])
})

test('no hub code loads until it is used', async (t) => {
  const { home } = await setUp(t)
  write(join(home, 'tokenizer.json'), FIRST)
  const loaded = await evaluate(String.raw`
    const isLoaded = () => Object.keys(require.cache).some((path) => /@huggingface|node[\\/]hub/.test(path))
    Tokenizer.fromPretrained('cl100k_base').encode('a')
    Tokenizer.fromFile(process.env.HF_HOME).encode('a')
    const before = isLoaded()
    await Tokenizer.fromHub('${REPO}')
    return [before, isLoaded()]`)
  t.deepEqual(loaded, [false, true])
})
