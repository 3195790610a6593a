// A whole release, of the binaries that lie in the project's root, to a registry on this machine.

import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'

import { ROOT } from '../tools'
import { attempt, PATH, run, step, tool, TSX, use, WORK } from './projects'
import { publish } from './publishing'

const MOST_PACKED_BYTES = 20e6
const TARBALLS = join(WORK, 'tarballs')
const MANIFEST = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')) as { version: string; exports: object }
const VERSION = MANIFEST.version
/** The web's subpaths that are spelled out in `exports`, such as `web` and `web/lite`. */
const WEB = Object.keys(MANIFEST.exports).flatMap((key) => /^\.\/(web\b[^*]*)$/.exec(key)?.[1] ?? [])

interface Urls {
  registry: string
  licenses: string
  identity: string
}

function bundles(folder: string): void {
  const esbuild = (out: string, external: string): string =>
    run(folder, [
      tool('esbuild'),
      'program.cjs',
      '--bundle',
      '--platform=node',
      `--external:${external}`,
      `--outfile=${out}`,
    ])
  step('an esbuild bundle', () => {
    esbuild('out/esbuild.cjs', 'lexmill')
    assert.equal(run(folder, ['node', 'out/esbuild.cjs']), 'ok')
  })
  step('a webpack bundle', () => {
    const externals = { lexmill: 'commonjs lexmill', 'lexmill/tiktoken': 'commonjs lexmill/tiktoken' }
    const config = { mode: 'production', target: 'node', entry: './program.cjs', externals }
    writeFileSync(join(folder, 'webpack.config.cjs'), `module.exports = ${JSON.stringify(config)}`)
    run(folder, [tool('webpack')])
    assert.equal(run(folder, ['node', 'dist/main.js']), 'ok')
  })
  step('a bundle that has lost the binary names the fix', () => {
    esbuild(join(WORK, 'alone.cjs'), '@lexmill/*')
    assert.match(attempt(WORK, ['node', 'alone.cjs']).all, /mark "lexmill" as external[^]*ERR_NO_BINARY/)
  })
}

/** It serves the registry and the stand-ins from a process of its own, since this one waits for its commands. */
async function serve(): Promise<Urls & { stop: () => void }> {
  const upstream = run(ROOT, ['npm', 'config', 'get', 'registry'])
  const server = spawn(process.execPath, [join(__dirname, 'servers.cjs'), tool('verdaccio'), WORK, upstream], {
    stdio: ['ignore', 'ignore', 2, 'ipc'],
  })
  const [urls] = await Promise.race([once(server, 'message'), once(server, 'exit')])
  assert(typeof urls === 'object', 'the registry did not start')
  return { ...(urls as Urls), stop: () => server.kill() }
}

function packAll(licenses: string): void {
  const platforms = readdirSync(ROOT).flatMap((name) => /^lexmill\.(.*)\.node$/.exec(name)?.[1] ?? [])
  const pack = [...TSX, 'scripts/release/pack.ts', ROOT, TARBALLS]
  step('the release stops if a binary or a licence is missing', () => {
    assert.match(attempt(ROOT, [...pack, 'none'], { RELEASE_LICENSES: licenses }).all, /lacks lexmill\.none\.node/)
    assert.match(attempt(ROOT, [...pack, ...platforms], { RELEASE_LICENSES: `${licenses}/gone` }).all, /answered 404/)
    assert(!existsSync(TARBALLS))
  })
  run(ROOT, [...pack, ...platforms], { RELEASE_LICENSES: licenses })
  const largest = Math.max(...readdirSync(TARBALLS).map((name) => statSync(join(TARBALLS, name)).size))
  step(`${platforms.join(', ')}: the largest is ${(largest / 1e6).toFixed(1)} MB packed`, () =>
    assert(largest < MOST_PACKED_BYTES),
  )
  const main = join(
    TARBALLS,
    readdirSync(TARBALLS).find((name) => /^lexmill-\d/.test(name))!,
  )
  // The drop-ins take the condition `module` as the sign of a bundler, and so have CommonJS under it too. The route
  // `hosts` runs those in each bundler.
  step('publint', () => {
    const { all } = attempt(WORK, [tool('publint'), 'run', '--level=warning', main], { NO_COLOR: '1' })
    const messages = all.split('\n').filter((line) => /^\d+\. /.test(line))
    const isMeant = (line: string): boolean => /\.module\b.* should be ESM, but the code is written in CJS/.test(line)
    assert(messages.some(isMeant), all)
    assert.deepEqual(
      messages.filter((line) => !isMeant(line)),
      [],
    )
  })
  // An ES module's default import of lexmill/gpt-tokenizer is the module, which has the default export's functions.
  // lexmill/web is for `import` alone.
  const exceptions = ['--ignore-rules', 'cjs-only-exports-default', '--exclude-entrypoints', ...WEB]
  step('arethetypeswrong', () => run(WORK, [tool('attw'), main, ...exceptions]))
}

