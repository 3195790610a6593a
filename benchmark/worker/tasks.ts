// What a process is timed on when it runs alone. Each task takes an open tokenizer through one pass over an input,
// and digests the output while the clock is stopped.

import { createReadStream } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Engine, type Ids, PLAIN, required } from './libraries'
import type { Digest, Input, WorkAlone } from './protocol'
import { Digester } from './texts'

export type Timed = Digest & { ms: number }

export function timedIds(ms: number, parts: Ids[]): Timed {
  const digester = new Digester()
  for (const ids of parts) digester.addIds(ids)
  return { ms, ...digester.digest }
}

export async function encode(engine: Engine, texts: string[]): Promise<Timed> {
  const digester = new Digester()
  let ms = 0
  for (const text of texts) {
    const start = performance.now()
    const ids = await engine.encode(text)
    ms += performance.now() - start
    digester.addIds(ids)
  }
  return { ms, ...digester.digest }
}

/** `ms` is a percentage. */
export async function truncate(engine: Engine, texts: string[]): Promise<Timed> {
  const tokenizer = required(engine.lexmill, 'lexmill')
  const start = performance.now()
  const kept = texts.map((text) => tokenizer.truncate(text, 100, PLAIN))
  const ms = performance.now() - start
  if (kept.some((text) => text === '' || tokenizer.encode(text, PLAIN).length > 100)) throw new Error('a cut is wrong')
  const whole = await encode(engine, texts)
  return { ...whole, ms: (100 * ms) / whole.ms }
}

/** `ms` is the longest wait of a 1 ms timer, from before the call until after its result has arrived. */
async function longestStall(call: (all: string[]) => Promise<Ids[]>, texts: string[]): Promise<Timed> {
  // Lets the collector finish with the garbage from reading the texts.
  await sleep(100)
  let longest = 0
  let last = performance.now()
  const timer = setInterval(() => {
    const now = performance.now()
    longest = Math.max(longest, now - last)
    last = now
  }, 1)
  const ids = await call(texts)
  await sleep(5)
  clearInterval(timer)
  return timedIds(longest, ids)
}

export function stall(engine: Engine, texts: string[]): Promise<Timed> {
  return longestStall((all) => required(engine.lexmill, 'lexmill').encodeBatch(all, PLAIN), texts)
}

export function stallFlat(engine: Engine, texts: string[]): Promise<Timed> {
  return longestStall(required(engine.batch, 'a batch call'), texts)
}

/** Streams a file many times over. Every repeat must give the same ids, and the digest is that of one. */
export async function stream(engine: Engine, input: Input, job: WorkAlone): Promise<Timed> {
  const { repeats, idsPerRepeat } = required(job.stream, 'a number of repeats')
  async function* source(): AsyncIterable<Uint8Array> {
    for (let i = 0; i < repeats; i++) yield* createReadStream(input.path)
  }
  const digests: Digest[] = []
  let digester = new Digester()
  const start = performance.now()
  for await (let ids of required(engine.lexmill, 'lexmill').encodeStream(source(), PLAIN)) {
    while (ids.length > 0) {
      const room = idsPerRepeat - digester.digest.count
      digester.addIds(ids.subarray(0, room))
      ids = ids.subarray(room)
      if (digester.digest.count === idsPerRepeat) {
        digests.push(digester.digest)
        digester = new Digester()
      }
    }
  }
  const ms = performance.now() - start
  const [first] = digests
  if (
    !first ||
    digester.digest.count > 0 ||
    digests.length !== repeats ||
    digests.some((d) => d.checksum !== first.checksum)
  ) {
    throw new Error('the repeats of the streamed text gave different ids')
  }
  return { ms, ...first }
}
