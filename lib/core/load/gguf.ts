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

/** Yields the start and the end of each part that it needs, and is given that part. */
function* header(name: string, size: number): Generator<[number, number], Uint8Array, Uint8Array> {
  for (let room = new Uint8Array(), bytes = room; ;) {
    const part = yield [bytes.length, Math.min(size, bytes.length + Math.max(FIRST_BYTES, bytes.length >> 1))]
    if (part.length === 0) {
      throw new TokenizerError(
        'ERR_INVALID_MODEL',
        `cannot load ${name}: it ends at byte ${bytes.length}: it is cut off`,
      )
    }
    const end = bytes.length + part.length
    if (end > room.length) {
      room = new Uint8Array(Math.max(end, Math.min(size, end + SPARE_BYTES)))
      room.set(bytes)
    }
    room.set(part, bytes.length)
    bytes = room.subarray(0, end)
    const length = native.ggufHeaderLength({ name, bytes }, size)
    if (length !== null) return bytes.subarray(0, length)
  }
}

export function takeGgufHeader(
  name: string,
  size: number,
  part: (start: number, end: number) => Uint8Array,
): Uint8Array {
  const steps = header(name, size)
  let step = steps.next()
  while (!step.done) step = steps.next(part(...step.value))
  return step.value
}

export async function fetchGgufHeader(
  name: string,
  size: number,
  part: (start: number, end: number) => Promise<Uint8Array>,
): Promise<Uint8Array> {
  const steps = header(name, size)
  let step = steps.next()
  while (!step.done) step = steps.next(await part(...step.value))
  return step.value
}
