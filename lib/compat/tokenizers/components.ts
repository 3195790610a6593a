// Normalizers, pre-tokenizers and decoders. Each holds its part of a definition, and runs alone in a
// tokenizer that has no other stage.

import * as check from '../../core/check.js'
import type * as json from '../../core/definition.js'
import { invalid } from '../../core/errors.js'
import { Tokenizer } from '../../core/tokenizer.js'
import type { Span } from '../../core/types.js'
import { inCodePoints } from './offsets.js'
import { count, JsSplitDelimiterBehavior, type Optional, optionsOf } from './options.js'
import { Part, partsOf } from './part.js'

/** It knows no word, so each piece is one token. */
const NO_WORDS: json.Model = { type: 'WordLevel', vocab: { '<unk>': 0 }, unk_token: '<unk>' }

export class Normalizer extends Part<json.Normalizer> {
  #engine: Tokenizer | undefined

  normalizeString(sequence: string): string {
    this.#engine ??= Tokenizer.fromDefinition({ model: NO_WORDS, normalizer: this.definition })
    return this.#engine.normalize(check.string(sequence, 'sequence'))
  }
}

export class PreTokenizer extends Part<json.PreTokenizer> {
  #engine: Tokenizer | undefined

  preTokenizeString(sequence: string): [string, Span][] {
    this.#engine ??= Tokenizer.fromDefinition({ model: NO_WORDS, pre_tokenizer: this.definition })
    const spans = this.#engine.encodeDetailed(check.string(sequence, 'sequence')).offsets.map(inCodePoints(sequence))
    return this.#engine.split(sequence).map((piece, at) => [piece, spans[at]!])
  }
}

export class Decoder extends Part<json.Decoder> {
  decode(tokens: string[]): string {
    const words = new Set(check.array(tokens, 'tokens').map((token) => check.string(token, 'a token')))
    const vocab = Object.fromEntries([...words].map((word, id) => [word, id]))
    const model: json.Model = { type: 'WordLevel', vocab, unk_token: '<unk>' }
    return Tokenizer.fromDefinition({ model, decoder: this.definition }).decode(tokens.map((token) => vocab[token]!))
  }
}

function oneChar(value: string, name: string): string {
  if ([...check.string(value, name)].length === 1) return value
  throw invalid(name, 'one character', value)
}

/** The factories spell a behaviour with a small first letter. */
function behaviorOf(name: string): json.SplitBehavior {
  const behavior = check.string(name, 'behavior').replace(/^./, (letter) => letter.toUpperCase())
  if (Object.hasOwn(JsSplitDelimiterBehavior, behavior)) return behavior as json.SplitBehavior
  throw invalid('behavior', "'removed', 'isolated', 'mergedWithPrevious', 'mergedWithNext' or 'contiguous'", name)
}

function metaspace(
  replacement: Optional<string>,
  scheme: Optional<string>,
  split: Optional<boolean>,
): json.Decoder & json.PreTokenizer {
  const prepend_scheme = scheme ?? 'always'
  if (prepend_scheme !== 'always' && prepend_scheme !== 'first' && prepend_scheme !== 'never') {
    throw invalid('prependScheme', "'always', 'first' or 'never'", scheme)
  }
  return {
    type: 'Metaspace',
    replacement: oneChar(replacement ?? '▁', 'replacement'),
    prepend_scheme,
    split: split ?? true,
  }
}

function replacing(pattern: string, content: string): json.Decoder & json.Normalizer {
  return {
    type: 'Replace',
    pattern: { String: check.string(pattern, 'pattern') },
    content: check.string(content, 'content'),
  }
}

export interface BertNormalizerOptions {
  cleanText?: boolean
  handleChineseChars?: boolean
  /** Default: as `lowercase`. */
  stripAccents?: boolean
  lowercase?: boolean
}

export function bertNormalizer(options?: Optional<BertNormalizerOptions>): Normalizer {
  const { cleanText = true, handleChineseChars = true, stripAccents = null, lowercase = true } = optionsOf(options)
  return new Normalizer({
    type: 'BertNormalizer',
    clean_text: cleanText,
    handle_chinese_chars: handleChineseChars,
    strip_accents: stripAccents,
    lowercase,
  })
}

export const nfcNormalizer = (): Normalizer => new Normalizer({ type: 'NFC' })
export const nfdNormalizer = (): Normalizer => new Normalizer({ type: 'NFD' })
export const nfkcNormalizer = (): Normalizer => new Normalizer({ type: 'NFKC' })
export const nfkdNormalizer = (): Normalizer => new Normalizer({ type: 'NFKD' })
export const nmt = (): Normalizer => new Normalizer({ type: 'Nmt' })
export const lowercase = (): Normalizer => new Normalizer({ type: 'Lowercase' })
export const stripAccentsNormalizer = (): Normalizer => new Normalizer({ type: 'StripAccents' })
export const replace = (pattern: string, content: string): Normalizer => new Normalizer(replacing(pattern, content))

export function prependNormalizer(prepend: string): Normalizer {
  return new Normalizer({ type: 'Prepend', prepend: check.string(prepend, 'prepend') })
}

