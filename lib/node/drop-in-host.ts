// Connects the drop-ins to the addon, which has every vocabulary and is ready once it is loaded.

import './connect.js'

import type { DropInHost } from '../core/drop-in-host.js'

// Only ranks that come from elsewhere are hashed, so this loads on first use.
const crypto = (): typeof import('node:crypto') => require('node:crypto')

export const DROP_IN_HOST: DropInHost = {
  start: () => {},
  hasVocabulary: () => true,
  sha256: (text) => crypto().createHash('sha256').update(text).digest('hex'),
  isLite: false,
}
