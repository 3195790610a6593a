// Loaded before each test file. It puts the WebAssembly engine where the addon would be, so that the addon's own tests
// run on it, with their files read from the disk as usual. What they save or train is still the addon's work, and so is
// what the small engine refuses as the full one's.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { isExternal } from 'node:util/types'

import addon from '../../index.js'
import { bindingOf } from '../../lib/web/engine/binding.ts'
import { Handle } from '../../lib/web/engine/handle.ts'
import { FILES, provide } from '../../lib/web/parts.ts'
import { vocabularyText } from '../../scripts/web/vocabulary-text.ts'

const built = (name) => readFileSync(join(__dirname, '../../dist/web', name))

for (const part of new Set(Object.values(FILES)))
  provide(part, vocabularyText(readFileSync(join(__dirname, `../../vocab/${part}.lexmill.gz`))))
const { saveAsync: _, ...web } = bindingOf(new WebAssembly.Module(built(process.env.LEXMILL_WEB_ENGINE)))

/** For each of the engine's handles, the call that makes the same in the addon. */
const twins = new WeakMap()
const inAddon = (name, args) => addon[name](...args.map((one) => twins.get(one)?.() ?? one))

const routed =
  (name) =>
  (...args) => {
    if (!(name in web) || isExternal(args[0])) return inAddon(name, args)
    if (name === 'takeIds') addon.takeIds(...args)
    const remember = (result) => {
      const handle = Array.isArray(result) ? result[0] : result
      if (handle instanceof Handle) twins.set(handle, () => [inAddon(name.replace('Async', ''), args)].flat()[0])
      return result
    }
    const passOn = (error) => {
      if (error.code !== 'ERR_NEEDS_FULL_ENGINE' || process.env.LEXMILL_WEB_ENGINE !== 'lite.wasm') throw error
      return inAddon(name, args)
    }
    try {
      const result = web[name](...args)
      return result instanceof Promise ? result.then(remember, passOn) : remember(result)
    } catch (error) {
      return passOn(error)
    }
  }

require.cache[require.resolve('../../index.js')].exports = Object.fromEntries(
  Object.keys(addon).map((name) => [name, routed(name)]),
)
