// Checks of callers' arguments. Each returns the value, or throws an error that names the argument.

import { aborted, invalid } from './errors.js'
import type { Abortable, Text } from './types.js'

// Unlike instanceof, this getter also knows arrays from another realm, such as a test runner's sandbox.
const { get } = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Int8Array.prototype), Symbol.toStringTag)!

/** 'Uint8Array', 'Uint32Array' and so on, or undefined for anything else. */
export function typedArrayName(value: unknown): string | undefined {
  return get!.call(value) as string | undefined
}

export function isText(value: unknown): value is Text {
  return typeof value === 'string' || typedArrayName(value) === 'Uint8Array'
}

export function text(value: unknown, name = 'text'): Text {
  if (isText(value)) return value
  throw invalid(name, 'a string or a Uint8Array', value)
}

export function string(value: unknown, name: string): string {
  if (typeof value === 'string') return value
  throw invalid(name, 'a string', value)
}

export function nonEmptyString(value: unknown, name: string): string {
  if (typeof value === 'string' && value !== '') return value
  throw invalid(name, 'a string that is not empty', value)
}

export function wholeCharacters(value: unknown, name: string): string {
  if (string(value, name).isWellFormed()) return value as string
  throw invalid(name, 'a string of whole characters', value)
}

/** A RegExp's flags go into its text. */
export function pattern(value: unknown, name: string): string {
  if (!(value instanceof RegExp)) return wholeCharacters(nonEmptyString(value, name), name)
  const flags = value.flags.replace(/[^ims]/g, '')
  return wholeCharacters(flags === '' ? value.source : `(?${flags}:${value.source})`, name)
}

export function oneOf<const T extends string>(value: unknown, name: string, choices: readonly T[]): T | undefined {
  if (value === undefined || choices.includes(value as T)) return value as T | undefined
  throw invalid(name, `one of ${choices.join(', ')}`, value)
}

/** A count above 0. Infinity is the same as none. */
export function cap(value: unknown, name: string): number | undefined {
  return value === undefined || value === Infinity ? undefined : integer(value, name, 1)
}

/** A copy, so that the caller may change the original. */
export function array<T>(value: readonly T[], name: string): T[] {
  if (Array.isArray(value)) return value.slice()
  throw invalid(name, 'an array', value)
}

export function nonEmptyStrings(value: readonly string[], name: string): string[] {
  return Array.from(array(value, name), (item, at) => nonEmptyString(item, `${name}[${at}]`))
}

export function object<T extends object>(value: T | undefined, name = 'options'): Partial<T> {
  if (value === undefined || value === null) return {}
  if (typeof value === 'object' && !Array.isArray(value)) return value
  throw invalid(name, 'an object', value)
}

export function flag(value: unknown, name: string): boolean | undefined {
  if (value === undefined || typeof value === 'boolean') return value
  throw invalid(name, 'true or false', value)
}

export function integer(value: unknown, name: string, min: number, max = Number.MAX_SAFE_INTEGER): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value
  const range = max === Number.MAX_SAFE_INTEGER ? `${min} or more` : `from ${min} to ${max}`
  throw invalid(name, `a whole number, ${range}`, value)
}

export function number(value: unknown, name: string, min: number, max: number): number {
  if (typeof value === 'number' && value >= min && value <= max) return value
  throw invalid(name, `a number from ${min} to ${max}`, value)
}

/** Throws at once if the signal has fired. */
export function signal(options: Abortable | undefined): AbortSignal | undefined {
  const { signal } = object(options)
  if (signal === undefined) return undefined
  if (typeof signal?.addEventListener !== 'function') throw invalid('signal', 'an AbortSignal', signal)
  if (signal.aborted) throw aborted(signal)
  return signal
}

/** The addon knows the names. */
export function format(options: { format?: string } | undefined): string | undefined {
  const { format } = object(options)
  return format === undefined ? undefined : string(format, 'format')
}
