// A Next.js app with no settings, built by each of its bundlers. Its edge routes run in Next's own copy of Vercel's runtime.

import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'

import { write } from './host-projects'
import { run, step } from './projects'

export const NEXT = ['next@16.5.3', 'react@19', 'react-dom@19']

const ENV = { NEXT_TELEMETRY_DISABLED: '1' }
const BIN = 'node_modules/next/dist/bin/next'
/** tiktoken's ids for 'Hello, world' in o200k_base. */
const HELLO = [13225, 11, 2375]

const LANGCHAIN = "import { outcome } from '../../../langchain.mjs'"

/** Each is a module with an `outcome`. */
const OTHERS = {
  'drop-ins': `import { encode } from 'gpt-tokenizer'
    import ranks from 'js-tiktoken/ranks/o200k_base'
    import { Tiktoken } from 'lexmill/tiktoken/lite'
    const outcome = () => [encode('Hello, world'), new Tiktoken(ranks).encode('Hello, world')]`,
  // As tiktoken's users start it on the edge.
  tiktoken: `import wasm from 'tiktoken/lite/tiktoken_bg.wasm?module'
    import model from 'tiktoken/encoders/o200k_base'
    import { init, Tiktoken } from 'tiktoken/lite/init'
    async function outcome() {
      await init((imports) => WebAssembly.instantiate(wasm, imports))
      return [[...new Tiktoken(model.bpe_ranks, model.special_tokens, model.pat_str).encode('Hello, world')]]
    }`,
  commonjs: "import outcome from '../../../requires.cjs'",
  web: `import { load } from 'lexmill/web'
    import 'lexmill/web/o200k_base'
    const outcome = async () => [(await load('gpt-4o')).withRules(['email']).encodeToArray('Hello, world')]`,
  lite: `import { load } from 'lexmill/web/lite'
    import 'lexmill/web/o200k_base'
    const outcome = async () => [(await load('gpt-4o')).encodeToArray('Hello, world')]`,
}

const ROUTES: [runtime: string, name: string, code: string][] = [
  ['nodejs', 'langchain', LANGCHAIN],
  ['edge', 'langchain', LANGCHAIN],
  ['nodejs', 'drop-ins', OTHERS['drop-ins']],
  ...Object.entries(OTHERS).map(([name, code]): [string, string, string] => ['edge', name, code]),
]

const route = (runtime: string, code: string): string => `${code}
  export const runtime = '${runtime}'
  export const dynamic = 'force-dynamic'
  export const GET = async () => Response.json(await outcome())\n`

const FILES = {
  'requires.cjs': `const { Tiktoken } = require('js-tiktoken/lite')
    const ranks = require('js-tiktoken/ranks/o200k_base')
    module.exports = () => [new Tiktoken(ranks).encode('Hello, world')]\n`,
  'app/layout.js': 'export default function Layout({ children }) { return <html><body>{children}</body></html> }\n',
  // This is bundled for the server too, which renders it first.
  'app/page.js': `'use client'
    import { getEncoding } from 'js-tiktoken'
    export default function Page() { return <output>{getEncoding('o200k_base').encode('Hello, world').join()}</output> }\n`,
}

async function whileServing(folder: string, use: (url: string) => Promise<void>): Promise<void> {
  const server = spawn(process.execPath, [BIN, 'start', '--hostname=127.0.0.1', '--port=0'], {
    cwd: folder,
    env: { ...process.env, ...ENV },
    stdio: ['ignore', 'pipe', 2],
  })
  const ended = once(server, 'exit')
  try {
    const announced = new Promise((resolve) => {
      server.stdout!.on('data', (line) => /http:\/\/127[\d.:]+/.exec(`${line}`)?.forEach(resolve))
    })
    const url = await Promise.race([announced, ended])
    assert(typeof url === 'string', 'Next.js did not start')
    await use(url)
  } finally {
    server.kill()
    await ended
  }
}

async function checkRoutes(url: string, title: string, expected: object): Promise<void> {
  for (const [runtime, name] of ROUTES) {
    const response = await fetch(`${url}/${runtime}/${name}`)
    assert(response.ok, `${title}: /${runtime}/${name} answered ${response.status}`)
    const found = (await response.json()) as unknown[]
    step(`${title}: ${name} in ${runtime === 'edge' ? 'an edge' : 'a Node'} route`, () =>
      assert.deepEqual(found, name === 'langchain' ? expected : [HELLO, ...found.slice(1).map(() => HELLO)]),
    )
  }
  const page = await (await fetch(url)).text()
  step(`${title}: a client component`, () => assert(page.includes(`<output>${HELLO}</output>`)))
}

export async function next(folder: string, expected: object): Promise<void> {
  write(folder, FILES)
  for (const [runtime, name, code] of ROUTES)
    write(folder, { [`app/${runtime}/${name}/route.js`]: route(runtime, code) })
  for (const bundler of ['turbopack', 'webpack']) {
    run(folder, ['node', BIN, 'build', `--${bundler}`], ENV)
    await whileServing(folder, (url) => checkRoutes(url, `Next.js with ${bundler}`, expected))
  }

  const hasAddon = "process.report.getReport().sharedObjects.some((path) => path.includes('lexmill.'))"
  write(folder, {
    'next.config.mjs': "export default { serverExternalPackages: ['lexmill'] }\n",
    'app/nodejs/addon/route.js': route('nodejs', `import 'js-tiktoken'\nconst outcome = () => ${hasAddon}`),
  })
  run(folder, ['node', BIN, 'build'], ENV)
  await whileServing(folder, async (url) => {
    await checkRoutes(url, 'Next.js with serverExternalPackages', expected)
    const answer: unknown = await (await fetch(`${url}/nodejs/addon`)).json()
    step('and then its Node routes are on the addon', () => assert.equal(answer, true))
  })
}
