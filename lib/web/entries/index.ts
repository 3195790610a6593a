// `lexmill/web`.

import { findFile } from '../compile.js'
import { startOnDemand } from '../on-demand.js'
import { findWith } from '../parts.js'

startOnDemand()
findFile('full', () => new URL('./engine.wasm', import.meta.url))
findWith({ engine: () => import('./engine.js') })

export * from '../full.js'
