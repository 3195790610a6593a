// `lexmill/web` in a Cloudflare Worker, which may not compile WebAssembly itself. It imports no vocabulary, since every
// module that might be imported counts towards a Worker's size.

import compiled from './engine.wasm'
import { start } from '../connect.js'

start(compiled)

export * from '../full.js'
