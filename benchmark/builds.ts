// Other builds of lexmill, to measure this one against.

import { cpSync, existsSync, readdirSync, rmSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { BUILD, cachePath } from './workspace'

export const isBuild = (folder: string): boolean => existsSync(join(folder, 'dist', 'index.js'))

export function keepBuild(name: string): void {
  if (!/^\w[\w.-]*$/.test(name)) throw new Error(`--keep takes a plain name, not "${name}".`)
  const folder = cachePath('builds', name)
  rmSync(folder, { recursive: true, force: true })
  const addons = readdirSync(BUILD).filter((file) => file.startsWith(`lexmill.${process.platform}-${process.arch}`))
  for (const file of ['package.json', 'index.js', 'dist', ...addons]) {
    cpSync(join(BUILD, file), join(folder, file), { recursive: true })
  }
}

export function findBuild(name: string): string {
  const found = [cachePath('builds', name), resolve(name)].find(isBuild)
  if (found === undefined) throw new Error(`"${name}" is neither a kept build nor the folder of one.`)
  return found
}
