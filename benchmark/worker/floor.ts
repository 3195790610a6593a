// The floor of a row: native calls that take the same strings in and hand as many ids back, and do nothing else.

import { join } from 'node:path'
import { MOST_IDS } from './calls'
import { type Ids, type Lexmill, PLAIN, required } from './libraries'
import { type Loop, loopOf, type Steps } from './loop'
import type { Job, WorkInTurns } from './protocol'
import { groupsOf } from './texts'

interface Binding {
  floorEncode(text: string, out: Uint32Array, at: number, count: number): void
  floorDecode(ids: Ids, bytes: Uint8Array): string
  preferHugePages(bytes: Uint8Array): void
}

interface Counted {
  text: string
  count: number
}

/** The floor's ids mean nothing, so there is nothing to check. */
function unchecked<Item>(items: (texts: string[]) => Item[], call: Steps<Item, unknown>['call']): Loop {
  return loopOf({ items, call, digest() {} })
}

/** `tokenizer` works out, off the clock, how much each text is to give back. */
export function floorOf(tokenizer: Lexmill, job: Job<WorkInTurns>): Loop {
  const native = { ...require(join(job.root, 'index.js')), ...require(required(job.floor, 'an addon')) } as Binding
  const scratch = new Uint32Array(MOST_IDS)
  const counted = (texts: string[]): Counted[] => texts.map((text) => ({ text, count: tokenizer.count(text, PLAIN) }))

  function encodeInto({ text, count }: Counted): void {
    native.floorEncode(text, scratch, 0, count)
  }
  function encode(item: Counted): Uint32Array {
    if (item.count > scratch.length) return joined([item])
    encodeInto(item)
    return scratch.slice(0, item.count)
  }
  function joined(items: Counted[]): Uint32Array {
    const ids = new Uint32Array(items.reduce((sum, { count }) => sum + count, 0))
    native.preferHugePages(new Uint8Array(ids.buffer))
    let at = 0
    for (const { text, count } of items) {
      native.floorEncode(text, ids, at, count)
      at += count
    }
    return ids
  }
  function encoded(text: string): { ids: Ids; bytes: Uint8Array } {
    return { ids: tokenizer.encode(text, PLAIN), bytes: Buffer.from(text) }
  }

  if (job.call === 'batch') return unchecked((texts) => groupsOf(texts, job.textsPerCall).map(counted), joined)
  if (job.call !== 'decode') return unchecked(counted, job.call === 'encodeInto' ? encodeInto : encode)
  return unchecked(
    (texts) => texts.map(encoded),
    ({ ids, bytes }) => native.floorDecode(ids, bytes),
  )
}
