// Writes small SentencePiece models, with any of the format's options.

import { CHARSMAP, sampleText } from './definitions.ts'

export const TYPES = { unigram: 1, bpe: 2, word: 3, char: 4 }
export const KINDS = { normal: 1, unknown: 2, control: 3, userDefined: 4, unused: 5, byte: 6 }

const varint = (value) => (value < 128 ? [value] : [(value & 127) | 128, ...varint(value >>> 7)])
const number = (field, value) => Buffer.from([...varint(field << 3), ...varint(Number(value))])
const float = (field, value) =>
  Buffer.concat([Buffer.from([(field << 3) | 5]), Buffer.from(Float32Array.of(value).buffer)])

function bytes(field, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)))
  return Buffer.concat([Buffer.from([...varint((field << 3) | 2), ...varint(body.length)]), body])
}

/** `pieces` are `[text, score, kind]`. `<unk>`, `<s>` and `</s>` go in front of them. */
export function modelFile(type, pieces, options = {}) {
  const { byteFallback = false, suffix = false, prefix = true, squeeze = true, escape = true, charsmap = '' } = options
  const bytePieces = Array.from({ length: byteFallback ? 256 : 0 }, (_, byte) => [
    `<0x${byte.toString(16).toUpperCase().padStart(2, '0')}>`,
    0,
    'byte',
  ])
  const all = [['<unk>', 0, 'unknown'], ['<s>', 0, 'control'], ['</s>', 0, 'control'], ...bytePieces, ...pieces]
  return Buffer.concat([
    ...all.map(([text, score, kind = 'normal']) => bytes(1, bytes(1, text), float(2, score), number(3, KINDS[kind]))),
    bytes(
      2,
      number(3, TYPES[type]),
      number(24, suffix),
      number(35, byteFallback),
      options.surface ? bytes(44, options.surface) : '',
    ),
    bytes(3, bytes(2, charsmap), number(3, prefix), number(4, squeeze), number(5, escape)),
    options.denormalize
      ? bytes(5, bytes(2, CHARSMAP), number(3, false), number(4, false), number(5, false))
      : Buffer.alloc(0),
  ])
}

export function randomModel(random, type) {
  const often = () => random.below(4) > 0
  const options = {
    byteFallback: !often(),
    suffix: !often(),
    prefix: often(),
    squeeze: often(),
    escape: often(),
    denormalize: random.below(8) === 0,
  }
  Object.assign(options, { charsmap: random.below(2) ? CHARSMAP : '', surface: often() ? undefined : '?' })
  const chars = Array.from(
    Array.from({ length: 30 }, () => sampleText(random))
      .join(' ')
      .replaceAll('\0', '')
      .replaceAll(' ', options.escape ? '▁' : ' '),
  )
  const cut = (at) => chars.slice(at, at + 2 + random.below(random.below(2) ? 1 : 4)).join('')
  const words = type === 'word' ? chars.join('').split(/(?=▁)/) : []
  const texts = new Set([
    ...[...new Set(chars)].filter(() => random.below(10) > 0),
    ...chars.map((_, at) => cut(at)).slice(0, 250),
    ...words,
  ])
  const score = random.below(2) ? () => -(1 + random.below(9)) / 3 : () => -random.below(1e9) / 7e7
  const odd = random.below(2) ? ['userDefined', 'unused', 'control'] : ['normal']
  const pieces = [...texts].map((text) => [text, score(), random.below(15) ? 'normal' : random.pick(odd)])
  return {
    file: modelFile(type, pieces, options),
    options: JSON.stringify({ ...options, charsmap: options.charsmap.length, odd }),
  }
}
