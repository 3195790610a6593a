// The components that go by Unicode tables, against npm's tokenizers on every code point.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { definitionWith, referenceFor } from '../support/definitions.ts'
import { everyCodePoint } from '../support/text.ts'

const bert = {
  type: 'BertNormalizer',
  clean_text: true,
  handle_chinese_chars: true,
  strip_accents: null,
  lowercase: true,
}
const split = (Regex) => ({ type: 'Split', pattern: { Regex }, behavior: 'Isolated', invert: false })

/** The first few lines that differ. */
function differences(texts, ours, theirs) {
  const found = []
  for (const text of texts) {
    if (ours(text) === theirs(text) || found.length >= 10) continue
    const lines = text.split('\n').filter((line) => ours(line) !== theirs(line))
    found.push(
      ...(lines.length > 0 ? lines : [text.slice(0, 8)]).map((line) =>
        [...line]
          .map((char) => char.codePointAt(0).toString(16))
          .join(' ')
          .slice(0, 60),
      ),
    )
  }
  return found
}

for (const normalizer of [
  bert,
  ...['NFC', 'NFD', 'NFKC', 'NFKD', 'Lowercase', 'StripAccents', 'Nmt'].map((type) => ({ type })),
]) {
  test(`${normalizer.type} on every code point`, (t) => {
    const definition = definitionWith({ normalizer })
    const [ours, theirs] = [Tokenizer.fromDefinition(definition), referenceFor(definition).getNormalizer()]
    const texts = everyCodePoint((char) => `e${char}\u0323\n`)
    t.deepEqual(
      differences(
        texts,
        (text) => ours.normalize(text),
        (text) => theirs.normalizeString(text),
      ),
      [],
    )
  })
}

for (const pre_tokenizer of [
  ...['BertPreTokenizer', 'Whitespace', 'UnicodeScripts'].map((type) => ({ type })),
  { type: 'Digits', individual_digits: true },
  { type: 'ByteLevel', add_prefix_space: false, trim_offsets: true, use_regex: true },
  ...String.raw`\w+|\s [\w]+|\d \p{Han}|[[:upper:]]+ [[:punct:]]|\p{Alpha}+ \p{Punct}|[[:alnum:]]+`
    .split(' ')
    .map(split),
]) {
  test(`${pre_tokenizer.pattern?.Regex ?? pre_tokenizer.type} on every code point`, (t) => {
    const definition = definitionWith({ pre_tokenizer })
    const [ours, theirs] = [Tokenizer.fromDefinition(definition), referenceFor(definition).getPreTokenizer()]
    const pieces = (text) => theirs.preTokenizeString(text).map(([piece]) => piece)
    const texts = everyCodePoint((char) => `a${char}.${char}${String.fromCodePoint(char.codePointAt(0) ^ 1)}\n`)
    t.deepEqual(
      differences(
        texts,
        (text) => ours.split(text).join('\0'),
        (text) => pieces(text).join('\0'),
      ),
      [],
    )
  })
}
