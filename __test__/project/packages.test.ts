// The platform packages' names, and the tag that a version is published with.

import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import { withTag } from '../../scripts/release/dist-tag.ts'
import { ROOT } from '../support/child.ts'

const read = (...path) => readFileSync(join(ROOT, ...path), 'utf8')

test('each platform package has the scope, and the name that the loader asks for', (t) => {
  const platforms = readdirSync(join(ROOT, 'npm'))
  t.is(platforms.length, JSON.parse(read('package.json')).napi.targets.length)
  for (const platform of platforms) {
    const { name, main } = JSON.parse(read('npm', platform, 'package.json'))
    t.is(name, `@lexmill/binding-${platform}`)
    t.true(read('index.js').includes(`require('${name}')`), name)
    t.true(read('index.js').includes(`require('./${main}')`), main)
  }
})

test('a prerelease is tagged next, or as asked, but never latest', (t) => {
  t.deepEqual(withTag('1.0.0-rc.1', ['--provenance']), ['--tag=next', '--provenance'])
  t.deepEqual(withTag('1.0.0-0', ['--tag', 'beta']), ['--tag', 'beta'])
  for (const flags of [['--tag=latest'], ['--tag', 'latest'], ['--tag=beta', '--tag=latest']]) {
    t.throws(() => withTag('1.0.0-rc.1', flags), { message: /cannot have the tag latest/ })
  }
})

test('any other version is left to npm', (t) => {
  t.deepEqual(withTag('1.0.0', []), [])
  t.deepEqual(withTag('1.0.0+linux-x64', []), [])
})
