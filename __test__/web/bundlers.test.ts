// What each bundler makes of the released packages runs in Chromium, and in workerd.

import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { extname, join } from 'node:path'
import { brotliCompressSync } from 'node:zlib'

import test from 'ava'
import { build } from 'esbuild'

import { ROOT } from '../support/child.ts'
import { launchChromium } from '../../scripts/web/testers.ts'
import { project, serve } from './support.ts'

const HELLO = '13225,11,2375'
const PAGE = {
  'index.html':
    '<!doctype html><link rel="icon" href="data:,"><input><output></output><script type="module" src="./main.js"></script>',
  'main.js': `const [input, output] = document.querySelectorAll('input, output')
    import('lexmill/web').then(({ load }) => load('o200k_base')).then(
      (tokenizer) => {
        input.oninput = async () => (output.value = (await tokenizer.encodeBatch(Array(50_000).fill(input.value))).at(-1).join())
        output.value = 'ready'
      },
      ({ code, message }) => (output.value = code + ' ' + message),
    )`,
}

let browser
test.before(async () => (browser = await launchChromium()))
test.after.always(() => browser?.close())

/** The ids of a typed text, or what went wrong. */
async function outcomeAt(url, page?) {
  page ??= await browser.newPage()
  page.setDefaultTimeout(120_000)
  await page.goto(url)
  const first = await page.locator('output:not(:empty)').textContent()
  if (first !== 'ready') return first
  await page.fill('input', 'Hello, world')
  return page.locator('output', { hasNotText: 'ready' }).textContent()
}

const BUNDLERS = {
  async Vite(root) {
    await (await import('vite')).build({ root, configFile: false, logLevel: 'error' })
  },
  async webpack(context) {
    const stats = await new Promise((resolve, reject) =>
      require('webpack')(
        { context, entry: './main.js', mode: 'production', output: { path: join(context, 'dist'), publicPath: '/' } },
        (error, result) => (error ? reject(error) : resolve(result)),
      ),
    )
    if (stats.hasErrors()) throw new Error(stats.toString())
    writeFileSync(join(context, 'dist/index.html'), PAGE['index.html'])
  },
  async esbuild(folder) {
    await build({
      entryPoints: [join(folder, 'main.js')],
      outdir: join(folder, 'dist'),
      bundle: true,
      splitting: true,
      format: 'esm',
    })
    writeFileSync(join(folder, 'dist/index.html'), PAGE['index.html'])
  },
}

