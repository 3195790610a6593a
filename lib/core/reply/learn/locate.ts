// Finds a sample's parts in what a template has written for it, and so makes an outline.

import { isFields } from '../../chat/messages.js'
import { type Dialect, JSON_DIALECT, literalAt, PYTHON, quote } from '../values/literal.js'
import * as sign from './outline.js'
import { type Arguments, AWKWARD, type Sample, type SampleCall, VALUE } from './samples.js'

/** How a template writes a call's arguments. */
export type Style =
  | { readonly kind: 'object'; readonly dialect: Dialect }
  /** One by one: with quotes and escapes, or as they are. */
  | { readonly kind: 'literal' | 'bare' }

/** A JSON object that holds a call. */
export interface Envelope {
  readonly quote: string
  /** Each member's key, with the sign of its value. */
  readonly members: readonly (readonly [key: string, sign: string])[]
}

export interface Outline {
  readonly sample: Sample
  /** What the template wrote. */
  readonly text: string
  readonly signed: string
  readonly envelope: Envelope | undefined
}

type Place = [start: number, end: number, sign: string]

const QUOTE = `["']`
const MEMBER = String.raw`(${QUOTE})(\w+)${QUOTE}\s*:\s*(${QUOTE}[^"'{}]*${QUOTE}|\d+|${sign.ARGUMENTS})`
const ENVELOPE = new RegExp(String.raw`\{(?:\s*${MEMBER}\s*,?)+\s*\}`, 'g')

/** With the keys of each object in order. */
export const canonical = (value: unknown): string =>
  JSON.stringify(value, (_, inner: unknown) =>
    isFields(inner) ? Object.fromEntries(Object.entries(inner).sort()) : inner,
  )

/** The first place from `from` on at which this value is written. */
function findLiteral(text: string, from: number, value: unknown, dialect: Dialect): [number, number] | undefined {
  const expected = canonical(value)
  const first = typeof value === 'object' ? expected[0] : undefined
  for (let at = from; at < text.length; at++) {
    if (first === undefined ? /\s/.test(text[at]!) : text[at] !== first) continue
    const [json, end] = literalAt(text, at, dialect) ?? []
    if (json !== undefined && canonical(JSON.parse(json)) === expected) return [at, end!]
  }
  return undefined
}

/** `plain` has a call whose one argument is `VALUE` under `key`, and `awkward` one whose argument is `AWKWARD`. */
export function styleOf(plain: string, awkward: string | undefined, key: string, tokens: ReadonlySet<string>): Style {
  const dialects = [JSON_DIALECT, PYTHON]
  // Gemma has a token of its own for a quote.
  const [, open, close] = new RegExp(String.raw`\{\s*${key}\s*:\s*(\S+?)${VALUE}(\S+?)\s*\}`).exec(plain) ?? []
  if (open !== undefined && close !== undefined) {
    const own = quote({ text: open, isToken: tokens.has(open) }, { text: close, isToken: tokens.has(close) })
    dialects.push({ quotes: [own, ...PYTHON.quotes], isLoose: true })
  }
  const dialect = dialects.find((one) => findLiteral(plain, 0, { [key]: VALUE }, one) !== undefined)
  if (dialect !== undefined) return { kind: 'object', dialect }
  return { kind: awkward?.includes(AWKWARD) ? 'bare' : 'literal' }
}

function placesOf(text: string, word: string | undefined, wordSign: string): Place[] {
  const places: Place[] = []
  for (let at = word ? text.indexOf(word) : -1; at >= 0; at = text.indexOf(word!, at + 1)) {
    places.push([at, at + word!.length, wordSign])
  }
  return places
}

function argumentPlaces(text: string, from: number, values: Arguments, style: Style): Place[] | undefined {
  if (style.kind === 'object') {
    const found = findLiteral(text, from, values, style.dialect)
    // A template may write nothing for no arguments.
    return found ? [[...found, sign.ARGUMENTS]] : Object.keys(values).length === 0 ? [] : undefined
  }
  const places: Place[] = []
  for (const [key, value] of Object.entries(values)) {
    const start = text.indexOf(key, places.at(-1)?.[1] ?? from)
    const end = start + key.length
    const isBareString = style.kind === 'bare' && typeof value === 'string'
    const at = isBareString ? text.indexOf(value, end) : -1
    const found = isBareString ? at >= 0 && ([at, at + value.length] as const) : findLiteral(text, end, value, PYTHON)
    if (start < 0 || !found) return undefined
    const valueSign = style.kind === 'literal' ? sign.LITERAL : isBareString ? sign.STRING : sign.OTHER
    places.push([start, end, sign.KEY], [found[0], found[1], valueSign])
  }
  return places
}

function callPlaces(text: string, from: number, call: SampleCall, style: Style): Place[] | undefined {
  const ids = placesOf(text, call.id, sign.ID)
  const names = placesOf(text, call.name, sign.NAME).filter(
    ([at]) => !ids.some(([start, end]) => start <= at && at < end),
  )
  const words = [...ids, ...names].sort((a, b) => a[0] - b[0])
  const values = words.length > 0 ? argumentPlaces(text, from, call.values, style) : undefined
  if (values === undefined) return undefined
  const [, end] = words.findLast(([at]) => at < (values[0]?.[0] ?? Infinity)) ?? []
  const named: Place[] = end === undefined ? [] : [[end, end, sign.NAMED]]
  return [...words, ...named, ...values]
}

/** Puts one sign in the place of each JSON object that holds a name and arguments. */
function withEnvelopes(signed: string): [string, Envelope | undefined] {
  let envelope: Envelope | undefined
  const shortened = signed.replace(ENVELOPE, (object) => {
    if (!object.includes(sign.NAME) || !object.includes(sign.ARGUMENTS)) return object
    const found = [...object.matchAll(new RegExp(MEMBER, 'g'))]
    const signOf = (value: string): string =>
      [sign.NAME, sign.ID, sign.ARGUMENTS].find((one) => value.includes(one)) ?? sign.ANY_WORD
    envelope = { quote: found[0]![1]!, members: found.map(([, , key, value]) => [key!, signOf(value!)]) }
    return `{${sign.OBJECT}`
  })
  return [shortened, envelope]
}

/** Undefined if the template has left out a call or an argument. It may leave out the content or the reasoning. */
export function outlineOf(text: string | undefined, sample: Sample, style: Style): Outline | undefined {
  if (text === undefined) return undefined
  const places = [...placesOf(text, sample.reasoning, sign.REASONING), ...placesOf(text, sample.content, sign.CONTENT)]
  let from = 0
  for (const call of sample.calls ?? []) {
    const own = callPlaces(text, from, call, style)
    if (own === undefined) return undefined
    from = Math.max(...own.map(([, end]) => end))
    places.push(...own)
  }
  places.sort((a, b) => a[0] - b[0] || a[1] - b[1])
  const parts = places.map(([start, , placeSign], at) => text.slice(places[at - 1]?.[1] ?? 0, start) + placeSign)
  const [signed, envelope] = withEnvelopes(parts.join('') + text.slice(places.at(-1)?.[1] ?? 0))
  return { sample, text, signed, envelope }
}
