// The order in which the benchmark's processes take their turns, and what becomes of one that fails.

import { spawn } from 'node:child_process'

import test from 'ava'

import { inTurns, playPass } from '../../benchmark/turns.ts'

/** Who played, in order, when each player needs so many turns. */
async function played(needs: number[], first: number): Promise<number[]> {
  const order: number[] = []
  const players = needs.map((need, player) => ({
    async takeTurn() {
      order.push(player)
      return order.filter((one) => one === player).length < need
    },
  }))
  await playPass(players, first)
  return order
}

function naiveOrder(needs: number[], first: number): number[] {
  const order: number[] = []
  for (let round = 0; round < Math.max(...needs); round++) {
    for (let place = 0; place < needs.length; place++) {
      const player = (first + round + place) % needs.length
      if (round < needs[player]!) order.push(player)
    }
  }
  return order
}

test('the first player moves on each time round, and one with a shorter input stops early', async (t) => {
  for (const needs of [[3], [4, 4], [5, 5, 5], [8, 1, 8, 2], [1, 6, 6, 6, 3]]) {
    for (let first = 0; first < 7; first++) t.deepEqual(await played(needs, first), naiveOrder(needs, first))
  }
})

/** A process that says each line and waits, as a measured one does, and fails when it has none left. */
function saying(...lines: string[]) {
  const program = `const { readSync, writeSync } = require('node:fs')
    for (const line of ${JSON.stringify(lines)}) {
      writeSync(1, line + '\\n')
      readSync(0, new Uint8Array(1))
    }
    writeSync(2, 'Error: out of lines')
    process.exit(1)`
  return spawn(process.execPath, ['-e', program])
}

test('a process that fails drops out, and the others finish', async (t) => {
  const pass = [{ bytes: 5, ms: 2 }]
  const digests = [{ count: 1, checksum: 7 }]
  const whole = saying('[info] loading\nready', 'turn', JSON.stringify(pass), JSON.stringify(digests))
  const failed = { passes: [], digests: [], problem: 'failed: Error: out of lines' }
  t.deepEqual(await inTurns([saying(), whole, saying('ready', 'turn')], 1, 0), [
    failed,
    { passes: [pass], digests, problem: undefined },
    failed,
  ])
})
