// Comparisons whose failures stay short, however long the text.

import { inspect } from 'node:util'

import { TokenizerError } from '../../dist/index.js'

export const shown = (value) => inspect(value, { maxStringLength: 300, maxArrayLength: 60, breakLength: Infinity })

/** Where two lists of ids, or two strings, first differ; undefined if they are the same. */
export function difference(actual, expected) {
  let at = 0
  while (at < expected.length && actual[at] === expected[at]) at++
  if (at === expected.length && at === actual.length) return undefined
  return `at ${at}, ${shown(actual.slice(at, at + 8))} instead of ${shown(expected.slice(at, at + 8))}`
}

/** The first few of the texts on which two functions differ, each cut down to a short one that still does. */
export function mismatches(texts, actual, expected) {
  const differ = (text) => difference(actual(text), expected(text))
  const found = []
  let count = 0
  for (let text of texts) {
    count++
    if (!differ(text)) continue
    for (let size = text.length >> 1; size > 0; size >>= 1) {
      for (let at = 0; at < text.length;) {
        const shorter = text.slice(0, at) + text.slice(at + size)
        if (shorter.isWellFormed() && differ(shorter)) text = shorter
        else at += size
      }
    }
    if (found.push(`${shown(text)}: ${differ(text)}`) === 3) break
  }
  return count > 0 ? found : ['there were no texts']
}

/** The first few of the recorded rows whose `ids`, `plainIds` or `decoded` the tokenizer does not give. */
export function rowMismatches(tokenizer, rows, idsOptions = { parseSpecialTokens: true }) {
  const found = rows.flatMap(({ text, ids, plainIds, decoded }) =>
    Object.entries({
      ids: ids && difference(tokenizer.encode(text, idsOptions), ids),
      plainIds: plainIds && difference(tokenizer.encode(text, { addSpecialTokens: false }), plainIds),
      decoded: typeof decoded === 'string' && difference(tokenizer.decode(ids ?? plainIds), decoded),
    }).flatMap(([field, fault]) => (fault ? [`${field} of ${shown(text)}: ${fault}`] : [])),
  )
  return rows.length > 0 ? found.slice(0, 5) : ['there were no rows']
}

/** What `t.throws` and `t.throwsAsync` should expect. */
export const failure = (code, message = /./) => ({ instanceOf: TokenizerError, code, message })

export async function collect(source) {
  const items = []
  for await (const item of source) items.push(item)
  return items
}

export async function streamedIds(stream) {
  const all = []
  for (const ids of await collect(stream)) for (let at = 0; at < ids.length; at++) all.push(ids[at])
  return all
}

export async function* asAsync(items) {
  yield* items
}

/** The process's warnings while the work runs, each after its code. They are not printed. */
export async function warningsOf(work) {
  const warnings = []
  const { emitWarning } = process
  process.emitWarning = (message, { code }) => warnings.push(`${code}: ${message}`)
  try {
    await work()
  } finally {
    process.emitWarning = emitWarning
  }
  return warnings
}

/** Whether chunks may leave out this part of a text: nothing, or whitespace of a run that takes up most of a chunk. */
export function mayBeLeftOut(tokenizer, text, [from, to], maxTokens) {
  if (from >= to) return true
  // A grapheme on each side has to share a chunk with the run, and perhaps with whitespace on its far side.
  const graphemes = new Intl.Segmenter().segment(text)
  const previous = graphemes.containing(text.slice(0, from).trimEnd().length - 1)
  const next = graphemes.containing(text.length - text.slice(to).trimStart().length)
  const start = text.slice(0, previous?.index ?? 0).trimEnd().length
  const end = text.length - text.slice(next ? next.index + next.segment.length : text.length).trimStart().length
  const around = text.slice(start, end)
  return text.slice(from, to).trim() === '' && tokenizer.count(around) > maxTokens
}
