// The instructions that the timed blocks of each pass take, by callgrind. They include V8's and the C library's, but not
// the kernel's.

import { spawnSync } from 'node:child_process'
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { MARKER } from '../worker/protocol'

export const canCount = (): boolean => spawnSync('valgrind', ['--version']).status === 0

/** `run` runs a paced job of `passes` equal passes under the command that it is given. */
export async function instructionsOf(passes: number, run: (under: string[]) => Promise<unknown>): Promise<number[]> {
  const folder = mkdtempSync(join(tmpdir(), 'lexmill-callgrind-'))
  try {
    await run(['valgrind', '-q', '--tool=callgrind', `--dump-before=${MARKER}`, `--callgrind-out-file=${folder}/part`])
    // A part ends at each marker, so every second one is a block. The rest of the process has no number.
    const blocks = Math.floor(readdirSync(folder).length / 2)
    const totalOf = (block: number): number =>
      Number(/^totals: (\d+)/m.exec(readFileSync(join(folder, `part.${2 * block + 2}`), 'latin1'))?.[1])
    const totals = Array.from({ length: passes }, () => 0)
    for (let block = 0; block < blocks; block++) totals[Math.floor((block * passes) / blocks)]! += totalOf(block)
    return totals
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
