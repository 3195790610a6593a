// Cuts a corpus into the texts of one workload, and keeps them as files that any worker can read.
// Measured text comes from the start of a corpus and warm-up text from its end, so they never overlap.

import { readFileSync, statSync, writeFileSync } from 'node:fs'
import type { Corpus } from './corpora'
import type { Input } from './worker/protocol'
import { cached, hash } from './workspace'

export const KB = 1000
export const MB = 1000 * KB
const WARM_UP_BYTES = 200 * KB

export interface Cut {
  corpus: Corpus
  /** The size of the whole; less if the corpus is smaller. */
  bytes: number
  /** The size of each text. Without it there is one text. */
  each?: number
  /**
   * 'end' is the warm-up text. 'cycle' goes round a small corpus again to reach the size. 'lines' starts with
   * a letter and ends with a newline, so that no token spans the seam when it is followed by itself.
   */
  part?: 'end' | 'cycle' | 'lines'
}

/** The start of the character at `at`. */
function boundary(text: Buffer, at: number): number {
  if (at >= text.length) return text.length
  while ((text.readUInt8(at) & 0xc0) === 0x80) at--
  return at
}

function select({ corpus, bytes, part }: Cut): Buffer {
  const all = corpus.read()
  const split = boundary(all, Math.max(all.length - WARM_UP_BYTES, all.length >> 1))
  if (split === 0) throw new Error(`The corpus ${corpus.name} has too little text`)
  let text = part === 'end' ? all.subarray(split) : all.subarray(0, split)
  if (part === 'cycle') text = Buffer.alloc(bytes + 1, text)
  text = text.subarray(0, boundary(text, bytes))
  return part === 'lines' ? Buffer.from(`${String(text).replace(/^\P{L}+/u, '')}\n`) : text
}

export function warmUpCut(corpus: Corpus, each: number | undefined): Cut {
  return { corpus, bytes: WARM_UP_BYTES, each, part: 'end' }
}

export function prepare(cut: Cut): Input {
  const { corpus, ...shape } = cut
  const name = `${corpus.name}-${hash(corpus.key, JSON.stringify(shape), readFileSync(__filename))}`
  const path = cached('inputs', name, (file) => writeFileSync(file, select(cut)))
  cached('inputs', `${name}.ends`, (file) => {
    const text = readFileSync(path)
    const ends: number[] = []
    for (let end = 0; end < text.length; ends.push(end)) end = boundary(text, end + (cut.each ?? text.length))
    writeFileSync(file, Uint32Array.from(ends))
  })
  return { path, bytes: statSync(path).size }
}
