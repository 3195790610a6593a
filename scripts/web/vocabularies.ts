// The built-in vocabularies as the web gets them. A token that a join makes is just the bytes of its two parts, so its
// own are left out, and the engine writes them again. docs/formats.md has the layout.

import { crc32, gunzipSync, gzipSync } from 'node:zlib'

const LENGTH_AT = 16
const CHECKSUM_AT = 20
const BODY_AT = 24
/** What lies between the lengths and the prepared columns, in a file with no character map. */
const BETWEEN = ['column', 'bytes', 'column', 'column', 'column']

export function withoutJoinedTokens(zipped: Buffer): Buffer {
  const file = gunzipSync(zipped)
  // Bytes have their length in front of them, and a column has its width in front of that.
  const after = (at: number, kind = 'bytes'): number =>
    kind === 'column' ? after(at + 4) : at + 4 + file.readUInt32LE(at)
  const placeIn = (column: number, id: number): [number, number] => {
    const width = file.readUInt32LE(column)
    return [column + 8 + id * width, width]
  }
  const tokens = after(BODY_AT)
  const lengths = after(tokens)
  const leftParts = BETWEEN.reduce((at, kind) => after(at, kind), after(lengths, 'column'))
  const count = file.readUInt32LE(lengths + 4) / file.readUInt32LE(lengths)

  const kept: Buffer[] = []
  let start = tokens + 4
  for (let id = 0; id < count; id++) {
    const end = start + file.readUIntLE(...placeIn(lengths, id))
    if (file.readUIntLE(...placeIn(leftParts, id)) === 0) kept.push(file.subarray(start, end))
    else file.writeUIntLE(0, ...placeIn(lengths, id))
    start = end
  }
  const bytes = Buffer.concat(kept)
  const result = Buffer.concat([file.subarray(0, tokens + 4), bytes, file.subarray(lengths)])
  result.writeUInt32LE(bytes.length, tokens)
  result.writeUInt32LE(result.length - BODY_AT, LENGTH_AT)
  result.writeUInt32LE(crc32(result.subarray(BODY_AT)), CHECKSUM_AT)
  return gzipSync(result, { level: 9 })
}
