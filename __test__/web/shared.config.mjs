// The addon's tests that also run on the WebAssembly engine.

import own from './own.config.mjs'

const SHARED = `recorded models gguf folders newer-files rank-file sentencepiece tokenmonster formats random-text
  encode arguments decode stream-decode offsets budgets chunks chat chat-guard chat-masks rules ownership`.split(/\s+/)

export default {
  ...own,
  serial: false,
  // One match is limited on the web, as docs/web.md says.
  match: ['!the ready rules take runs of a megabyte'],
  files: SHARED.map((name) => `__test__/${name}.test.ts`),
  require: [...own.require, './__test__/web/in-place-of-the-addon.ts'],
}
