// The timed loops. Each takes an open tokenizer through one pass over an input, and digests the output
// while the clock is stopped.

import { createReadStream } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Detailed, type Engine, type Ids, PLAIN, required } from './libraries'
import { BLOCK_BYTES, type Digest, type Input, type Job } from './protocol'
import { Digester } from './texts'

const TENSOR_ROWS = 64

export type Timed = Digest & { ms: number }

/** What happens just before each timed block, and just after it. */
export const around = { before(): void {}, after(): void {} }

function timed(ms: number, { count, checksum }: Digest): Timed {
  return { ms, count, checksum }
}

export function timedIds(ms: number, parts: Ids[]): Timed {
  const digest = new Digester()
  digest.addIds(parts)
  return timed(ms, digest)
}

/** The inputs have only just been made. Otherwise the collector would move them on the library's time. */
function settle(): void {
  globalThis.gc?.()
}

/** A synchronous library never pays for an await. */
async function callEach<In, Out>(call: (item: In) => Out | Promise<Out>, items: In[]): Promise<Out[]> {
  const results: Out[] = []
  for (const item of items) {
    const result = call(item)
    results.push(result instanceof Promise ? await result : result)
  }
  return results
}

async function timeBlocks<In, Out>(
  run: (block: In) => Out | Promise<Out>,
  blocks: In[],
  add: (digest: Digester, result: Out) => void,
): Promise<Timed> {
  const digest = new Digester()
  let ms = 0
  settle()
  for (const block of blocks) {
    around.before()
    const start = performance.now()
    const result = await run(block)
    ms += performance.now() - start
    around.after()
    add(digest, result)
  }
  return timed(ms, digest)
}

export function encode(engine: Engine, blocks: string[][]): Promise<Timed> {
  return timeBlocks(
    (texts) => callEach(engine.encode, texts),
    blocks,
    (digest, ids) => digest.addIds(ids),
  )
}

/** The next call overwrites the ids, so copying them out for the check has to be on the clock. */
function callEachInto(
  call: Required<Engine>['encodeInto'],
  texts: string[],
  out: Uint32Array,
  kept: Uint32Array,
): number {
  let length = 0
  for (const text of texts) {
    const count = call(text, out)
    for (let i = 0; i < count; i++) kept[length++] = out[i]!
  }
  return length
}

export function encodeInto(engine: Engine, blocks: string[][]): Promise<Timed> {
  const call = required(engine.encodeInto, 'encodeInto')
  const [out, kept] = [new Uint32Array(BLOCK_BYTES), new Uint32Array(2 * BLOCK_BYTES)]
  return timeBlocks(
    (texts) => callEachInto(call, texts, out, kept),
    blocks,
    (digest, length) => digest.addIds([kept.subarray(0, length)]),
  )
}

export async function batch(engine: Engine, blocks: string[][]): Promise<Timed> {
  if (!engine.batch) return encode(engine, blocks)
  return timeBlocks(engine.batch, [blocks.flat()], (digest, ids) => digest.addIds(ids))
}

export function large(engine: Engine, blocks: string[][]): Promise<Timed> {
  return encode({ ...engine, encode: engine.large ?? engine.encode }, blocks)
}

/** Each library decodes the arrays that its own encoder returned. */
export async function decode(engine: Engine, blocks: string[][]): Promise<Timed> {
  const encoded: Ids[][] = []
  for (const texts of blocks) encoded.push(await callEach(engine.encode, texts))
  return timeBlocks(
    (all) => callEach(engine.decode, all),
    encoded,
    (digest, texts) => digest.addTexts(texts),
  )
}

export function offsets(engine: Engine, blocks: string[][]): Promise<Timed> {
  const detailed = required(engine.detailed, 'offsets')
  const read = (row: Detailed): Ids => {
    let covered = 0
    for (const span of row.offsets) covered += span[1]! - span[0]!
    if (row.offsets.length !== row.ids.length || !(covered >= 0)) throw new Error('the offsets do not fit the ids')
    return row.ids
  }
  const call = (text: string): Ids | Promise<Ids> => {
    const row = detailed(text)
    return row instanceof Promise ? row.then(read) : read(row)
  }
  return encode({ ...engine, encode: call }, blocks)
}

/** The digest is of each row without its padding, and without the [CLS] and [SEP] at its ends. */
export async function tensors(engine: Engine, blocks: string[][]): Promise<Timed> {
  const [make, all, digest] = [required(engine.tensors, 'tensors'), blocks.flat(), new Digester()]
  let ms = 0
  for (let from = 0; from < all.length; from += TENSOR_ROWS) {
    const texts = all.slice(from, from + TENSOR_ROWS)
    const start = performance.now()
    const { inputIds, attentionMask } = await make(texts)
    ms += performance.now() - start
    const [ids, mask] = [inputIds, attentionMask].map((tensor) => new Uint32Array(tensor.buffer))
    const width = inputIds.length / texts.length
    const kept: number[] = []
    for (let at = 0; at < inputIds.length; at++) {
      if (at % width > 0 && at % width < width - 1 && mask![2 * at + 2] === 1) kept.push(ids![2 * at]!)
    }
    digest.addIds([kept])
  }
  return timed(ms, digest)
}

/** `ms` is a percentage. */
export async function truncate(engine: Engine, blocks: string[][]): Promise<Timed> {
  const tokenizer = required(engine.lexmill, 'lexmill')
  const start = performance.now()
  const kept = blocks.flat().map((text) => tokenizer.truncate(text, 100, PLAIN))
  const ms = performance.now() - start
  if (kept.some((text) => text === '' || tokenizer.encode(text, PLAIN).length > 100)) throw new Error('a cut is wrong')
  const whole = await encode(engine, blocks)
  return timed((100 * ms) / whole.ms, whole)
}

/** `ms` is the longest wait of a 1 ms timer, from before the call until after its result has arrived. */
async function longestStall(call: (texts: string[]) => Promise<Ids[]>, blocks: string[][]): Promise<Timed> {
  const texts = blocks.flat()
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

export function stall(engine: Engine, blocks: string[][]): Promise<Timed> {
  return longestStall((texts) => required(engine.lexmill, 'lexmill').encodeBatch(texts, PLAIN), blocks)
}

export function stallFlat(engine: Engine, blocks: string[][]): Promise<Timed> {
  return longestStall(required(engine.batch, 'a batch call'), blocks)
}

/** Streams a file many times over. Every repeat must give the same ids, and the digest is that of one. */
export async function stream(engine: Engine, input: Input, job: Job): Promise<Timed> {
  const { repeats, idsPerRepeat } = required(job.stream, 'a number of repeats')
  async function* source(): AsyncIterable<Uint8Array> {
    for (let i = 0; i < repeats; i++) yield* createReadStream(input.path)
  }
  const digests: Digest[] = []
  let digest = new Digester()
  const start = performance.now()
  for await (let ids of required(engine.lexmill, 'lexmill').encodeStream(source(), PLAIN)) {
    while (ids.length > 0) {
      const room = idsPerRepeat - digest.count
      digest.addIds([ids.subarray(0, room)])
      ids = ids.subarray(room)
      if (digest.count === idsPerRepeat) {
        digests.push(digest)
        digest = new Digester()
      }
    }
  }
  const ms = performance.now() - start
  const [first] = digests
  if (!first || digest.count > 0 || digests.length !== repeats || digests.some((d) => d.checksum !== first.checksum)) {
    throw new Error('the repeats of the streamed text gave different ids')
  }
  return timed(ms, first)
}
