// `lexmill/web/lite`.

import { startOnDemand } from '../on-demand.js'
import { findWith } from '../parts.js'

startOnDemand()
findWith({ 'lite-engine': () => import('./lite-engine.js') })

export * from '../lite.js'
