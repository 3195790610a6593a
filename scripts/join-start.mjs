// Runs after tsc. Joins the modules that `require('lexmill')` always loads into dist/start.js, since finding and opening
// a file costs Node more than running what is in it. Each keeps its own scope and exports, and still loads when asked for.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { posix } from 'node:path'
import { fileURLToPath } from 'node:url'

const dist = fileURLToPath(new URL('../dist/', import.meta.url))
const [ENTRY, START] = ['index.js', 'start.js']
/** What tsc makes of an `import`. A module that loads on first use is required inside a function, and does not match. */
const IMPORT = /^(?:(?:const|var) \w+ = (?:__import\w+\()?)?require\("(\.[^"]+)"\)/gm
const REQUIRE = /\brequire\((["'])(\.[^"']+)\1\)/g

/** @param {string} name */
const read = (name) => readFileSync(dist + name, 'utf8')

/** @type {(from: string, request: string) => string} */
const resolved = (from, request) => posix.join(posix.dirname(from), request)

/** @type {(from: string, name: string) => string} */
const requiring = (from, name) =>
  `require('${posix.relative(`/dist/${posix.dirname(from)}`, `/dist/${name}`).replace(/^(?!\.)/, './')}')`

const joined = new Set([ENTRY])
for (const name of joined) {
  for (const [, request = ''] of read(name).matchAll(IMPORT)) joined.add(resolved(name, request))
}
if (joined.size === 1) throw new Error('dist is not as tsc writes it: run npm run build:js')
// Node reads this one's text for the names that `import` can take.
joined.delete(ENTRY)

/** @type {(from: string, name: string) => string} */
const loading = (from, name) =>
  joined.has(name) ? `${from === START ? 'load' : requiring(from, START)}('${name}')` : requiring(from, name)

/**
 * A module's code, as it must be in the file `place`.
 * @type {(name: string, place: string) => string}
 */
const placed = (name, place) => read(name).replace(REQUIRE, (_, __, request) => loading(place, resolved(name, request)))

// The brackets tell V8 to compile a function at once, and not to read it twice.
const modules = [...joined].map((name) => `'${name}': (function (exports) {\n${placed(name, START)}}),\n`)
writeFileSync(
  dist + START,
  `'use strict'
const modules = {\n${modules.join('')}}
const loaded = new Map()
function load(name) {
  if (!loaded.has(name)) {
    try {
      modules[name](loaded.set(name, {}).get(name))
    } catch (error) {
      loaded.delete(name)
      throw error
    }
  }
  return loaded.get(name)
}
module.exports = load
`,
)
for (const path of readdirSync(dist, { recursive: true, encoding: 'utf8' })) {
  const name = path.replaceAll('\\', '/')
  if (name === START || !name.endsWith('.js')) continue
  writeFileSync(dist + name, joined.has(name) ? `module.exports = ${loading(name, name)}\n` : placed(name, name))
}
