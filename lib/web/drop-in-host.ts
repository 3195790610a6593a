// Connects the drop-ins to the WebAssembly engine. The web build puts this in the place of lib/compat/connect.ts.

import './connect.js'

import type { DropInHost } from '../core/drop-in-host.js'
import { type BuiltIn, FILES, hasPart } from './parts.js'

export const DROP_IN_HOST: DropInHost = {
  // A host that may not compile has started its engine on import. For the others, entries/lite-at-first-use.ts sets this.
  start: () => {},
  hasVocabulary: (name) => hasPart(FILES[name as BuiltIn]),
  // The web's own digest is async, so ranks from elsewhere are parsed.
  sha256: () => undefined,
  isLite: true,
}
