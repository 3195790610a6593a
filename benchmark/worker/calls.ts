// The calls that are timed in turns, and how the result of each is checked.

import { type Detailed, type Engine, type Ids, PLAIN, required, type Tensors } from './libraries'
import { type Loop, loopOf, type Steps } from './loop'
import type { Call } from './protocol'
import { type Digester, groupsOf } from './texts'

/** No text that goes to encodeInto has more bytes, and so none has more ids. */
export const MOST_IDS = 1 << 16
const CHUNK_SIZE = { maxTokens: 512, overlap: 64, ...PLAIN }

function perText<Result>(call: Steps<string, Result>['call'], digest: Steps<string, Result>['digest']): Loop {
  return loopOf({ items: (texts) => texts, call, digest })
}

function addIds(digester: Digester, ids: Ids): void {
  digester.addIds(ids)
}

const encode = (engine: Engine): Loop => perText(engine.encode, addIds)

const large = (engine: Engine): Loop => perText(engine.large ?? engine.encode, addIds)

function encodeInto(engine: Engine): Loop {
  const tokenizer = required(engine.lexmill, 'lexmill')
  const out = new Uint32Array(MOST_IDS)
  return perText(
    (text) => tokenizer.encodeInto(text, out, PLAIN),
    (digester, count) => digester.addIds(out.subarray(0, count)),
  )
}

function encodeToArray(engine: Engine): Loop {
  const tokenizer = required(engine.lexmill, 'lexmill')
  return perText((text) => tokenizer.encodeToArray(text, PLAIN), addIds)
}

function batch(engine: Engine, textsPerCall?: number): Loop {
  if (!engine.batch) return encode(engine)
  return loopOf({
    items: (texts) => groupsOf(texts, textsPerCall),
    call: engine.batch,
    digest: (digester, parts) => parts.forEach((ids) => digester.addIds(ids)),
  })
}

/** Each library decodes the arrays that its own encoder returned. */
function decode(engine: Engine): Loop {
  return loopOf({
    items: (texts) => Promise.all(texts.map(async (text) => engine.encode(text))),
    call: engine.decode,
    digest: (digester, text) => digester.addText(text),
  })
}

function readOffsets(row: Detailed): Ids {
  let covered = 0
  for (const span of row.offsets) covered += span[1]! - span[0]!
  if (row.offsets.length !== row.ids.length || !(covered >= 0)) throw new Error('the offsets do not fit the ids')
  return row.ids
}

function offsets(engine: Engine): Loop {
  const detailed = required(engine.detailed, 'offsets')
  return perText((text) => {
    const row = detailed(text)
    return row instanceof Promise ? row.then(readOffsets) : readOffsets(row)
  }, addIds)
}

function flatOffsets(engine: Engine): Loop {
  const tokenizer = required(engine.lexmill, 'lexmill')
  return perText(
    (text) => required(tokenizer.encodeDetailed(text, PLAIN).flatOffsets, 'flatOffsets'),
    (digester, flat, text) => {
      const row = tokenizer.encodeDetailed(text, PLAIN)
      if (flat.join() !== row.offsets.join()) throw new Error('flatOffsets differs from offsets')
      digester.addIds(row.ids)
    },
  )
}

function chunk(engine: Engine): Loop {
  const tokenizer = required(engine.lexmill, 'lexmill')
  return perText(
    (text) => tokenizer.chunk(text, CHUNK_SIZE),
    (digester, chunks, text) => {
      const isRight = chunks.every((one) => one.count === tokenizer.count(one.text, PLAIN))
      if (!isRight) throw new Error("a chunk's count is not that of its text")
      digester.addIds(tokenizer.encode(text, PLAIN))
    },
  )
}

/** The reference has no rules, so it can only vouch for the texts that have no match and spell neither token. */
function rules(engine: Engine): Loop {
  const plain = required(engine.lexmill, 'lexmill')
  const tokenizer = plain.withRules(['url', 'email'])
  const isRuled = (text: string) => tokenizer.findMatches(text).length > 0 || /\[(?:URL|EMAIL)\]/.test(text)
  return perText(
    (text) => tokenizer.encode(text, PLAIN),
    (digester, ids, text) => digester.addIds(isRuled(text) ? plain.encode(text, PLAIN) : ids),
  )
}

/** Each row without its padding, and without the [CLS] and [SEP] at its ends. */
function addRows(digester: Digester, { inputIds, attentionMask }: Tensors, texts: string[]): void {
  const width = inputIds.length / texts.length
  for (let start = 0; start < inputIds.length; start += width) {
    const row = inputIds.subarray(start, start + width).filter((_, at) => attentionMask[start + at] === 1n)
    digester.addIds(Array.from(row.subarray(1, -1), Number))
  }
}

function tensors(engine: Engine, textsPerCall?: number): Loop {
  const call = required(engine.tensors, 'tensors')
  return loopOf({ items: (texts) => groupsOf(texts, textsPerCall), call, digest: addRows })
}

export const CALLS: Record<Call, (engine: Engine, textsPerCall?: number) => Loop> = {
  encode,
  encodeInto,
  encodeToArray,
  batch,
  large,
  decode,
  offsets,
  flatOffsets,
  chunk,
  rules,
  tensors,
}
