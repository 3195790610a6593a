// The cache stays one that huggingface_hub accepts, and what is damaged in it is fetched again.

import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

import ava from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { ENTRY, evaluate, runNode } from '../support/child.ts'
import { failure, warningsOf } from '../support/compare.ts'
import { tempFolder } from '../support/data.ts'
import { bpeFields, gguf } from '../support/gguf.ts'
import { startHub } from '../support/hub-server.ts'
import { ask, pythonTest } from '../support/python.ts'
import { fixture } from '../support/small-models.ts'

// Warnings go to the whole process.
const test = ava.serial

const REPO = 'acme/tiny'
/** Cut off after a line, this still loads. */
const VOCAB = '[UNK]\n[CLS]\n[SEP]\nlow\ntide\n'
const FILES = { 'vocab.txt': VOCAB, 'tokenizer_config.json': '{"model_max_length": 77}' }
const TIDE = [1, 4, 2]
const GGUF = gguf({ ...bpeFields(Tokenizer.fromPretrained('gpt2').edit({ size: 300, renumber: true })), pre: 'gpt-2' })

async function setUp(t, settings, files = FILES) {
  const hub = await startHub(settings)
  t.teardown(hub.close)
  const cacheDir = tempFolder(t)
  const commit = hub.commit(REPO, files)
  const options = { endpoint: hub.url, cacheDir, token: false, retries: 0 }
  const root = join(cacheDir, 'models--acme--tiny')
  const load = (more) => Tokenizer.fromHub(REPO, { ...options, ...more })
  const ids = async (more) => [...(await load(more)).encode('tide')]
  return {
    hub,
    commit,
    options,
    root,
    load,
    ids,
    cached: (name) => realpathSync(join(root, 'snapshots', commit, name)),
  }
}

const DAMAGES = {
  'is cut off': (path) => truncateSync(path, VOCAB.indexOf('tide')),
  'is empty': (path) => truncateSync(path, 0),
  'has a wrong byte': (path) => writeFileSync(path, VOCAB.replace('tide', 'tidy')),
}

for (const [kind, settings] of Object.entries({ small: {}, LFS: { lfsFrom: 1 }, copied: {} })) {
  test(`a ${kind} file that is damaged is fetched again, for a branch and for a commit`, async (t) => {
    const { hub, commit, root, ids, cached } = await setUp(t, settings)
    process.env.HF_HUB_DISABLE_SYMLINKS = kind === 'copied' ? '1' : ''
    t.teardown(() => delete process.env.HF_HUB_DISABLE_SYMLINKS)
    await ids()
    for (const [name, damage] of Object.entries(DAMAGES)) {
      for (const revision of ['main', commit]) {
        damage(cached('vocab.txt'))
        const held = readFileSync(cached('vocab.txt'))
        const warnings = await warningsOf(async () => t.deepEqual(await ids({ revision }), TIDE, name))
        t.regex(warnings.join(), /^LEXMILL_HUB: the cached vocab\.txt was damaged or edited/)
        t.deepEqual(readFileSync(join(root, '.lexmill-damaged', commit, 'vocab.txt')), held)
      }
    }
    hub.requests.length = 0
    t.deepEqual([await ids({ revision: commit }), hub.requests], [TIDE, []])
  })
}

test('with no hub to ask, the user hears that a file is damaged', async (t) => {
  const { hub, ids, cached } = await setUp(t)
  await ids()
  t.deepEqual(await warningsOf(() => ids({ offline: true })), [])
  DAMAGES['is cut off'](cached('vocab.txt'))
  hub.close()
  for (const offline of [true, false]) {
    t.regex((await warningsOf(() => ids({ offline }))).join(), /vocab\.txt is damaged or has been edited/)
  }
})

test("a mirror's ETag that only looks like a hash causes no second download", async (t) => {
  const { hub, commit, ids, cached } = await setUp(t, { mirror: true })
  hub.intercept = ({ url }, response) =>
    url.endsWith('vocab.txt') &&
    response.writeHead(200, { etag: `"${'a'.repeat(40)}"`, 'x-repo-commit': commit }).end(VOCAB)
  const warnings = await warningsOf(async () => [await ids(), await ids(), await ids({ offline: true })])
  t.deepEqual([warnings, hub.downloads()], [[], ['tokenizer_config.json', 'vocab.txt']])
  DAMAGES['has a wrong byte'](cached('vocab.txt'))
  await warningsOf(async () => t.deepEqual(await ids(), TIDE))
})

