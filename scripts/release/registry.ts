// A release's tarballs, and what npm is asked to do with them.

import { readdirSync } from 'node:fs'
import { resolve } from 'node:path'

import { output, run } from '../tools'

export interface Tarball {
  path: string
  name: string
  version: string
  os?: string[]
  optionalDependencies?: Record<string, string>
}

/** Throws unless `lexmill` is there with every platform that it lists, since one that is left out strands its users. */
export function tarballsIn(folder: string): Tarball[] {
  const tarballs = readdirSync(folder).map((file) => {
    const path = resolve(folder, file)
    const manifest = JSON.parse(output(['tar', '-xzOf', path, 'package/package.json'])) as Omit<Tarball, 'path'>
    return { ...manifest, path }
  })
  const listed = tarballs.flatMap((one) => Object.keys(one.optionalDependencies ?? {}))
  const missing = listed.filter((name) => !tarballs.some((one) => one.name === name))
  if (missing.length > 0 || listed.length === 0) throw new Error(`${folder} lacks ${missing.join(', ') || 'lexmill'}`)
  return tarballs
}

/** A registry that an .npmrc gives for the scope would win over `--registry` alone. */
const flagsFor = (registry: string): string[] => [`--registry=${registry}`, `--@lexmill:registry=${registry}`]

/** A field of a published version, such as `lexmill@0.1.0`. Undefined if that version is not there. */
export function view(registry: string, spec: string, field: string): string | undefined {
  try {
    return output(['npm', 'view', spec, field, '--prefer-online', ...flagsFor(registry)]) || undefined
  } catch (error) {
    if (`${error}`.includes('E404')) return undefined
    throw error
  }
}

export const exists = (registry: string, name: string): boolean => view(registry, name, 'version') !== undefined

/** `path` is a tarball or a folder. npm gets the terminal, where it asks a person for the second factor. */
export function publish(registry: string, path: string, flags: string[]): void {
  run(['npm', 'publish', path, '--loglevel=error', '--access=public', ...flagsFor(registry), ...flags], {
    stdio: 'inherit',
  })
}
