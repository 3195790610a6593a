// Compiles the engine to WebAssembly.

import { join } from 'node:path'

import { hasLibrary, IS_DEBIAN, rustFor, targetFolder } from '../platforms/toolchain'
import { run } from '../tools'

const TARGET = 'wasm32-unknown-unknown'
const FLAGS = [
  '-Ctarget-feature=+simd128',
  // The table is how JavaScript calls the bindings, and the imports are Node-API's functions.
  '-Clink-arg=--export-table',
  '-Clink-arg=--import-undefined',
  // More than any engine's own stack allows, so that a template's depth is limited by that alone.
  `-Clink-arg=-zstack-size=${4 << 20}`,
]

export const canBuild = (): boolean => hasLibrary(TARGET) || IS_DEBIAN

const ENGINE = join(targetFolder('web'), TARGET, 'web', 'lexmill.wasm')

/** Gives the path of the result. */
export function buildEngine(): string {
  const env = { ...rustFor('web', TARGET, 'panic_abort'), CARGO_ENCODED_RUSTFLAGS: FLAGS.join('\x1f') }
  const features = ['--no-default-features', '--features', 'web']
  run(
    ['cargo', 'rustc', '--locked', '--lib', '--crate-type=cdylib', '--profile=web', '--target', TARGET, ...features],
    { env },
  )
  return ENGINE
}
