// Saves into a folder, so that it then loads as what was saved, whatever was in it and wherever the save is killed.
// Nothing that lexmill did not write is deleted: it is renamed, and the user is told.

import { lstatSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { basename, join, relative } from 'node:path'

import { host, type NamedBytes } from '../../core/binding.js'
import { SAVING_MARK } from '../../core/load/find.js'
import { DISK } from './load.js'
import { sleep } from './replace.js'
import { filesInTheWay, ownFiles } from './strangers.js'
import { isAtWork, type Move, removeLeftovers, writeFiles, WRITER } from './write.js'

const CONFIG = 'tokenizer_config.json'
/** The weights and the processor need these where they are. So the saved config tells the loader to pass over them. */
const MODELS_OWN = ['config.json', 'processor_config.json']
const IGNORES = /^ {2}"lexmill_ignores": .*\n/m

/** Another writer's renames take milliseconds, so a mark that stays this long is left over. */
const LONGEST_WAIT_MS = 2000
const POLL_MS = 10

function withIgnores(config: Uint8Array, names: string[]): Uint8Array {
  return Buffer.from(host.textOf(config).replace('{\n', `{\n  "lexmill_ignores": ${JSON.stringify(names)},\n`))
}

const holds = (path: string, bytes: Uint8Array): boolean =>
  DISK.isFile(path) && statSync(path).size === bytes.length && readFileSync(path).equals(bytes)

/** Of the files that are about to be overwritten, those that another program or a person may have written. */
function foreign(folder: string, paths: string[], inTheWay: string[]): string[] {
  const doubtful = paths.filter((path) => !path.endsWith('.lexmill'))
  const own = doubtful.length > 0 ? ownFiles(folder, inTheWay) : []
  const config = own.find(({ name }) => name === CONFIG)
  const model = own.filter((file) => file !== config)
  const isOwn = (path: string): boolean => {
    if (basename(path) === CONFIG) {
      return config !== undefined && readFileSync(path, 'utf8').replace(IGNORES, '') === host.textOf(config.bytes)
    }
    // A vocabulary and its merges are kept or replaced together.
    const isUntouched = model.every(({ name, bytes }) => holds(join(folder, name), bytes))
    return isUntouched && model.some(({ name }) => name === basename(path))
  }
  return doubtful.filter((path) => !isOwn(path))
}

function freeNameFor(path: string): string {
  for (let number = 1; ; number++) {
    const name = `${path}.old${number === 1 ? '' : number}`
    if (lstatSync(name, { throwIfNoEntry: false }) === undefined) return name
  }
}

/** Makes the mark, once any other writer is done with it. Returns whether a save that was killed had left one. */
function takeMark(mark: string): boolean {
  for (let waited = 0; ; waited += POLL_MS) {
    try {
      writeFileSync(mark, WRITER, { flag: 'wx' })
      return false
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
    }
    const writer = readFileSync(mark, { encoding: 'utf8', flag: 'a+' })
    if (!isAtWork(writer) || waited >= LONGEST_WAIT_MS) {
      writeFileSync(mark, WRITER)
      return true
    }
    sleep(POLL_MS)
  }
}

function whileMarked(mark: string, rename: () => void): void {
  const wasMarked = takeMark(mark)
  try {
    rename()
  } catch (error) {
    // The renames have been undone, so the folder is as whole as it was.
    if (!wasMarked) rmSync(mark, { force: true })
    throw error
  }
}

function tell(folder: string, aside: Move[], ignored: string[]): void {
  const renamed = aside.map(([from, to]) => `${relative(folder, from)} to ${basename(to)}`)
  const done = [
    ...(renamed.length > 0 ? [`renamed ${renamed.join(', ')}`] : []),
    ...(ignored.length > 0 ? [`noted in ${CONFIG} that lexmill is to ignore ${ignored.join(' and ')}`] : []),
  ]
  if (done.length === 0) return
  host.warn(
    `so that ${folder} loads as what was saved and nothing is lost, save has ${done.join(', and ')}`,
    'LEXMILL_SET_ASIDE',
  )
}

/** `pattern` is the one that a rank file among the files needs. */
export function saveFolder(folder: string, files: readonly NamedBytes[], pattern: string | undefined): void {
  mkdirSync(folder, { recursive: true })
  const saved = files.map(({ name, bytes }) => ({ name: join(folder, name), bytes }))
  const inTheWay = filesInTheWay(folder, saved, pattern)
  const config = saved.find(({ name }) => basename(name) === CONFIG)
  const ignored = config ? inTheWay.map((path) => basename(path)).filter((name) => MODELS_OWN.includes(name)) : []
  if (config && ignored.length > 0) config.bytes = withIgnores(config.bytes, ignored)

  const changed = saved.filter(({ name, bytes }) => !holds(name, bytes))
  const overwritten = changed.map(({ name }) => name).filter(DISK.isFile)
  const leaving = [
    ...inTheWay.filter((path) => !ignored.includes(basename(path))),
    ...foreign(folder, overwritten, inTheWay),
  ]
  const aside = leaving.map((path): Move => [path, freeNameFor(path)])

  const mark = join(folder, SAVING_MARK)
  if (changed.length + aside.length > 0) {
    const contents = changed.map(({ name, bytes }) => [name, bytes] as const)
    writeFiles(contents, { aside, around: (rename) => whileMarked(mark, rename) })
  }
  rmSync(mark, { force: true })
  removeLeftovers(folder)
  tell(folder, aside, ignored)
}
