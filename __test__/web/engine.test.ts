// The engine and the JavaScript around it fit together, and the web's names stay as they were released.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'
import fc from 'fast-check'

import { fromText, toText } from '../../lib/web/engine/as-text.ts'
import { copies } from '../../lib/web/engine/copies.ts'
import { Instance } from '../../lib/web/engine/instance.ts'
import { nodeApi } from '../../lib/web/engine/node-api.ts'
import { Scope } from '../../lib/web/engine/scope.ts'
import released from '../fixtures/released-names-2.json'
import { ROOT, runNode } from '../support/child.ts'

const ENGINE = readFileSync(join(ROOT, 'dist/web/engine.wasm'))

const LITE = readFileSync(join(ROOT, 'dist/web/lite.wasm'))

test("each of the engines' imports is answered", (t) => {
  const imported = [ENGINE, LITE]
    .flatMap((engine) => WebAssembly.Module.imports(new WebAssembly.Module(engine)))
    .map(({ module, name }) => `${module}.${name}`)
  const answered = Object.keys({ ...copies(new Scope()), ...nodeApi(new Scope(), {}) }).map((name) => `env.${name}`)
  const lacking = imported.filter((name) => !answered.includes(name))
  // Another version of Rust may optimize away an import that is only there to fail.
  const unused = answered.filter((name) => !imported.includes(name) && !name.startsWith('env.napi_'))
  t.deepEqual({ lacking, unused }, { lacking: [], unused: [] })
})

test('an engine with an import that has no answer does not start', (t) => {
  const changed = Buffer.from(ENGINE.toString('latin1').replace('napi_create_double', 'napi_create_bigint'), 'latin1')
  t.throws(() => new Instance(new WebAssembly.Module(changed)), { name: 'LinkError', message: /napi_create_bigint/ })
})

test('any bytes come back from their text, which no bundler has to escape', (t) => {
  const every = Array.from({ length: 256 }, (_, byte) => byte)
  const property = fc.property(fc.uint8Array({ maxLength: 600 }), fc.boolean(), (some, withEvery) => {
    const bytes = Uint8Array.from([...some, ...(withEvery ? every : [])])
    t.regex(toText(bytes), /^(?:(?!["'`\\$<])[ -~])*$/)
    t.deepEqual([...fromText(toText(bytes))], [...bytes])
  })
  fc.assert(property, { seed: 1, numRuns: 50 })
})

test('every released export is still there', async (t) => {
  const program = `console.log(Object.keys(await import('lexmill/web')).join(' '))`
  const { stdout } = await runNode(['--input-type=module', '-e', program])
  const now = stdout.trim().split(' ')
  t.deepEqual(
    released['lexmill/web'].split(' ').filter((name) => !now.includes(name)),
    [],
  )
})
