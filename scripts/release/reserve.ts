// Publishes an empty version 0.0.0 of each of a release's packages that does not exist yet, since only a package that
// exists can be told to trust the release workflow. A person who is logged in runs it, and it can be run again.
//
// Usage: tsx scripts/release/reserve.ts TARBALLS REGISTRY [FLAG OF NPM PUBLISH...]

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

import { exists, publish, tarballsIn } from './registry'

const [folder, registry, ...flags] = process.argv.slice(2)
if (folder === undefined || registry === undefined) throw new Error('usage: reserve.ts TARBALLS REGISTRY [FLAG...]')

const description = 'A part of lexmill. This version is empty: install a later one'
const empty = mkdtempSync(join(tmpdir(), 'lexmill-reserve-'))
try {
  for (const { name } of tarballsIn(folder)) {
    if (exists(registry, name)) {
      console.log(`${name} was there already`)
      continue
    }
    writeFileSync(join(empty, 'package.json'), JSON.stringify({ name, version: '0.0.0', description, license: 'MIT' }))
    publish(registry, empty, flags)
    console.log(`${name} is reserved`)
  }
} finally {
  rmSync(empty, { recursive: true })
}
