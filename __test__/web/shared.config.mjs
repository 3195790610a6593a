// The addon's tests that also run on the WebAssembly engine.

import own from './own.config.mjs'

const SHARED = process.env.S.split(' ')

export default {
  ...own,
  files: SHARED.map((name) => `__test__/${name}.test.ts`),
  require: [...own.require, './__test__/web/in-place-of-the-addon.ts'],
}
