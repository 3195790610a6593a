// `lexmill/web`.

import { startOnDemand } from '../on-demand.js'
import { findWith } from '../parts.js'

startOnDemand()
findWith({ engine: () => import('./engine.js') })

export * from '../full.js'