test('a GGUF header that is cut off is fetched again', async (t) => {
  const { commit, root, load } = await setUp(t, {}, { 'm.gguf': GGUF })
  const { vocabSize } = await load()
  for (const length of [0, 1000]) {
    truncateSync(join(root, '.lexmill-headers', commit, 'm.gguf'), length)
    t.is((await load({ revision: commit, file: 'm.gguf' })).vocabSize, vocabSize)
  }
})

test('with a token that has expired, the cached copy is used, and the user is told', async (t) => {
  const { ids } = await setUp(t)
  await t.throwsAsync(ids({ token: 'hf_expired' }), failure('ERR_HUB', /access was refused/))
  await ids()
  const warnings = await warningsOf(async () => t.deepEqual(await ids({ token: 'hf_expired' }), TIDE))
  t.regex(warnings.join(), /^LEXMILL_HUB: .*check that the token is valid.*The cached copy is used/)
  t.notRegex(warnings.join(), /hf_expired/)
})

test('variables in the paths of the environment are expanded, as in Python', async (t) => {
  const { hub } = await setUp(t)
  for (const [given, expected] of [
    [{ HF_HUB_CACHE: '$SCR/hf' }, 'hf'],
    [{ HF_HOME: '${SCR}/home' }, 'home/hub'],
    [{ HF_HUB_CACHE: '~/$NOT_SET/hf' }, '$NOT_SET/hf'],
  ]) {
    const folder = tempFolder(t)
    const env = { HF_HUB_CACHE: '', HF_HUB_OFFLINE: '', SCR: folder, HOME: folder, ...given }
    await evaluate(`return Tokenizer.fromHub('${REPO}', { endpoint: '${hub.url}', token: false })`, {
      env,
      cwd: tempFolder(t),
    })
    t.deepEqual(readdirSync(join(folder, expected)), ['models--acme--tiny'])
  }
})

test('an upload tells of older files that would win over it', async (t) => {
  const { hub, options } = await setUp(t, {}, { ...FILES, 'chat_template.jinja': '{{ 1 }}' })
  const push = (repo) =>
    Tokenizer.fromFile(fixture('bpe.json')).pushToHub(repo, { endpoint: options.endpoint, token: hub.token })
  t.regex(
    (await warningsOf(() => push(REPO))).join(),
    /acme\/tiny still has chat_template\.jinja, which fromHub prefers/,
  )
  t.deepEqual(await warningsOf(() => push('acme/new')), [])
})

pythonTest.serial("huggingface_hub's scan accepts the cache wherever a download is killed, and after it", async (t) => {
  const folders = []
  for (const files of [FILES, { 'm.gguf': GGUF }]) {
    const { options } = await setUp(t, { mirror: files === FILES }, files)
    // Each file that is known to be absent is a step, and a few of those are enough.
    for (let step = 0, status = null; status === null; step += step > 1 && step < 22 && files === FILES ? 20 : 1) {
      folders.push(tempFolder(t))
      const program = `const fs = require('node:fs')
        const { renameSync } = fs
        let steps = 0
        fs.renameSync = (...args) => (steps++ === ${step} ? process.kill(process.pid, 'SIGKILL') : renameSync(...args))
        require(${JSON.stringify(ENTRY)}).Tokenizer.fromHub('${REPO}', ${JSON.stringify({ ...options, cacheDir: folders.at(-1) })})`
      ;({ status } = await runNode(['-e', program]))
    }
    t.true(existsSync(join(folders.at(-1), 'models--acme--tiny/refs/main')))
  }

  // A ref with no snapshot is what it rejects, and a load mends that.
  const damaged = []
  for (const isMended of [false, true]) {
    const { commit, root, load, options } = await setUp(t)
    mkdirSync(join(root, '.lexmill-headers', commit), { recursive: true })
    mkdirSync(join(root, 'refs'))
    writeFileSync(join(root, '.lexmill-headers', commit, 'm.gguf'), GGUF)
    writeFileSync(join(root, 'refs/main'), commit)
    if (isMended) await load({ offline: true })
    damaged.push(options.cacheDir)
  }
  const [[rejected, ...others]] = ask([{ library: 'scan_cache', folders: [...damaged, ...folders] }])
  t.deepEqual([rejected.length, others.flat()], [1, []])
})
