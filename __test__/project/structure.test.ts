// The shape of the source, and the names that programs rely on.

import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'

import test from 'ava'

import * as lexmill from '../../dist/index.js'
import firstNames from '../fixtures/released-names.json'
import secondNames from '../fixtures/released-names-2.json'
import { ROOT, runNode } from '../support/child.ts'
import { tempFolder } from '../support/data.ts'
import { circles, rustImports, typeScriptImports } from '../support/imports.ts'
import { namesOf } from '../support/names.ts'

const read = (...path) => readFileSync(join(ROOT, ...path), 'utf8')
const filesIn = (folder) =>
  readdirSync(join(ROOT, folder), { recursive: true }).filter((path) => /\.(rs|ts)$/.test(path))
const topOf = (path) => path.split(sep)[0].replace(/\.\w+$/, '')

test('every released export, member, type and flag is still there', (t) => {
  const now = namesOf(ROOT)
  // The web's tests have its build, and see to its names.
  const { 'lexmill/web': _, ...inNode } = secondNames
  for (const [where, names] of [firstNames, inNode].flatMap(Object.entries)) {
    t.deepEqual(
      names.split(' ').filter((name) => !now[where].includes(name)),
      [],
      where,
    )
  }
})

test('bundling leaves each class and function its name', (t) => {
  const named = Object.entries(lexmill).filter(([, value]) => typeof value === 'function')
  t.true(named.length > 10)
  t.deepEqual(
    named.map(([, value]) => value.name),
    named.map(([name]) => name),
  )
})

test('a Rust module imports only those that lib.rs lists before it', (t) => {
  const order = read('src/lib.rs').match(/(?<=^(pub )?mod )\w+/gm)
  const upward = filesIn('src')
    .filter((path) => path !== 'lib.rs' && !path.endsWith('tests.rs'))
    .flatMap((path) => {
      const code = read('src', path)
        .split(/#\[cfg\(.*test.*\nmod tests \{/)[0]
        .replaceAll(/\/\/.*/g, '')
      const used = code.match(/(?<=crate::)(\w+|\{)/g) ?? []
      const allowed = order.slice(0, order.indexOf(topOf(path)) + 1)
      return used.filter((name) => !allowed.includes(name)).map((name) => `${path} imports ${name}`)
    })
  t.deepEqual(upward, [])
})

test('in lib/, the core imports nothing else, and each host only the core', (t) => {
  const allowed = {
    core: ['core'],
    node: ['core', 'node'],
    web: ['core', 'web'],
    view: ['core', 'view'],
    compat: ['core', 'node', 'compat'],
  }
  const upward = filesIn('lib').flatMap((path) => {
    const imports = read('lib', path).match(/(?<=(from |import |require\()')\.[^']+/g) ?? []
    const tops = imports.map((name) => topOf(relative('.', join(dirname(path), name)))).filter((top) => top !== '..')
    return tops.filter((top) => allowed[topOf(path)]?.includes(top) === false).map((top) => `${path} imports ${top}`)
  })
  t.deepEqual(upward, [])
})

test('no more than four files import each other in a circle', (t) => {
  for (const imports of [typeScriptImports(join(ROOT, 'lib')), rustImports(join(ROOT, 'src'))]) {
    t.true(imports.size > 100)
    t.deepEqual(
      circles(imports).filter((files) => files.length > 4),
      [],
    )
  }
})

test('a circle is found through types, loading on first use, and names that a module hands on', (t) => {
  const folder = tempFolder(t, {
    'a.ts': "import type { B } from './in/b.js'",
    'in/b.ts': "const c = () => require('../c.js')",
    'c.ts': "export * from './a.js'",
    'lib.rs': 'mod a;\nmod b;',
    'a.rs': 'use crate::b::{self, Thing};',
    'b/mod.rs': 'pub use c::Thing;',
    'b/c.rs': 'use super::d;\nfn thing() { d::other() }',
    'b/d/mod.rs': 'pub use e::other;',
    'b/d/e.rs': 'fn other() { crate::a::first() }',
  })
  t.deepEqual(circles(typeScriptImports(folder)), [['a.ts', 'c.ts', 'in/b.ts']])
  t.deepEqual(circles(rustImports(folder)), [['a.rs', 'b/c.rs', 'b/d/e.rs']])
})

test("a stack names the source's file and line, for a bundled module and for one that loads later", async (t) => {
  const calls = {
    'lib/core/tokenizer.ts': ["tokenizer.encodeInto('a', [])", "throw invalid('out'"],
    'lib/core/vocabulary/edit.ts': ["tokenizer.edit({ delete: ['no such token'] })", '  throw new TokenizerError('],
  }
  for (const [file, [call, thrower]] of Object.entries(calls)) {
    const program = `const tokenizer = require('./dist/index.js').Tokenizer.fromPretrained('gpt2'); ${call}`
    const { stderr } = await runNode(['--enable-source-maps', '-e', program], { cwd: ROOT })
    const line =
      1 +
      read(file)
        .split('\n')
        .findIndex((text) => text.includes(thrower))
    t.true(stderr.includes(`${join(ROOT, file)}:${line}:`), stderr)
  }
})

test('few files lie loose, and the design names each folder', (t) => {
  for (const [folder, most] of Object.entries({ src: 3, lib: 2 })) {
    const entries = readdirSync(join(ROOT, folder), { withFileTypes: true })
    t.true(entries.filter((entry) => entry.isFile()).length <= most)
    for (const { name } of entries.filter((entry) => entry.isDirectory())) {
      t.true(read('docs/design.md').includes(`\`${folder}/${name}\``), name)
    }
  }
})
