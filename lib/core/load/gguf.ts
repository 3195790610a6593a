// Takes the header of a GGUF file, which is a small part of it and does not say how long it is.

import { TokenizerError } from '../errors.js'
import { native } from '../binding.js'

/** Most headers have 2 to 8 MB. Each later part is half as long as all before it. */
const FIRST_BYTES = 2 << 20
/** Room that is never written costs no memory, where each copy into more room would. */
const SPARE_BYTES = 64 << 20

/** The magic, and a version that no text has. */
export function isGguf(head: Uint8Array): boolean {
  return String.fromCharCode(...head.subarray(0, 4)) === 'GGUF' && head.subarray(4, 8).includes(0)
}

/** The start and the end of a part, and room that it may be read into, which saves a copy. */
type Wanted = [start: number, end: number, room: Uint8Array]

/** Yields each part that it needs, and is given that part. */
function* header(name: string, size: number): Generator<Wanted, Uint8Array, Uint8Array> {
  let room = new Uint8Array()
  for (let filled = 0; ;) {
    const end = Math.min(size, filled + Math.max(FIRST_BYTES, filled >> 1))
    if (end > room.length) room = largerRoom(room.subarray(0, filled), Math.min(size, end + SPARE_BYTES))
    const part = yield [filled, end, room.subarray(filled, end)]
    if (part.length === 0) {
      throw new TokenizerError('ERR_INVALID_MODEL', `cannot load ${name}: it ends at byte ${filled}: it is cut off`)
    }
    if (part.buffer !== room.buffer) room.set(part, filled)
    filled += part.length
    const length = native.ggufHeaderLength({ name, bytes: room.subarray(0, filled), isPrivate: true }, size)
    if (length !== null) return room.subarray(0, length)
  }
}

function largerRoom(bytes: Uint8Array, length: number): Uint8Array<ArrayBuffer> {
  const room = new Uint8Array(length)
  native.preferHugePages(room)
  room.set(bytes)
  return room
}

export function takeGgufHeader(name: string, size: number, part: (...wanted: Wanted) => Uint8Array): Uint8Array {
  const steps = header(name, size)
  let step = steps.next()
  while (!step.done) step = steps.next(part(...step.value))
  return step.value
}

export async function fetchGgufHeader(
  name: string,
  size: number,
  part: (...wanted: Wanted) => Promise<Uint8Array>,
): Promise<Uint8Array> {
  const steps = header(name, size)
  let step = steps.next()
  while (!step.done) step = steps.next(await part(...step.value))
  return step.value
}
