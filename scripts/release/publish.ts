// Publishes a release's tarballs, each after those that it depends on. After a failure, run it again: what is already
// there is passed over. The registry has no default, so that nothing is published by accident.
//
// Usage: tsx scripts/release/publish.ts TARBALLS REGISTRY [FLAG OF NPM PUBLISH...]

import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'

import { isPrerelease, withTag } from './dist-tag'
import { exists, publish, type Tarball, tarballsIn, view } from './registry'

const RESERVE = 'Run scripts/release/reserve.ts first, as docs/releasing.md says'

const [folder, registry, ...flags] = process.argv.slice(2)
if (folder === undefined || registry === undefined) throw new Error('usage: publish.ts TARBALLS REGISTRY [FLAG...]')

const turnOf = ({ name, os }: Tarball): number => (os || name === 'lexmill-web' ? 0 : name === 'lexmill' ? 1 : 2)
const tarballs = tarballsIn(folder).toSorted((a, b) => turnOf(a) - turnOf(b))

// A registry makes a package's first version its `latest`, whatever tag it is published with.
const firsts = tarballs.filter(({ name, version }) => isPrerelease(version) && !exists(registry, name))
if (firsts.length > 0) {
  const names = firsts.map(({ name }) => name).join(', ')
  throw new Error(`a prerelease would be the first version of ${names}, and so become latest. ${RESERVE}`)
}

for (const { path, name, version } of tarballs) {
  const there = view(registry, `${name}@${version}`, 'dist.integrity')
  if (there === undefined) {
    const tagged = withTag(version, flags)
    try {
      publish(registry, path, tagged)
    } catch (cause) {
      // npm itself only says that nobody is logged in.
      if (exists(registry, name)) throw cause
      throw new Error(`${name} does not exist yet, so it cannot trust a workflow. ${RESERVE}`, { cause })
    }
  } else if (there !== `sha512-${createHash('sha512').update(readFileSync(path)).digest('base64')}`) {
    throw new Error(`${name}@${version} is published with other content: release a new version`)
  }
  console.log(`${name}@${version} ${there ? 'was there already' : 'is published'}`)
}
