// Writes files so that each appears whole, and a failure leaves the old ones as they were.

import { randomBytes } from 'node:crypto'
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { threadId } from 'node:worker_threads'

import type { Text } from '../../core/types.js'
import { fileError, realPath } from './paths.js'
import { replace } from './replace.js'

export type NewFile = readonly [path: string, content: Text]
export type Move = readonly [from: string, to: string]

/** Who is writing. It is in the name of each temporary file, so that a later write can tell one that is left over. */
export const WRITER = `${process.pid}-${threadId}`
const TEMPORARY = /^\..*\.lexmill-(\d+-\d+)-[0-9a-f]{12}\.tmp$/
/** By then a writer's process id has gone to another program. */
const DAY_MS = 86_400_000

/** Whether some other thread or process of this name may still be at work. */
export function isAtWork(writer: string): boolean {
  const pid = Number.parseInt(writer)
  try {
    return writer !== WRITER && pid > 0 && process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM'
  }
}

/** Deletes the temporary files of writers that were killed. */
export function removeLeftovers(folder: string): void {
  try {
    for (const name of readdirSync(folder)) {
      const writer = TEMPORARY.exec(name)?.[1]
      if (writer === undefined) continue
      const path = join(folder, name)
      if (!isAtWork(writer) || Date.now() - statSync(path).ctimeMs > DAY_MS) rmSync(path, { force: true })
    }
  } catch {
    // They do no harm, and the folder may be one that allows writing alone.
  }
}

function temporaryFor(path: string): string {
  const name = `.${basename(path).slice(0, 60)}.lexmill-${WRITER}-${randomBytes(6).toString('hex')}.tmp`
  return join(realPath(dirname(path)), name)
}

/** All of them, or else none. */
function moveAll(moves: readonly Move[]): void {
  const done: Move[] = []
  try {
    for (const move of moves) {
      replace(...move)
      done.push(move)
    }
  } catch (cause) {
    const [, failed] = moves[done.length]!
    for (const [from, to] of done.toReversed()) replace(to, from)
    throw fileError('write', failed, cause)
  }
}

export interface Arrangement {
  /** Files to move out of the way first. */
  aside?: readonly Move[]
  /** Runs the renames, where there are several. */
  around?: (rename: () => void) => void
}

/**
 * No file takes its name until all are on the disk. A file that is replaced keeps its permissions. Of several, all the
 * old ones go first, and the first new one comes last: a process that is killed in between leaves no mixture that has it.
 */
export function writeFiles(
  files: readonly NewFile[],
  { aside = [], around = (rename) => rename() }: Arrangement = {},
): void {
  const temporaries: string[] = []
  const leaving: Move[] = [...aside]
  const coming: Move[] = []
  const isSingle = files.length + aside.length === 1
  let current = ''
  try {
    for (const [path, content] of files) {
      current = path
      mkdirSync(dirname(path), { recursive: true })
      const old = statSync(path, { throwIfNoEntry: false })
      const fresh = temporaryFor(path)
      const target = join(dirname(fresh), basename(path))
      temporaries.push(fresh)
      writeFileSync(fresh, content, { flag: 'wx', flush: true, mode: old?.mode })
      coming.unshift([fresh, target])
      if (isSingle || !old?.isFile() || aside.some(([from]) => from === path)) continue
      temporaries.push(temporaryFor(path))
      leaving.push([target, temporaries.at(-1)!])
    }
    if (isSingle) moveAll([...leaving, ...coming])
    else around(() => moveAll([...leaving, ...coming]))
  } catch (cause) {
    throw fileError('write', current, cause)
  } finally {
    for (const path of temporaries) rmSync(path, { force: true })
  }
  for (const folder of new Set(files.map(([path]) => dirname(path)))) removeLeftovers(folder)
}
