// An engine's bytes as ASCII, for a module to hold.
//
// Base64 would spell the same bytes in three ways, by where they lie, and so hide most repeats from a server's
// compression. Here a byte is always spelled alike: the commonest as one character, and the others as two.
//
//   [the 256 bytes in hex, the commonest first] [the spellings]

const TABLE_LENGTH = 2 * 256
/** The characters that no bundler escapes, in any kind of quotes. */
const LETTERS = Array.from({ length: 95 }, (_, at) => 32 + at).filter(
  (code) => !'"\'`\\$<'.includes(String.fromCharCode(code)),
)
/** The last letters each start a spelling of two. */
const LEADS = 2
const SINGLES = LETTERS.length - LEADS

/** The characters of the byte at this place in the table. */
function spelling(place: number): number[] {
  if (place < SINGLES) return [LETTERS[place]!]
  const beyond = place - SINGLES
  return [LETTERS[SINGLES + (beyond % LEADS)]!, LETTERS[Math.floor(beyond / LEADS)]!]
}

export function toText(bytes: Uint8Array): string {
  const counts = new Uint32Array(256)
  for (const byte of bytes) counts[byte]!++
  const table = [...counts.keys()].sort((a, b) => counts[b]! - counts[a]!)
  const spelled = [...counts.keys()].map((byte) => String.fromCharCode(...spelling(table.indexOf(byte))))
  const hex = table.map((byte) => byte.toString(16).padStart(2, '0'))
  return hex.join('') + Array.from(bytes, (byte) => spelled[byte]).join('')
}

export function fromText(text: string): Uint8Array<ArrayBuffer> {
  // By a spelling's characters, the first above the second.
  const meanings = new Uint8Array(1 << 14)
  for (let place = 0; place < 256; place++) {
    const key = spelling(place).reduce((first, second) => (first << 7) | second)
    meanings[key] = parseInt(text.slice(2 * place, 2 * place + 2), 16)
  }
  // The bytes are fewer than their characters, so they are written over them.
  const room = new TextEncoder().encode(text)
  return room.subarray(0, spellOut(room, meanings, LETTERS[SINGLES]!))
}

/** Returns the count of bytes. It is apart so that the runtime has little to compile once the loop is hot. */
function spellOut(room: Uint8Array, meanings: Uint8Array, firstLead: number): number {
  let written = 0
  for (let at = TABLE_LENGTH; at < room.length; at++) {
    const first = room[at]!
    room[written++] = meanings[first < firstLead ? first : (first << 7) | room[++at]!]!
  }
  return written
}
