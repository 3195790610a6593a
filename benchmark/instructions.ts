// The instructions that each timed turn takes, by callgrind. They include V8's and the C library's, but not the kernel's.

import { spawnSync } from 'node:child_process'
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { start } from './launch'
import type { Library } from './libraries'
import { inTurns } from './turns'
import { MARKER, type WorkInTurns } from './worker/protocol'

export const canCount = (): boolean => spawnSync('valgrind', ['--version']).status === 0

/** For each pass, the instructions that a byte takes. */
export async function instructionsOf(library: Library, work: WorkInTurns): Promise<number[]> {
  const folder = mkdtempSync(join(tmpdir(), 'lexmill-callgrind-'))
  try {
    const under = [
      'valgrind',
      '-q',
      '--tool=callgrind',
      `--dump-before=${MARKER}`,
      `--callgrind-out-file=${folder}/part`,
    ]
    const child = start(library, { ...work, checked: [], marked: true }, 'one', under)
    const [outcome] = await inTurns([child], work.passes.length, 0)
    if (!outcome || outcome.problem) throw new Error(`Under valgrind, ${library.name} ${outcome?.problem}`)

    // A part ends at each marker, so every second one is a turn. The rest of the process has no number.
    const totals = Array.from({ length: readdirSync(folder).length >> 1 }, (_, turn) => {
      const part = readFileSync(join(folder, `part.${2 * turn + 2}`), 'latin1')
      return Number(/^totals: (\d+)/m.exec(part)?.[1])
    })
    return outcome.passes.map((turns, at) => {
      const instructions = totals.splice(0, turns.length).reduce((sum, count) => sum + count, 0)
      return instructions / work.passes[at]!.bytes
    })
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
