// Encodes one text that arrives in parts, in bounded memory.

import * as check from '../check.js'
import { endsMidPair } from './sync.js'
import { drive, readIds, type Steps, writeParts } from './batch.js'
import { type JobHandle, native } from '../binding.js'
import { abortable, isAsync, type Source } from '../async/sources.js'
import { Turns } from '../async/turns.js'
import type { Abortable, Text } from '../types.js'
import type { Plan } from '../encoders.js'

function* advance(job: JobHandle, parts: readonly Text[], goal: 'write' | 'settle' | 'end'): Steps<Uint32Array> {
  for (const part of parts) if (part.length > 0) yield* writeParts(job, part, false)
  if (goal === 'end') native.jobWrite(job, '', true)
  if (goal !== 'write') {
    native.jobFlush(job)
    yield true
  }
  native.jobCollect(job)
  return yield* readIds(job, native.jobAvailable(job))
}

export async function* encodeStream(
  plan: Plan,
  source: Source<Text>,
  options: Abortable | undefined,
): AsyncGenerator<Uint32Array> {
  const turns = new Turns(check.signal(options))
  const job = native.newJob(plan.encoder, false, true, plan.seed)
  // A live source may keep its next part waiting, so it gets the ids that are sure at once.
  const goal = isAsync(source) ? 'settle' : 'write'
  try {
    /** The first half of a surrogate pair, from the end of the last part. */
    let half = ''
    for await (const item of abortable(source, turns)) {
      const part = check.text(item, 'each part of the stream')
      if (part.length === 0) continue
      let parts = [half, part]
      if (typeof part === 'string') {
        const joined = half + part
        half = endsMidPair(joined, joined.length) ? joined.slice(-1) : ''
        parts = [joined.slice(0, joined.length - half.length)]
      } else {
        half = ''
      }
      const ids = await drive(job, advance(job, parts, goal), turns)
      if (ids.length > 0) yield ids
    }
    const ids = await drive(job, advance(job, [half], 'end'), turns)
    if (ids.length > 0) yield ids
  } finally {
    native.jobAbort(job)
  }
}
