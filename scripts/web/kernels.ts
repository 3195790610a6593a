// `npm run check:web-kernels`: runs the Rust tests, which hold each kernel to its plain twin, as WebAssembly in Node.

import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'

import { rustFor } from '../platforms/toolchain'
import { output } from '../tools'
import { FLAGS, TARGET } from './engine'

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object
  Instance: new (module: object, imports: object) => { exports: { main(count: number, args: number): number } }
}

const env = { ...rustFor('web-tests', TARGET, 'panic_abort,test'), CARGO_ENCODED_RUSTFLAGS: FLAGS.join('\x1f') }
const flags = '--locked --lib --no-run --no-default-features --message-format=json-render-diagnostics'.split(' ')
const messages = output(['cargo', 'test', '--target', TARGET, ...flags], { env, stdio: ['ignore', 'pipe', 2] })
const program = readFileSync(JSON.parse(/"executable":("[^"]*")/.exec(messages)![1]!) as string)

// A test that fails is a trap, and its name is in the stack.
Error.stackTraceLimit = 50
let hasFinished = false
const imports = { env: { finished: () => (hasFinished = true) } }
assert.equal(new WebAssembly.Instance(new WebAssembly.Module(program), imports).exports.main(0, 0), 0)
assert(hasFinished, 'the last test has not run')
console.log('ok  the kernels against their twins, as WebAssembly')
