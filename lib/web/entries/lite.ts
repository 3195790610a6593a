// `lexmill/web/lite`.

import { findFile } from '../compile.js'
import { startOnDemand } from '../on-demand.js'
import { findWith } from '../parts.js'

startOnDemand()
findFile('lite', () => new URL('./lite.wasm', import.meta.url))
findWith({ 'lite-engine': () => import('./lite-engine.js') })

export * from '../lite.js'
