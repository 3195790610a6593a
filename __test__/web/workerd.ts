// Runs a Worker in workerd, bundled with Wrangler's conditions. Wrangler itself takes seconds to start.

import { readdirSync } from 'node:fs'
import { join } from 'node:path'

import { build } from 'esbuild'

import { tempFolder } from '../support/data.ts'

/** The JSON that the Worker answers. `program` imports packages as a file in `folder` would. */
export async function inWorkerd(t, folder, program, compatibilityDate = '2026-04-01') {
  const out = tempFolder(t)
  await build({
    stdin: { contents: program, resolveDir: folder },
    outfile: join(out, 'worker.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd', 'worker', 'browser'],
    loader: { '.wasm': 'copy' },
  })
  const engines = readdirSync(out).filter((name) => name.endsWith('.wasm'))
  const modules = [
    { type: 'ESModule', path: join(out, 'worker.js') },
    ...engines.map((name) => ({ type: 'CompiledWasm', path: join(out, name) })),
  ]
  const { Miniflare } = require('miniflare')
  const worker = new Miniflare({ modules, modulesRoot: out, compatibilityDate, cf: false, host: '127.0.0.1' })
  t.teardown(() => worker.dispose())
  return (await worker.dispatchFetch('http://localhost/')).json()
}
