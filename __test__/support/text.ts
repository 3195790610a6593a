// Seeded generators of text and bytes.

/** Mulberry32. */
export function seeded(seed) {
  const below = (limit) => {
    seed = (seed + 0x6d2b79f5) | 0
    let bits = Math.imul(seed ^ (seed >>> 15), seed | 1)
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61)
    return Math.floor((((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32) * limit)
  }
  const pick = (items) => items[below(items.length)]
  const shuffled = (items) =>
    items
      .map((item) => [below(2 ** 30), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item)
  return { below, pick, shuffled }
}

const words = (text) => text.split(' ')

/** The classes that split patterns tell apart. */
const CLASSES = [
  words('the quick brown fox a I tokenization antidisestablishmentarianism don we it naïve straße привет'),
  words('The HTTP camelCase XMLHttpRequest McDonald A Z ÉCOLE ǅ ǅa İ ı ſ \u212a ʰ ª Привет ΣΊΣΥΦΟΣ 𝐀𝐛'),
  words("'s 't 're 've 'm 'll 'd 'S 'T 'RE 'Ve 'M 'lL 'D 'ſ 'r 'l 'v 'x ' '' ’s"),
  words('\u0301 e\u0301 \u0308\u0323 \u20dd \u0903 हिन्दी ภาษาไทย مَرْحَبًا \ufe0f \u200d'),
  words('0 7 42 123 2024 12345 1234567890 3.14 ٣٤٥ ² ½ Ⅷ １２ 𝟗 〇'),
  [' '],
  [' ', ' ', '  ', '    ', '\n', '\n', '\n\n', '\r\n', '\r', '\t', ' \n', '\n '],
  [...'\v\f\x1c\x1f\x85\xa0\u1680\u180e\u2000\u2003\u200a\u200b\u2028\u2029\u202f\u205f\u3000\ufeff'],
  words('. , ! ? ... / // /\n .\n ); => {} " - _ ~ $ \\ <| |> — 。 、 € \0 \x7f \ufffd \uffff \u{10ffff}'),
  words('🦊 😀 👍🏽 👨‍👩‍👧 🇯🇵 ❤️ 1️⃣'),
  words('狐 中文 你好世界 さようなら カタカナー 한국어 𠮷 龥 龦 々'),
]

/** Well-formed text of at least `length` units. `extra` is one more class of fragments, such as special tokens. */
export function trickyText(random, length, extra = []) {
  const classes = extra.length > 0 ? [...CLASSES, extra] : CLASSES
  // A few classes at a time, so that each pair of them meets often.
  let [text, some] = ['', classes]
  while (text.length < length) {
    if (random.below(16) === 0) some = random.shuffled(classes).slice(0, 2 + random.below(5))
    text += random.pick(random.pick(some)).repeat(random.below(24) === 0 ? 1 + random.below(40) : 1)
  }
  return text
}

export function trickyTexts(seed, count, maxLength = 200, extra = []) {
  const random = seeded(seed)
  return Array.from({ length: count }, () => trickyText(random, random.below(maxLength), extra))
}

/** Text, with about one byte in five replaced by any byte. */
export function brokenBytes(random, length) {
  const bytes = new TextEncoder().encode(trickyText(random, length)).slice(0, length)
  return bytes.map((byte) => (random.below(5) === 0 ? random.below(256) : byte))
}

/** A string or bytes in parts of up to `maxSize` units, cut anywhere. Some parts are empty. */
export function cutAnywhere(random, text, maxSize) {
  const parts = []
  for (let at = 0; at < text.length;) parts.push(text.slice(at, (at += random.below(maxSize + 1))))
  return parts
}

/**
 * Texts that hold every code point between them. Those of the planes with many scripts each stand in `context`. The
 * planes of Han, private use and nothing come in runs, where a code point of another class would cut the piece.
 */
export function* everyCodePoint(context) {
  for (let first = 0; first < 0x110000; first += 256) {
    if (first >= 0xd800 && first < 0xe000) continue
    const chars = Array.from({ length: 256 }, (_, at) => String.fromCodePoint(first + at))
    const varied = first < 0x20000 || (first >= 0xe0000 && first < 0xe0200)
    yield varied ? chars.map(context).join('') : chars.map((char, at) => (at % 8 < 7 ? char : `${char}'s `)).join('')
  }
}
