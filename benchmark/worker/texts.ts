// Reading a job's texts, and summing up the output that they give.

import { readFileSync } from 'node:fs'
import { crc32 } from 'node:zlib'
import type { Ids } from './libraries'
import { BLOCK_BYTES, type Digest, type Input } from './protocol'

/** The texts in blocks of about BLOCK_BYTES. Each is decoded by itself, so it is a flat string and no slice. */
export function readBlocks(input: Input): string[][] {
  const bytes = readFileSync(input.path)
  const ends = readFileSync(`${input.path}.ends`)
  const blocks: string[][] = []
  let block: string[] = []
  let blockEnd = 0
  let start = 0
  for (let at = 0; at < ends.length; at += 4) {
    if (start >= blockEnd) {
      blocks.push((block = []))
      blockEnd = start + BLOCK_BYTES
    }
    const end = ends.readUInt32LE(at)
    block.push(bytes.toString('utf8', start, end))
    start = end
  }
  return blocks
}

/** A running digest. It reuses its memory, so that checking leaves no garbage for the timed code to collect. */
export class Digester implements Digest {
  count = 0
  checksum = 0
  #scratch = new Uint32Array(0)

  addIds(parts: readonly Ids[]): void {
    const total = parts.reduce((sum, ids) => sum + ids.length, 0)
    const [first] = parts
    const joined = parts.length === 1 && first instanceof Uint32Array ? first : this.#join(parts, total)
    if (total > 0) this.checksum = crc32(joined, this.checksum)
    this.count += total
  }

  addTexts(texts: readonly string[]): void {
    for (const text of texts) {
      this.count += Buffer.byteLength(text)
      this.checksum = crc32(text, this.checksum)
    }
  }

  #join(parts: readonly Ids[], total: number): Uint32Array {
    if (this.#scratch.length < total) this.#scratch = new Uint32Array(2 * total)
    let at = 0
    for (const ids of parts) {
      this.#scratch.set(ids, at)
      at += ids.length
    }
    return this.#scratch.subarray(0, total)
  }
}
