// The names that a build of lexmill shows to programs: exports, their members, types and flags.

import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

const SUBPATHS = ['lexmill', 'lexmill/tiktoken', 'lexmill/tokenizers']
/** Each stands for those that the same pattern of `exports` leads to. */
const SMALL_SUBPATHS = [
  'lexmill/tiktoken/lite',
  'lexmill/tiktoken/init',
  'lexmill/tiktoken/load',
  'lexmill/gpt-tokenizer',
  'lexmill/gpt-tokenizer/encoding/cl100k_base',
  'lexmill/gpt-tokenizer/model/gpt-4',
]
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

/** `path` is a module that has the types of these exports beside it. */
export const namesIn = (exported, path) =>
  [...new Set([...Object.entries(exported).flatMap(withMembers), ...typesIn(path)])].sort()

/** `root` is the package's folder. */
export function namesOf(root) {
  const load = createRequire(join(root, 'package.json'))
  const modules = [...SUBPATHS, ...SMALL_SUBPATHS].map((subpath) => [
    subpath,
    namesIn(load(subpath), load.resolve(subpath)),
  ])
  const commands = COMMANDS.map((command) => {
    const help = `${execFileSync(process.execPath, [join(root, load('./package.json').bin.lexmill), command, '--help'])}`
    return [`lexmill ${command}`, help.match(/(?<=^ {2}(-\w, | {4})?)--?\w[\w-]*/gm).sort()]
  })
  return Object.fromEntries([...modules, ...commands, ['exports', Object.keys(load('./package.json').exports)]])
}
