// The runner's side of taking turns. Only one process works at a time, on one slice of the input, so that whatever
// slows the machine for a while falls on all alike.

import type { ChildProcessWithoutNullStreams as Child } from 'node:child_process'
import { createInterface } from 'node:readline'
import { failure } from './launch'
import { type Digest, READY, TURN, type Turn } from './worker/protocol'

export interface Outcome {
  passes: Turn[][]
  digests: Digest[]
  /** Why it dropped out. */
  problem?: string
}

export interface Player {
  /** Resolves to whether it needs another turn to finish its pass. */
  takeTurn(): Promise<boolean>
}

const TURN_SECONDS = 300

/**
 * Gives turns until every player has finished its pass. Who goes first moves on by one each time round, since the
 * place in the order decides whose data has pushed a player's out of the processor's cache, and for how long.
 */
export async function playPass(players: Player[], firstPlayer: number): Promise<void> {
  const playing = new Set(players)
  for (let first = firstPlayer; playing.size > 0; first++) {
    const shift = first % players.length
    for (const player of [...players.slice(shift), ...players.slice(0, shift)]) {
      if (playing.has(player) && !(await player.takeTurn())) playing.delete(player)
    }
  }
}

class Process implements Player {
  /** Its JSON lines so far. */
  readonly reports: unknown[] = []
  problem?: string
  readonly #child: Child
  readonly #lines: AsyncIterator<string>
  readonly #ended: Promise<string>

  constructor(child: Child) {
    this.#child = child
    this.#lines = createInterface(child.stdout)[Symbol.asyncIterator]()
    this.#ended = failure(child).then((problem) => problem ?? 'failed: it ended early')
    // Writing to a process that has died fails, and the end of its output then says why it died.
    child.stdin.on('error', () => {})
  }

  /** Resolves once it waits again, to whether it is in the middle of a pass. */
  async idle(): Promise<boolean> {
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), TURN_SECONDS * 1000)
    try {
      for (let line = await this.#lines.next(); !line.done; line = await this.#lines.next()) {
        if (line.value === TURN || line.value === READY) return true
        // A library may print lines of its own.
        if (!/^\[[{\]]/.test(line.value)) continue
        this.reports.push(JSON.parse(line.value))
        return false
      }
      this.problem = await this.#ended
      return false
    } finally {
      clearTimeout(timer)
    }
  }

  async takeTurn(): Promise<boolean> {
    if (this.problem) return false
    this.#child.stdin.write('.')
    return this.idle()
  }

  async stop(): Promise<void> {
    this.#child.kill()
    await this.#ended
  }
}

/** Takes processes through their passes and their check. One that fails drops out, and the others go on. */
export async function inTurns(children: Child[], passes: number, firstPlayer: number): Promise<Outcome[]> {
  const players = children.map((child) => new Process(child))
  try {
    await Promise.all(players.map((player) => player.idle()))
    // The check is one more pass, of one turn.
    for (let pass = 0; pass <= passes; pass++) await playPass(players, firstPlayer + pass)
  } finally {
    await Promise.all(players.map((player) => player.stop()))
  }
  return players.map(({ reports, problem }) => ({
    passes: reports.slice(0, passes) as Turn[][],
    digests: (reports[passes] ?? []) as Digest[],
    problem,
  }))
}
