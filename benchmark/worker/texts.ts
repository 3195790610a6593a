// Reading a job's texts, and summing up the output that they give.

import { readFileSync } from 'node:fs'
import { crc32 } from 'node:zlib'
import type { Ids } from './libraries'
import type { Digest, Input } from './protocol'

/** Each text is decoded by itself, so it is a flat string and no slice. */
export function readTexts(input: Input): string[] {
  const bytes = readFileSync(input.path)
  const ends = readFileSync(`${input.path}.ends`)
  const texts: string[] = []
  let start = 0
  for (let at = 0; at < ends.length; at += 4) {
    const end = ends.readUInt32LE(at)
    texts.push(bytes.toString('utf8', start, end))
    start = end
  }
  return texts
}

export function groupsOf(texts: string[], size = texts.length): string[][] {
  return Array.from({ length: Math.ceil(texts.length / size) }, (_, at) => texts.slice(at * size, (at + 1) * size))
}

/** A running digest. It reuses its memory, so that checking adds little to a library's peak. */
export class Digester {
  #count = 0
  #checksum = 0
  #scratch = new Uint32Array(0)

  get digest(): Digest {
    return { count: this.#count, checksum: this.#checksum }
  }

  addIds(ids: Ids): void {
    if (ids.length === 0) return
    this.#checksum = crc32(ids instanceof Uint32Array ? ids : this.#typed(ids), this.#checksum)
    this.#count += ids.length
  }

  addText(text: string): void {
    this.#count += Buffer.byteLength(text)
    this.#checksum = crc32(text, this.#checksum)
  }

  #typed(ids: number[]): Uint32Array {
    if (this.#scratch.length < ids.length) this.#scratch = new Uint32Array(2 * ids.length)
    this.#scratch.set(ids)
    return this.#scratch.subarray(0, ids.length)
  }
}
