// Publishes a release's tarballs, each after those that it depends on. After a failure, run it again: what is already
// there is passed over. The registry has no default, so that nothing is published by accident.
//
// Usage: tsx scripts/release/publish.ts TARBALLS REGISTRY [FLAG OF NPM PUBLISH...]

import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { resolve } from 'node:path'

import { output, run } from '../tools'

interface Manifest {
  name: string
  version: string
  os?: string[]
  optionalDependencies?: Record<string, string>
}

const [folder, registry, ...flags] = process.argv.slice(2)
if (folder === undefined || registry === undefined) throw new Error('usage: publish.ts TARBALLS REGISTRY [FLAG...]')

/** Undefined if that version is not there. */
function publishedIntegrity(spec: string): string | undefined {
  try {
    return output(['npm', 'view', spec, 'dist.integrity', '--prefer-online', `--registry=${registry}`]) || undefined
  } catch (error) {
    if (`${error}`.includes('E404')) return undefined
    throw error
  }
}

const packages = readdirSync(folder).map((file) => {
  const path = resolve(folder, file)
  return { path, ...(JSON.parse(output(['tar', '-xzOf', path, 'package/package.json'])) as Manifest) }
})
const listed = packages.flatMap((one) => Object.keys(one.optionalDependencies ?? {}))
const missing = listed.filter((name) => !packages.some((one) => one.name === name))
if (missing.length > 0 || listed.length === 0) throw new Error(`${folder} lacks ${missing.join(', ') || 'lexmill'}`)

const turnOf = ({ name, os }: Manifest): number => (os || name === 'lexmill-web' ? 0 : name === 'lexmill' ? 1 : 2)
for (const { path, name, version } of packages.toSorted((a, b) => turnOf(a) - turnOf(b))) {
  const there = publishedIntegrity(`${name}@${version}`)
  if (there === undefined) {
    run(['npm', 'publish', path, '--loglevel=error', '--access=public', `--registry=${registry}`, ...flags])
  } else if (there !== `sha512-${createHash('sha512').update(readFileSync(path)).digest('base64')}`) {
    throw new Error(`${name}@${version} is published with other content: release a new version`)
  }
  console.log(`${name}@${version} ${there ? 'was there already' : 'is published'}`)
}
