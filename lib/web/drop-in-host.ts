// Connects the drop-ins to the WebAssembly engine. The web build puts this in the place of lib/compat/connect.ts.

import './connect.js'

import type { DropInHost } from '../core/drop-in-host.js'
import { type BuiltIn, FILES, textOfPart } from './parts.js'

function hasVocabulary(name: string): boolean {
  try {
    return textOfPart(FILES[name as BuiltIn]) !== ''
  } catch {
    return false
  }
}

export const DROP_IN_HOST: DropInHost = {
  // A host that may not compile has started its engine on import. For the others, entries/lite-at-first-use.ts sets this.
  start: () => {},
  hasVocabulary,
  // The web's own digest is async, so ranks from elsewhere are parsed.
  sha256: () => undefined,
  isLite: true,
}
