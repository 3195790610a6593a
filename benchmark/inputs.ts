// Cuts a corpus into the texts of one workload, and keeps them as files that any worker can read.
// A corpus has three parts that never overlap: the main text, a script's text, and at its end the warm-up text.

import { readFileSync, statSync, writeFileSync } from 'node:fs'
import type { Corpus } from './corpora'
import type { Input } from './worker/protocol'
import { cached, hash } from './workspace'

export const KB = 1000
export const MB = 1000 * KB
const WARM_UP_BYTES = 200 * KB
export const SCRIPT_BYTES = 2 * MB

export interface Cut {
  corpus: Corpus
  /** The size of the whole; less if the corpus is smaller. */
  bytes: number
  /** The size of each text. Without it there is one text. */
  each?: number
  /**
   * Without it, the main text. 'cycle' goes round that again to reach the size. 'lines' starts with a letter and
   * ends with a newline, so that no token spans the seam when it is followed by itself.
   */
  part?: 'script' | 'end' | 'cycle' | 'lines'
}

/** The start of the character at `at`. */
function boundary(text: Buffer, at: number): number {
  if (at >= text.length) return text.length
  while ((text.readUInt8(at) & 0xc0) === 0x80) at--
  return at
}

function select({ corpus, bytes, part }: Cut): Buffer {
  const all = corpus.read()
  // Of a small corpus, the main text still gets half.
  const quarter = all.length >> 2
  const scriptEnd = boundary(all, all.length - Math.min(WARM_UP_BYTES, quarter))
  const mainEnd = boundary(all, scriptEnd - Math.min(SCRIPT_BYTES, quarter))
  if (quarter < 4) throw new Error(`The corpus ${corpus.name} has too little text`)
  let text = all.subarray(0, mainEnd)
  if (part === 'script') text = all.subarray(mainEnd, scriptEnd)
  if (part === 'end') text = all.subarray(scriptEnd)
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
    const each = cut.each ?? text.length
    // The cuts lie on a grid, so that a whole number of turns has no short text left over.
    for (let start = 0; start < text.length; start += each) ends.push(boundary(text, start + each))
    writeFileSync(file, Uint32Array.from(ends))
  })
  return { path, bytes: statSync(path).size }
}
