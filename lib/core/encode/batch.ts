// Encoding on the worker pool. The calling thread only copies text in and ids out, in small steps.
//
// Each kind of result is a generator of those steps, so that one piece of code serves the blocking calls and the
// async ones. A step yields true to wait until the pool has finished, and false to wait until it can take more.

import * as check from '../check.js'
import { scratch, slice } from './sync.js'
import { TokenizerError } from '../errors.js'
import { type JobHandle, native } from '../binding.js'
import { Turns } from '../async/turns.js'
import type { FlatBatch, Text } from '../types.js'
import type { Plan } from '../encoders.js'

export type Steps<T> = Generator<boolean, T, void>
export type Work<T> = (job: JobHandle, texts: readonly Text[], reverse: boolean) => Steps<T>

/** The most that one step copies in, reads out, or makes arrays for. Each takes a few milliseconds at most. */
const STEP_UNITS = 1 << 16
const STEP_IDS = 1 << 20
const STEP_TEXTS = 512
/** Strings that are shorter than this, on average, are quicker to join than to hand over one by one. */
const JOINED_UNITS = 256
const MAX_IDS = 2 ** 32 - 1

export function* writeParts(job: JobHandle, text: Text, last: boolean): Steps<void> {
  let at = 0
  do {
    const part = slice(text, at, STEP_UNITS)
    at += part.length
    native.jobWrite(job, part, last && at === text.length)
    yield false
  } while (at < text.length)
}

/** Writes all the texts, and runs `finished` on their counts as they come back. */
function* writeAll(
  job: JobHandle,
  texts: readonly Text[],
  finished: (counts: Uint32Array) => Steps<void> | void,
): Steps<void> {
  for (let from = 0; from < texts.length;) {
    let to = from
    let units = 0
    let areStrings = true
    while (to < texts.length && to - from < STEP_TEXTS) {
      const text = texts[to]
      units += (check.isText(text) ? text : check.text(text, `texts[${to}]`)).length
      if (units > STEP_UNITS) break
      areStrings &&= typeof text === 'string'
      to++
    }
    if (to === from) {
      yield* writeParts(job, texts[to++]!, true)
    } else {
      const areShort = areStrings && units < JOINED_UNITS * (to - from)
      const isWritten = areShort && native.jobWriteJoined(job, texts.slice(from, to).join('\0'), to - from)
      if (!isWritten) native.jobWriteTexts(job, texts, from, to)
      yield false
    }
    from = to
    yield* finished(native.jobCollect(job)) ?? []
  }
  native.jobFlush(job)
  yield true
  yield* finished(native.jobCollect(job)) ?? []
}

export function* readIds(job: JobHandle, count: number): Steps<Uint32Array> {
  if (count <= scratch.length) {
    native.jobRead(job, scratch, 0, count)
    return scratch.slice(0, count)
  }
  if (count > MAX_IDS) {
    throw new TokenizerError('ERR_LIMIT', `${count} ids do not fit one array: use smaller batches, or encodeStream`)
  }
  const ids = new Uint32Array(count)
  for (let at = 0; at < count; at += STEP_IDS) {
    native.jobRead(job, ids, at, Math.min(STEP_IDS, count - at))
    yield false
  }
  return ids
}

/**
 * Reads the ids of texts with these counts. It is no closure, since V8 keeps what a generator closes over until its
 * next full collection, which would be the job.
 */
function* readArrays(job: JobHandle, counts: Uint32Array, results: Uint32Array[]): Steps<void> {
  for (let from = 0; from < counts.length;) {
    let to = from
    let total = 0
    while (to < counts.length && to - from < STEP_TEXTS && total + counts[to]! <= scratch.length) total += counts[to++]!
    if (to === from) {
      results.push(yield* readIds(job, counts[from++]!))
      continue
    }
    native.jobRead(job, scratch, 0, total)
    for (let at = 0; from < to; from++) results.push(scratch.slice(at, (at += counts[from]!)))
    yield false
  }
}

export const arrays: Work<Uint32Array[]> = function* (job, texts, reverse) {
  const results: Uint32Array[] = []
  yield* writeAll(job, texts, (counts) => readArrays(job, counts, results))
  if (reverse) results.forEach((ids) => ids.reverse())
  return results
}

export const counts: Work<Uint32Array> = function* (job, texts) {
  const all = new Uint32Array(texts.length)
  let done = 0
  yield* writeAll(job, texts, (some) => {
    all.set(some, done)
    done += some.length
  })
  return all
}

export const flat: Work<FlatBatch> = function* (job, texts, reverse) {
  const offsets = new Uint32Array(texts.length + 1)
  let done = 0
  let total = 0
  yield* writeAll(job, texts, (some) => {
    for (const count of some) offsets[++done] = total += count
  })
  const ids = yield* readIds(job, total)
  if (reverse) for (let at = 0; at < done; at++) ids.subarray(offsets[at], offsets[at + 1]).reverse()
  return { ids, offsets }
}

export function runSync<T>(work: Work<T>, { encoder, reverse, seed }: Plan, texts: readonly Text[]): T {
  const job = native.newJob(encoder, work === counts, false, seed)
  try {
    const steps = work(job, check.array(texts, 'texts'), reverse)
    for (;;) {
      const step = steps.next()
      if (step.done) return step.value
      native.jobWait(job, step.value)
    }
  } finally {
    native.jobAbort(job)
  }
}

export async function run<T>(
  work: Work<T>,
  plan: Plan,
  texts: readonly Text[],
  signal: AbortSignal | undefined,
): Promise<T> {
  const turns = new Turns(signal)
  const own = snapshot(check.array(texts, 'texts'))
  const job = native.newJob(plan.encoder, work === counts, false, plan.seed)
  try {
    return await drive(job, work(job, own, plan.reverse), turns)
  } finally {
    native.jobAbort(job)
  }
}

export async function drive<T>(job: JobHandle, steps: Steps<T>, turns: Turns): Promise<T> {
  for (;;) {
    const step = steps.next()
    if (step.done) return step.value
    const ready = native.jobReady(job, step.value)
    if (ready) await turns.wait(ready)
    const pause = turns.pause()
    if (pause) await pause
  }
}

/** Replaces byte arrays with copies, since the caller may change or detach them as soon as the call returns. */
function snapshot(texts: Text[]): Text[] {
  let total = 0
  for (let at = 0; at < texts.length; at++) {
    const text = texts[at]
    if (typeof text !== 'string') total += (check.isText(text) ? text : check.text(text, `texts[${at}]`)).length
  }
  if (total === 0) return texts
  let room = new Uint8Array(0)
  for (let at = 0, used = 0; at < texts.length; at++) {
    const text = texts[at]!
    if (typeof text === 'string' || text.length === 0) continue
    if (used + text.length > room.length) {
      room = new Uint8Array(Math.max(text.length, Math.min(total, 1 << 30)))
      native.preferHugePages(room)
      used = 0
    }
    room.set(text, used)
    texts[at] = room.subarray(used, (used += text.length))
    total -= text.length
  }
  return texts
}
