// Makes every tarball of a release. It needs a build that loads on this machine, and the variables of lay-out.mjs.
//
// Usage: tsx scripts/release/pack.ts BINARIES OUT [PLATFORM...]

import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'

import { output, run } from '../tools'

const [binaries, out, ...platforms] = process.argv.slice(2)
if (binaries === undefined || out === undefined) throw new Error('usage: pack.ts BINARIES OUT [PLATFORM...]')
const folders = mkdtempSync(join(tmpdir(), 'lexmill-release-'))
try {
  run([process.execPath, join(__dirname, 'lay-out.mjs'), resolve(binaries), folders, ...platforms])
  run([process.execPath, join(__dirname, 'thin-packages.mjs'), folders])
  mkdirSync(out, { recursive: true })
  for (const name of readdirSync(folders)) {
    console.log(output(['npm', 'pack', '--silent', '--pack-destination', resolve(out)], { cwd: join(folders, name) }))
  }
} finally {
  rmSync(folders, { recursive: true })
}
