// Has the drop-ins compile the small engine when they first need it. Their modules import the engine's text beside this.

import { startLiteSync } from '../compile.js'
import { DROP_IN_HOST } from '../drop-in-host.js'

DROP_IN_HOST.start = startLiteSync
