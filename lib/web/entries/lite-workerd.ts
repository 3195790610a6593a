// `lexmill/web/lite` in a Cloudflare Worker. See workerd.ts.

import compiled from './lite.wasm'
import { start } from '../connect.js'

start(compiled, 'lite')

export * from '../lite.js'
