// A built-in vocabulary as the web gets it. It is plain ASCII, so that a module can hold it and a server can compress it.
// src/node/web/vocabulary.rs reads it, and has its layout. docs/formats.md has that of the file that it is made from.

import assert from 'node:assert/strict'
import { gunzipSync } from 'node:zlib'

const BODY_AT = 24
const NORMAL = 1
const ID_RANGE = 1 << 18

class Reader {
  #at = BODY_AT
  readonly #file: Buffer

  constructor(file: Buffer) {
    this.#file = file
  }

  #number(): number {
    this.#at += 4
    return this.#file.readUInt32LE(this.#at - 4)
  }

  bytes(): Buffer {
    const length = this.#number()
    this.#at += length
    return this.#file.subarray(this.#at - length, this.#at)
  }

  column(): number[] {
    const width = this.#number()
    const bytes = this.bytes()
    return Array.from({ length: bytes.length / width }, (_, at) => bytes.readUIntLE(at * width, width))
  }
}

/** Its code is its value plus 48. The backslash would need an escape, so `~` has its place. */
const digit = (value: number): string => String.fromCharCode(48 + value).replace('\\', '~')

/** Two lines. The first has each number's size and its three highest bits, and the second all their other bits. */
function linesOf(numbers: number[]): string[] {
  const highs: string[] = []
  const lows: string[] = []
  let bits = 0
  let count = 0
  for (const number of numbers) {
    const shift = Math.max(0, 29 - Math.clz32(number))
    highs.push(digit(4 * shift + (number >> shift)))
    bits |= (number & ((1 << shift) - 1)) << count
    for (count += shift; count >= 6; count -= 6) {
      lows.push(digit(bits & 63))
      bits >>= 6
    }
  }
  return [highs.join(''), lows.join('') + digit(bits)]
}

/**
 * Joins whose left parts end alike mostly take their right parts from the same few tokens. So this names a script, or a
 * kind of ASCII character. It only changes the size: the engine is told each token's group.
 */
function groupOf(left: Buffer): string {
  const at = Math.max(
    0,
    left.findLastIndex((byte) => byte >> 6 !== 0b10),
  )
  const lead = left[at]!
  if (lead < 0x80)
    return String([/[aeiou]/, /[a-z]/, /[A-Z]/, / /].findIndex((kind) => kind.test(String.fromCharCode(lead))))
  // India's and South-East Asia's scripts differ only in the second byte.
  if (lead === 0xe0 || lead === 0xe1) return `${lead} ${(left[at + 1] ?? 0) >> 1}`
  const scripts = {
    '1': [0xc3, 0xc5],
    Cyrillic: [0xd0, 0xd1],
    Arabic: [0xd8, 0xd9],
    Han: [0xe4, 0xe9],
    Hangul: [0xea, 0xff],
  }
  return Object.entries(scripts).find(([, [first, last]]) => first! <= lead && lead <= last!)?.[0] ?? `lead ${lead}`
}

/** The different values, with the common ones first, and each value's place among those. */
function withDictionary(values: number[]): [dictionary: number[], places: number[]] {
  const counts = new Map<number, number>()
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1)
  // Those that are about as common stay in order, so that the steps between them are small.
  const rarity = (value: number): number => Math.clz32(counts.get(value)!)
  const sorted = [...counts.keys()].sort((a, b) => rarity(a) - rarity(b) || a - b)
  const places = new Map(sorted.map((value, place) => [value, place]))
  const steps = sorted.map((value, at) => (value - (sorted[at - 1] ?? 0) + ID_RANGE) % ID_RANGE)
  return [[steps.length, ...steps], values.map((value) => places.get(value)!)]
}

function joinNumbers(tokens: Buffer[], lefts: number[], rights: number[]): number[] {
  assert(tokens.length < ID_RANGE)
  const byName = new Map<string, number[]>()
  for (const [id, left] of lefts.entries()) {
    const name = left === 0 ? 'no join' : groupOf(tokens[left - 1]!)
    if (byName.get(name)?.push(id) === undefined) byName.set(name, [id])
  }
  const groups = [...byName.values()].sort((a, b) => b.length - a.length)
  const groupById = lefts.map(() => 0)
  groups.forEach((ids, group) => ids.forEach((id) => (groupById[id] = group)))
  const lists = [lefts, rights].flatMap((column) => groups.map((ids) => withDictionary(ids.map((id) => column[id]!))))
  const dictionaries = lists.flatMap(([dictionary]) => dictionary)
  return [tokens.length, groups.length].concat(
    groupById,
    dictionaries,
    lists.flatMap(([, places]) => places),
  )
}

export function vocabularyText(zipped: Buffer): string {
  const reader = new Reader(gunzipSync(zipped))
  // The engine has what the header says.
  reader.bytes()
  const bytes = reader.bytes()
  const lengths = reader.column()
  const kinds = reader.column()
  const scores = reader.bytes()
  const merges = [reader.column(), reader.column(), reader.column()]
  const lefts = reader.column()
  const rights = reader.column()
  const ranks = reader.column()

  const joined = [...lefts.keys()].filter((id) => lefts[id] !== 0)
  assert(scores.length === 0 && ranks.length === 0, 'the ids must be in the order of the merges')
  assert(joined.every((id) => kinds[id] === NORMAL))
  if (merges[0]!.length > 0) {
    const joins = [joined.map((id) => lefts[id]! - 1), joined.map((id) => rights[id]), joined]
    assert.deepEqual(merges, joins, 'the merges must be just the joins')
  }

  let end = 0
  const tokens = lengths.map((length) => bytes.subarray(end, (end += length)))
  const spelled = tokens.flatMap((token, id) => (lefts[id] === 0 ? `${kinds[id]}${token.toString('base64')}` : []))
  return [spelled.join(' '), ...linesOf(joinNumbers(tokens, lefts, rights))].join('\n')
}
