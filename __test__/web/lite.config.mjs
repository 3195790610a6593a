// Those of the addon's tests that use the built-ins or rank files, on the small engine.

import shared from './shared.config.mjs'

const FILES = [
  'api/buffer-ownership',
  'budgets/truncate-and-chunk',
  'decode/*',
  'detailed/offsets',
  'encode/built-ins-*',
  'encode/options',
  'formats/rank-files',
]

export default {
  ...shared,
  files: FILES.map((name) => `__test__/${name}.test.ts`),
  environmentVariables: { LEXMILL_WEB_ENGINE: 'lite.wasm' },
}
