// `lexmill/web`.

import { preferFile } from '../compile.js'
import { compileEngineFile } from '../engine-file.js'
import { startOnDemand } from '../on-demand.js'
import { findWith } from '../parts.js'

startOnDemand()
preferFile('full', compileEngineFile)
findWith({ engine: () => import('./engine.js') })

export * from '../full.js'
