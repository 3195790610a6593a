// The built-in vocabularies as the web gets them: without their prepared columns, which the engine can work out and
// which are nearly half of each file. docs/formats.md has the layout.

import { crc32, gunzipSync, gzipSync } from 'node:zlib'

const [LENGTH_AT, CHECKSUM_AT, BODY_AT] = [16, 20, 24]
/** What follows the header in a file with no character map. A column has its width in front of its length. */
const KEPT = ['bytes', 'column', 'column', 'bytes', 'column', 'column', 'column']

export function unprepared(zipped: Buffer): Buffer {
  const file = gunzipSync(zipped)
  const after = (at: number): number => at + 4 + file.readUInt32LE(at)
  const start = after(BODY_AT)
  const end = KEPT.reduce((at, kind) => after(kind === 'column' ? at + 4 : at), start)
  const fields = JSON.parse(file.toString('utf8', BODY_AT + 4, start)) as object
  const header = Buffer.from(JSON.stringify({ ...fields, prepared: null }))
  const result = Buffer.concat([file.subarray(0, BODY_AT + 4), header, file.subarray(start, end)])
  result.writeUInt32LE(header.length, BODY_AT)
  result.writeUInt32LE(result.length - BODY_AT, LENGTH_AT)
  result.writeUInt32LE(crc32(result.subarray(BODY_AT)), CHECKSUM_AT)
  return gzipSync(result, { level: 9 })
}