for (const [name, bundle] of Object.entries(BUNDLERS)) {
  test.serial(
    `${name}: a page fetches the one vocabulary that it uses, and names the fix if that is lost`,
    async (t) => {
      const folder = project(t, PAGE)
      await bundle(folder)
      const { url, requests } = await serve(t, join(folder, 'dist'))
      t.is(await outcomeAt(url), HELLO)
      const sizeOf = (path) => statSync(join(folder, 'dist', path), { throwIfNoEntry: false })?.size ?? 0
      const takeLargeRequests = () =>
        requests
          .splice(0)
          .filter((path) => sizeOf(path) > 500e3)
          .sort((a, b) => sizeOf(b) - sizeOf(a))
      let [engine, vocabulary, ...others] = takeLargeRequests()
      t.deepEqual(others, [])
      // esbuild copies no file, and so its page has the engine's module from the start.
      t.is(engine.endsWith('.wasm'), name !== 'esbuild')
      if (engine.endsWith('.wasm')) {
        rmSync(join(folder, 'dist', engine))
        t.is(await outcomeAt(url), HELLO)
        engine = takeLargeRequests()[0]
      }
      rmSync(join(folder, 'dist', vocabulary))
      t.regex(await outcomeAt(url), /^ERR_FILE lexmill's o200k_base .*deployed/)
      rmSync(join(folder, 'dist', engine))
      t.regex(await outcomeAt(url), /could not be imported.*deployed/)
    },
  )
}

test.serial("an engine.wasm beside the bundle is used only if it is this build's", async (t) => {
  const folder = project(t, PAGE)
  await BUNDLERS.esbuild(folder)
  const own = readFileSync(join(ROOT, 'dist/web/engine.wasm'))
  const cases = [
    [own, 'application/wasm', false],
    [own, 'application/octet-stream', false],
    [own.subarray(0, 1 << 20), 'application/wasm', true],
    [readFileSync(join(ROOT, 'dist/web/lite.wasm')), 'application/wasm', true],
    [PAGE['index.html'], 'text/html', true],
  ]
  for (const [body, type, needsModule] of cases) {
    const { url, requests } = await serve(
      t,
      join(folder, 'dist'),
      (request, response) =>
        request.url === '/engine.wasm' && response.writeHead(200, { 'content-type': type }).end(body),
    )
    t.is(await outcomeAt(url), HELLO)
    t.is(
      requests.some((path) => /engine-\w+\.js$/.test(path)),
      needsModule,
    )
  }
})

test.serial(
  'a page that counts with lexmill/web/lite and o200k_base downloads at most 1,060 KB with brotli',
  async (t) => {
    const folder = project(t, { ...PAGE, 'main.js': PAGE['main.js'].replace('lexmill/web', 'lexmill/web/lite') })
    await BUNDLERS.Vite(folder)
    const { url } = await serve(t, join(folder, 'dist'), ({ url: path }, response) => {
      const type = { '.js': 'text/javascript', '.wasm': 'application/wasm' }[extname(path)]
      if (type === undefined) return false
      const bytes = brotliCompressSync(readFileSync(join(folder, 'dist', path)))
      return response.writeHead(200, { 'content-type': type, 'content-encoding': 'br' }).end(bytes)
    })
    const page = await browser.newPage()
    t.is(await outcomeAt(url, page), HELLO)
    const sizes = await page.evaluate(() => performance.getEntries().map((entry) => entry.transferSize ?? 0))
    const total = sizes.reduce((sum, size) => sum + size)
    t.log(`${total} bytes with their headers: ${sizes.filter(Boolean).join(', ')}`)
    // The vocabulary alone is more than the lower bound, so that one shows that it was measured.
    t.true(total > 600e3 && total <= 1060e3)
  },
)

test.serial("Vite's development server", async (t) => {
  const settings = {
    root: project(t, PAGE),
    configFile: false,
    logLevel: 'error',
    server: { host: '127.0.0.1', port: 0 },
  }
  const server = await (await (await import('vite')).createServer(settings)).listen()
  t.teardown(() => server.close())
  t.is(await outcomeAt(server.resolvedUrls.local[0]), HELLO)
})

test.serial('a policy that forbids WebAssembly is named', async (t) => {
  const folder = project(t, PAGE)
  await BUNDLERS.esbuild(folder)
  const { url } = await serve(
    t,
    join(folder, 'dist'),
    (_, response) => void response.setHeader('content-security-policy', "script-src 'self'"),
  )
  t.regex(await outcomeAt(url), /^ERR_NO_BINARY .*'wasm-unsafe-eval' in its script-src/)
})

test.serial('the example Worker, as Wrangler bundles it, counts in workerd', async (t) => {
  const example = (name) => [name, readFileSync(join(ROOT, 'examples/worker', name))]
  const cwd = project(t, Object.fromEntries(['worker.ts', 'wrangler.json'].map(example)))
  const env = { ...process.env, WRANGLER_SEND_METRICS: 'false', WRANGLER_HIDE_BANNER: 'true', XDG_CONFIG_HOME: cwd }
  execFileSync(process.execPath, [require.resolve('wrangler'), 'deploy', '--dry-run', '--outdir=out'], { cwd, env })
  const paths = ['worker.js', readdirSync(join(cwd, 'out')).find((name) => name.endsWith('.wasm'))].map((name) =>
    join(cwd, 'out', name),
  )
  t.log(`${paths.reduce((sum, path) => sum + statSync(path).size, 0)} bytes`)
  t.regex(paths[1], /lite\.wasm$/)

  const modules = paths.map((path) => ({ path, type: path.endsWith('.js') ? 'ESModule' : 'CompiledWasm' }))
  const compatibilityDate = JSON.parse(example('wrangler.json')[1]).compatibility_date
  const { Miniflare } = require('miniflare')
  const start = performance.now()
  const worker = new Miniflare({
    modules,
    modulesRoot: join(cwd, 'out'),
    compatibilityDate,
    cf: false,
    host: '127.0.0.1',
  })
  t.teardown(() => worker.dispose())
  const ask = async (path) =>
    (await worker.dispatchFetch(`http://localhost${path}`, { method: 'POST', body: 'Hello, world' })).json()
  t.deepEqual(await ask('/'), { tokens: 3 })
  t.log(`${Math.round(performance.now() - start)} ms from starting workerd to the first count`)
  t.regex((await ask('/?model=gpt-4')).error, /add import 'lexmill\/web\/cl100k_base'/)
})
