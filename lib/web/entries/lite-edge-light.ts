// `lexmill/web/lite` on Vercel's edge runtime. See edge-light.ts.

import compiled from './lite.wasm?module'
import { start } from '../connect.js'

start(compiled, 'lite')

export * from '../lite.js'
