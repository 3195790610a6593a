// The floor of a row: native calls that take the same strings in and hand as many ids back, and do nothing else.

import { join } from 'node:path'
import { type Engine, type Ids, type Lexmill, PLAIN } from './libraries'

interface Binding {
  floorEncode(text: string, out: Uint32Array, at: number, count: number): void
  floorDecode(ids: Ids, bytes: Uint8Array): string
  preferHugePages(bytes: Uint8Array): void
}

const scratch = new Uint32Array(1 << 16)

/** The floor of each call, for texts that come in the order that `expect` was given. */
export interface Floor extends Engine {
  /** Has lexmill work out, off the clock, how much each text is to give back. */
  expect(texts: string[]): void
}

export function floorOf(tokenizer: Lexmill, root: string, addon: string, decoding: boolean): Floor {
  const native = { ...require(join(root, 'index.js')), ...require(addon) } as Binding
  let counts: number[] = []
  let decoded: Uint8Array[] = []
  let next = 0

  function encodeInto(text: string, out: Uint32Array, at = 0): number {
    const count = counts[next++]!
    native.floorEncode(text, out, at, count)
    return count
  }
  function joined(texts: string[]): Uint32Array {
    const ids = new Uint32Array(counts.slice(next, next + texts.length).reduce((sum, count) => sum + count, 0))
    native.preferHugePages(new Uint8Array(ids.buffer))
    texts.reduce((at, text) => at + encodeInto(text, ids, at), 0)
    return ids
  }
  const real = (text: string) => tokenizer.encode(text, PLAIN)
  const encode = (text: string) =>
    counts[next]! > scratch.length ? joined([text]) : scratch.slice(0, encodeInto(text, scratch))
  return {
    expect(texts) {
      if (decoding) decoded = texts.map((text) => Buffer.from(tokenizer.decode(real(text))))
      else counts = texts.map((text) => tokenizer.count(text, PLAIN))
      next = 0
    },
    encode: decoding ? real : encode,
    encodeInto,
    batch: async (texts) => [joined(texts)],
    decode: (ids) => native.floorDecode(ids, decoded[next++]!),
  }
}
