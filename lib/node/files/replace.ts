// Gives a finished file its name, in place of any that has it.

import { renameSync, rmSync, statSync } from 'node:fs'

/** A virus scanner or an indexer holds a new file for a moment. */
const WAITS_MS = [10, 20, 50, 100, 200, 500]

/** Blocks the thread. */
export function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds)
}

const isInUse = (error: unknown): boolean =>
  process.platform === 'win32' && ['EPERM', 'EBUSY', 'EACCES'].includes((error as NodeJS.ErrnoException).code ?? '')

/** Windows does not replace a file that is open, but it renames one if the reader allows that, as Node does. */
function stepAside(from: string, to: string): void {
  const aside = `${from}.old`
  renameSync(to, aside)
  try {
    renameSync(from, to)
  } catch (error) {
    renameSync(aside, to)
    throw error
  }
  try {
    rmSync(aside)
  } catch {
    // A file that is mapped cannot be deleted. Its name is hidden, and the new file is in place.
  }
}

function attempt(from: string, to: string): void {
  try {
    renameSync(from, to)
  } catch (error) {
    if (!isInUse(error) || !statSync(to, { throwIfNoEntry: false })?.isFile()) throw error
    stepAside(from, to)
  }
}

export function replace(from: string, to: string): void {
  for (let turn = 0; ; turn++) {
    try {
      return attempt(from, to)
    } catch (error) {
      if (!isInUse(error)) throw error
      if (turn === WAITS_MS.length)
        throw new Error('it is in use or protected: close what has it open', { cause: error })
      sleep(WAITS_MS[turn]!)
    }
  }
}
