// The floor of a row: native calls that take the same strings in and hand as many ids back, and do nothing else.

import { join } from 'node:path'
import type { Engine, Ids } from './libraries'

interface Binding {
  floorEncode(text: string, out: Uint32Array, at: number, count: number): void
  floorDecode(ids: Ids, bytes: Uint8Array): string
  preferHugePages(bytes: Uint8Array): void
}

const scratch = new Uint32Array(1 << 16)

/** An engine for one pass over these texts, in their order. lexmill counts their ids first, off the clock. */
export async function floorOf(lexmill: Engine, texts: string[], root: string, decoding: boolean): Promise<Engine> {
  const native = require(join(root, 'index.js')) as Binding
  let next = 0
  if (decoding) {
    const decoded: Uint8Array[] = []
    for (const text of texts) decoded.push(Buffer.from(await lexmill.decode(await lexmill.encode(text))))
    return { ...lexmill, decode: (ids) => native.floorDecode(ids, decoded[next++]!) }
  }

  const counts: number[] = []
  for (const text of texts) counts.push((await lexmill.encode(text)).length)
  function encodeInto(text: string, out: Uint32Array, at = 0): number {
    const count = counts[next++]!
    native.floorEncode(text, out, at, count)
    return count
  }
  function joined(all: string[]): Uint32Array {
    const ids = new Uint32Array(counts.slice(next, next + all.length).reduce((sum, count) => sum + count, 0))
    native.preferHugePages(new Uint8Array(ids.buffer))
    all.reduce((at, text) => at + encodeInto(text, ids, at), 0)
    return ids
  }
  return {
    encode: (text) => (counts[next]! > scratch.length ? joined([text]) : scratch.slice(0, encodeInto(text, scratch))),
    encodeInto,
    batch: async (all) => [joined(all)],
    decode: lexmill.decode,
  }
}
