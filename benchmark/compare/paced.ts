// Measured processes that take turns, one slice of about a millisecond each, so that noise falls on all alike.

import type { ChildProcessWithoutNullStreams as Child } from 'node:child_process'
import { createInterface } from 'node:readline'
import { type Pass, SLICE } from '../worker/protocol'

class Paced {
  readonly passes: Pass[] = []
  readonly #lines: AsyncIterator<string>
  readonly #child: Child
  readonly #closed: Promise<unknown>
  #stderr = ''

  constructor(child: Child) {
    this.#child = child
    this.#lines = createInterface(child.stdout)[Symbol.asyncIterator]()
    this.#closed = new Promise((resolve) => child.on('close', resolve).on('error', resolve))
    child.stderr.on('data', (chunk: Buffer) => (this.#stderr += String(chunk)))
  }

  /** Until it wants its next turn. False if it has ended instead. */
  async idle(): Promise<boolean> {
    for (let line = await this.#lines.next(); !line.done; line = await this.#lines.next()) {
      if (line.value === SLICE) return true
      if (line.value.startsWith('{')) this.passes.push(JSON.parse(line.value) as Pass)
    }
    const code = await this.#closed
    if (code !== 0) throw new Error(`A measured process failed: ${this.#stderr.trim() || String(code)}`)
    return false
  }

  turn(): Promise<boolean> {
    this.#child.stdin.write('.')
    return this.idle()
  }
}

/** Runs processes that were started with one paced job, and returns the passes of each. */
export async function inTurns(children: Child[]): Promise<Pass[][]> {
  const all = children.map((child) => new Paced(child))
  try {
    let going = (await Promise.all(all.map((one) => one.idle()))).every(Boolean)
    // Each always follows another, so that none finds its own data in the processor's cache more often.
    while (going) for (const one of all) going = await one.turn()
    return all.map((one) => one.passes)
  } finally {
    for (const child of children) child.kill()
  }
}
