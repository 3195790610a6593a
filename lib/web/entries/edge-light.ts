// `lexmill/web` on Vercel's edge runtime. It is as workerd.ts, but a bundler there gives compiled WebAssembly only to an
// import that ends with `?module`.

import compiled from './engine.wasm?module'
import { start } from '../connect.js'

start(compiled)

export * from '../full.js'
