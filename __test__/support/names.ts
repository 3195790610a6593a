// The names that a build of lexmill shows to programs: exports, their members, types and flags.

import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

export const SUBPATHS = ['lexmill', 'lexmill/tiktoken', 'lexmill/tokenizers']
const COMMANDS = 'encode decode count train vocab convert inspect compare pack'.split(' ')

function withMembers([name, value]) {
  const own = (object) => (object && object !== Object.prototype ? Object.getOwnPropertyNames(object) : [])
  if (typeof value !== 'function') return [name]
  const inherited = (object) => (object ? [...own(object), ...inherited(Object.getPrototypeOf(object))] : [])
  const statics = own(value).filter((one) => !['length', 'name', 'prototype', 'arguments', 'caller'].includes(one))
  const methods = inherited(value.prototype).filter((one) => one !== 'constructor')
  return [name, ...statics.map((one) => `${name}.${one}`), ...methods.map((one) => `${name}#${one}`)]
}

function typesIn(path) {
  const text = readFileSync(path.replace(/\.js$/, '.d.ts'), 'utf8')
  const listed = [...text.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(
    ([, all]) => all.match(/\w+(?=\s*(,|$))/g) ?? [],
  )
  const passedOn = [...text.matchAll(/^export (?:type )?\* from '(.*)'/gm)].map(([, from]) => join(dirname(path), from))
  return [...listed, ...(text.match(/(?<=^export (interface|type) )\w+/gm) ?? []), ...passedOn.flatMap(typesIn)]
}

/** `root` is the package's folder. */
export function namesOf(root) {
  const load = createRequire(join(root, 'package.json'))
  const modules = SUBPATHS.map((subpath) => {
    const names = [...Object.entries(load(subpath)).flatMap(withMembers), ...typesIn(load.resolve(subpath))]
    return [subpath, [...new Set(names)].sort()]
  })
  const commands = COMMANDS.map((command) => {
    const help = `${execFileSync(process.execPath, [join(root, load('./package.json').bin.lexmill), command, '--help'])}`
    return [`lexmill ${command}`, help.match(/(?<=^ {2}(-\w, | {4})?)--?\w[\w-]*/gm).sort()]
  })
  return Object.fromEntries([...modules, ...commands])
}