/** With no Rust on the path, and no script allowed to run. */
function install(manager: 'npm' | 'pnpm' | 'yarn', registry: string): string {
  const folder = join(WORK, `release-${manager}`)
  mkdirSync(folder)
  const dependencies = { lexmill: VERSION, 'js-tiktoken': `npm:lexmill-js-tiktoken@${VERSION}` }
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies }))
  const command = {
    npm: ['npm', 'install', '--ignore-scripts', `--registry=${registry}`, `--cache=${folder}/.cache`],
    pnpm: [
      tool('pnpm'),
      'install',
      '--ignore-scripts',
      `--registry=${registry}`,
      `--store-dir=${folder}/.store`,
      `--cache-dir=${folder}/.cache`,
    ],
    yarn: [tool('yarn'), 'install', '--no-immutable'],
  }[manager]
  const yarn = {
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_UNSAFE_HTTP_WHITELIST: '127.0.0.1',
    YARN_GLOBAL_FOLDER: join(folder, '.cache'),
    YARN_ENABLE_SCRIPTS: '0',
    YARN_ENABLE_TELEMETRY: '0',
    YARN_NPM_MINIMAL_AGE_GATE: '0',
  }
  const env = { ...yarn, PATH: PATH.filter((one) => !existsSync(join(one, 'cargo'))).join(delimiter) }
  step(`${manager}: one platform's binary, the licences, the main job and a thin package`, () => {
    run(folder, command, env)
    const files = run(folder, ['find', '.', '-name', '.cache', '-prune', '-o', '-type', 'f', '-print']).split('\n')
    assert.equal(files.filter((path) => path.endsWith('.node')).length, 1)
    assert(files.some((path) => path.endsWith('vocab/licenses/llama3.txt')))
    cpSync(join(__dirname, 'program.cjs'), join(folder, 'program.cjs'))
    const node = manager === 'yarn' ? [tool('yarn'), 'node'] : ['node']
    assert.equal(run(folder, [...node, 'program.cjs'], env), 'ok')
    assert.equal(
      run(folder, [...node, '-p', "require('js-tiktoken').getEncoding('gpt2').encode('Hello').join()"], env),
      '15496',
    )
  })
  return folder
}

function web(folder: string, registry: string): void {
  step('a thin package brings lexmill-web', () => assert(existsSync(join(folder, 'node_modules/lexmill-web'))))
  run(folder, ['npm', 'uninstall', 'js-tiktoken', `--registry=${registry}`, `--cache=${folder}/.cache`])
  const programs = { 'lexmill/web': 'web.mjs', 'lexmill/web/lite': 'lite.mjs' }
  for (const [subpath, file] of Object.entries(programs)) {
    const program = `import { load } from '${subpath}'\nconsole.log((await load('gpt-4o')).encode('Hello').join())\n`
    writeFileSync(join(folder, file), program)
    step(`${subpath} names its package, which is not installed unasked`, () =>
      assert.match(attempt(folder, ['node', file]).all, /Cannot find package 'lexmill-web'/),
    )
  }
  run(folder, ['npm', 'install', `lexmill-web@${VERSION}`, `--registry=${registry}`, `--cache=${folder}/.cache`])
  for (const [name, runtime] of Object.entries({ Node: ['node'], Bun: [tool('bun')], Deno: [tool('deno'), 'run'] })) {
    for (const [subpath, file] of Object.entries(programs)) {
      step(`${subpath} in ${name}`, () =>
        assert.equal(run(folder, [...runtime, file], { DENO_NO_UPDATE_CHECK: '1' }), '13225'),
      )
    }
  }
}

export async function release(): Promise<void> {
  const { registry, licenses, identity, stop } = await serve()
  try {
    packAll(licenses)
    publish(TARBALLS, registry, identity)
    const [folder] = (['npm', 'pnpm', 'yarn'] as const).map((manager) => install(manager, registry)) as [string]
    step('no package has an install script', () =>
      assert.doesNotMatch(readFileSync(join(folder, 'package-lock.json'), 'utf8'), /hasInstallScript/),
    )
    use('release', folder)
    bundles(folder)
    step('Bun', () => assert.equal(run(folder, [tool('bun'), 'program.cjs']), 'ok'))
    step('Deno', () =>
      assert.equal(run(folder, [tool('deno'), 'run', '-A', 'program.cjs'], { DENO_NO_UPDATE_CHECK: '1' }), 'ok'),
    )
    web(folder, registry)
    step('a missing platform package names the fix', () => {
      rmSync(join(folder, 'node_modules', '@lexmill'), { recursive: true })
      assert.match(attempt(folder, ['node', 'program.cjs']).all, /optional dependencies.*@lexmill[^]*ERR_NO_BINARY/)
    })
  } finally {
    stop()
  }
}