export function stripNormalizer(left?: Optional<boolean>, right?: Optional<boolean>): Normalizer {
  return new Normalizer({ type: 'Strip', strip_left: left ?? true, strip_right: right ?? true })
}

export function precompiled(bytes: number[]): Normalizer {
  const isBytes = Array.isArray(bytes) ? bytes.every(Number.isInteger) : check.typedArrayName(bytes) === 'Uint8Array'
  if (!isBytes) throw invalid('bytes', 'an array of bytes', bytes)
  const normalizer = new Normalizer({
    type: 'Precompiled',
    precompiled_charsmap: Buffer.from(bytes).toString('base64'),
  })
  // Compiles it, so that a broken map fails here.
  normalizer.normalizeString('')
  return normalizer
}

export function sequenceNormalizer(normalizers: Normalizer[]): Normalizer {
  return new Normalizer({ type: 'Sequence', normalizers: partsOf(normalizers, Normalizer) })
}

export const bertPreTokenizer = (): PreTokenizer => new PreTokenizer({ type: 'BertPreTokenizer' })
export const whitespacePreTokenizer = (): PreTokenizer => new PreTokenizer({ type: 'Whitespace' })
export const whitespaceSplitPreTokenizer = (): PreTokenizer => new PreTokenizer({ type: 'WhitespaceSplit' })

export function byteLevelPreTokenizer(addPrefixSpace?: Optional<boolean>, useRegex?: Optional<boolean>): PreTokenizer {
  return new PreTokenizer({
    type: 'ByteLevel',
    add_prefix_space: addPrefixSpace ?? true,
    trim_offsets: true,
    use_regex: useRegex ?? true,
  })
}

/** The characters that stand for the bytes 0 to 255. Printable ones stand for themselves. */
export function byteLevelAlphabet(): string[] {
  let spare = 256
  const isPrintable = (byte: number): boolean => (byte > 32 && byte < 127) || (byte > 160 && byte !== 173)
  return Array.from({ length: 256 }, (_, byte) => String.fromCharCode(isPrintable(byte) ? byte : spare++))
}

export function charDelimiterSplit(delimiter: string): PreTokenizer {
  return new PreTokenizer({ type: 'CharDelimiterSplit', delimiter: oneChar(delimiter, 'delimiter') })
}

export function digitsPreTokenizer(individualDigits?: Optional<boolean>): PreTokenizer {
  return new PreTokenizer({ type: 'Digits', individual_digits: individualDigits ?? false })
}

export function metaspacePreTokenizer(
  replacement?: Optional<string>,
  prependScheme?: Optional<string>,
  split?: Optional<boolean>,
): PreTokenizer {
  return new PreTokenizer(metaspace(replacement, prependScheme, split))
}

export function punctuationPreTokenizer(behavior?: Optional<string>): PreTokenizer {
  return new PreTokenizer({ type: 'Punctuation', behavior: behaviorOf(behavior ?? 'isolated') })
}

/** The pattern is a literal string. */
export function splitPreTokenizer(pattern: string, behavior: string, invert?: Optional<boolean>): PreTokenizer {
  return new PreTokenizer({
    type: 'Split',
    pattern: { String: check.string(pattern, 'pattern') },
    behavior: behaviorOf(behavior),
    invert: invert ?? false,
  })
}

export function sequencePreTokenizer(preTokenizers: PreTokenizer[]): PreTokenizer {
  return new PreTokenizer({ type: 'Sequence', pretokenizers: partsOf(preTokenizers, PreTokenizer) })
}

export const byteFallbackDecoder = (): Decoder => new Decoder({ type: 'ByteFallback' })
export const fuseDecoder = (): Decoder => new Decoder({ type: 'Fuse' })
export const replaceDecoder = (pattern: string, content: string): Decoder => new Decoder(replacing(pattern, content))

export function bpeDecoder(suffix?: Optional<string>): Decoder {
  return new Decoder({ type: 'BPEDecoder', suffix: suffix ?? '</w>' })
}

export function ctcDecoder(
  padToken?: Optional<string>,
  wordDelimiterToken?: Optional<string>,
  cleanup?: Optional<boolean>,
): Decoder {
  return new Decoder({
    type: 'CTC',
    pad_token: padToken ?? '<pad>',
    word_delimiter_token: wordDelimiterToken ?? '|',
    cleanup: cleanup ?? true,
  })
}

export function metaspaceDecoder(
  replacement?: Optional<string>,
  prependScheme?: Optional<string>,
  split?: Optional<boolean>,
): Decoder {
  return new Decoder(metaspace(replacement, prependScheme, split))
}

export function stripDecoder(content: string, left: number, right: number): Decoder {
  const [first = ' '] = check.string(content, 'content')
  return new Decoder({ type: 'Strip', content: first, start: count(left, 'left'), stop: count(right, 'right') })
}

export function wordPieceDecoder(prefix?: Optional<string>, cleanup?: Optional<boolean>): Decoder {
  return new Decoder({ type: 'WordPiece', prefix: prefix ?? '##', cleanup: cleanup ?? true })
}

export function sequenceDecoder(decoders: Decoder[]): Decoder {
  return new Decoder({ type: 'Sequence', decoders: partsOf(decoders, Decoder) })
}
