// The data of an `Encoding`, and the edits that the package allows on a finished one. The engine's own
// encodings are immutable, so these work on columns in JavaScript. None changes its argument.

import type { Encoding } from '../../core/detailed/encoding.js'
import { native } from '../../core/binding.js'
import type { Span } from '../../core/types.js'
import { inCodePoints } from './offsets.js'
import type { Padding, Truncation } from './options.js'

interface Cell {
  ids: number
  typeIds: number
  tokens: string
  offsets: Span
  wordIds: number | null
  sequenceIds: number | null
  attentionMask: number
  specialTokensMask: number
}

/** A column is a function, so that one which is never read is never made. */
type Columns = { readonly [Name in keyof Cell]: () => readonly Cell[Name][] }

export interface Row extends Columns {
  readonly length: number
  /** How many sequences a post-processor or a pair has marked. With none, every token is of sequence 0, padding too. */
  readonly marked: number
  readonly overflowing: () => readonly Row[]
}

const NAMES = [
  'ids',
  'typeIds',
  'tokens',
  'offsets',
  'wordIds',
  'sequenceIds',
  'attentionMask',
  'specialTokensMask',
] as const

function once<T>(make: () => T): () => T {
  let value: T | undefined
  return () => (value ??= make())
}

function columns(make: (name: keyof Cell) => readonly unknown[]): Columns {
  return Object.fromEntries(NAMES.map((name) => [name, once(() => make(name))])) as Columns
}

export const filled = <T>(length: number, value: T): T[] => Array.from({ length }, () => value)

/** A token that stands for no text, `length` times. */
export function inserted(length: number, id: number, token: string, typeId: number, attentionMask: number): Row {
  const cell: Cell = {
    ids: id,
    typeIds: typeId,
    tokens: token,
    offsets: [0, 0],
    wordIds: null,
    sequenceIds: null,
    attentionMask,
    specialTokensMask: 1,
  }
  return { ...columns((name) => filled(length, cell[name])), length, marked: 0, overflowing: () => [] }
}

export const EMPTY = inserted(0, 0, '', 0, 0)

/** `texts` holds the text and its pair. `names` spells the template's tokens, which need not be in the vocabulary. */
export function rowOf(
  encoding: Encoding,
  texts: readonly (string | readonly string[])[],
  names: ReadonlyMap<number, string>,
  marked: number,
): Row {
  const converters = once(() =>
    texts.map((text) => (typeof text === 'string' ? inCodePoints(text) : text.map(inCodePoints))),
  )
  const convert = (from: Encoding): Row => ({
    length: from.length,
    marked,
    ids: once(() => [...from.ids]),
    typeIds: once(() => [...from.typeIds]),
    tokens: once(() =>
      from.tokens.map((token, at) => (from.specialTokensMask[at] ? (names.get(from.ids[at]!) ?? token) : token)),
    ),
    offsets: once(() =>
      from.offsets.map((span, at) => {
        const converter = converters()[from.sequenceIds[at] ?? -1]
        return (Array.isArray(converter) ? converter[from.wordIds[at]!] : converter)?.(span) ?? span
      }),
    ),
    wordIds: () => from.wordIds,
    sequenceIds: () => (marked > 0 ? from.sequenceIds : filled(from.length, null)),
    attentionMask: once(() => [...from.attentionMask]),
    specialTokensMask: once(() => [...from.specialTokensMask]),
    overflowing: once(() => from.overflowing.map(convert)),
  })
  return convert(encoding)
}

/** Makes the same change to a row and to its overflow. */
export function throughout(row: Row, change: (row: Row) => Row): Row {
  return { ...change(row), overflowing: once(() => row.overflowing().map((other) => throughout(other, change))) }
}

/** The columns are made at once, so that a long chain of edits leaves no chain of closures. */
function joined(rows: readonly Row[], growingOffsets: boolean): Row {
  const offsets: Span[] = []
  for (const row of rows) {
    const shift = growingOffsets ? (offsets.at(-1)?.[1] ?? 0) : 0
    for (const [start, end] of row.offsets()) offsets.push([start + shift, end + shift])
  }
  const column = (name: keyof Cell): unknown[] => rows.flatMap((row): readonly unknown[] => row[name]())
  const all = new Map(NAMES.map((name) => [name, name === 'offsets' ? offsets : column(name)]))
  return {
    ...columns((name) => all.get(name)!),
    length: offsets.length,
    marked: rows.reduce((most, row) => Math.max(most, row.marked), 0),
    overflowing: () => [],
  }
}

/** The overflow of the result is every other combination of the two rows and their overflows. */
export function merged(rows: readonly Row[], growingOffsets = false): Row {
  // Joined two at a time, the first rows would be copied again for each later one.
  if (rows.every((row) => row.overflowing().length === 0)) return joined(rows, growingOffsets)
  return rows.reduce((first, second) => {
    const seconds = [second, ...second.overflowing()]
    const overflow = [
      ...first.overflowing().flatMap((left) => seconds.map((right) => joined([left, right], growingOffsets))),
      ...second.overflowing().map((right) => joined([first, right], growingOffsets)),
    ]
    return { ...joined([first, second], growingOffsets), overflowing: () => overflow }
  }, EMPTY)
}

export function padded(row: Row, length: number, padding: Padding): Row {
  return throughout(row, (one) => {
    if (one.length >= length) return one
    const pad = inserted(length - one.length, padding.pad_id, padding.pad_token, padding.pad_type_id, 0)
    const [first, second] = padding.direction === 'Left' ? [pad, one] : [one, pad]
    return { ...one, ...columns((name) => [...first[name](), ...second[name]()]), length }
  })
}

export function paddedAlike(rows: Row[], padding: Padding | null): Row[] {
  if (padding === null) return rows
  const { strategy, pad_to_multiple_of } = padding
  const longest = rows.reduce((most, row) => Math.max(most, row.length), 0)
  const length = native.paddedLength(
    rows.length,
    longest,
    pad_to_multiple_of ?? 1,
    strategy === 'BatchLongest' ? null : strategy.Fixed,
  )
  return rows.map((row) => padded(row, length, padding))
}

/** Each text keeps the first of the engine's parts of it, and the others overflow. `added` tokens need room too. */
export function truncatedTogether(rows: Row[], truncation: Truncation | null, added: number): Row[] {
  if (truncation === null || rows.reduce((sum, row) => sum + row.length, added) <= truncation.max_length) return rows
  const { max_length: maxLength, strategy, direction } = truncation
  const only = { LongestFirst: undefined, OnlyFirst: 0, OnlySecond: 1 }[strategy]
  const settings = { maxLength, stride: maxLength === added ? 0 : truncation.stride, left: direction === 'Left', only }
  return native.truncatedParts(settings, added, rows[0]!.length, rows[1]?.length).map((parts, at) => {
    const row = rows[at]!
    if (parts.length === 1) return row
    if (parts[0]![0] === parts[0]![1]) return { ...EMPTY, overflowing: () => [row] }
    const [first, ...others] = parts.map(([start, end]) => sliced(row, start, end))
    return { ...first!, overflowing: () => others }
  })
}

function sliced(row: Row, start: number, end: number): Row {
  const cut = columns((name) => (name === 'sequenceIds' ? filled(end - start, null) : row[name]().slice(start, end)))
  return { ...cut, length: end - start, marked: 0, overflowing: () => [] }
}
