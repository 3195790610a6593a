// Gives the text of an argument the type that its schema asks for.

import { JSON_DIALECT, PYTHON, wholeLiteral } from './literal.js'
import { typeOfValue } from './tools.js'

const DIGITS = '\\d+(?:_\\d+)*'
const PYTHON_INT = new RegExp(`^[+-]?${DIGITS}$`)
const PYTHON_FLOAT = new RegExp(`^[+-]?(?:${DIGITS}(?:\\.(?:${DIGITS})?)?|\\.${DIGITS})(?:e[+-]?${DIGITS})?$`, 'i')

/** Python refuses to read an integer with more digits. */
const MOST_DIGITS = 4300

/** The JSON of what Python's `int` makes of a text. */
export function pythonInt(text: string): string | undefined {
  const bare = text.trim()
  return bare.length <= MOST_DIGITS && PYTHON_INT.test(bare) ? String(BigInt(bare.replaceAll('_', ''))) : undefined
}

/** The same for `float`. JSON has no infinity. */
export function pythonFloat(text: string): string | undefined {
  const bare = text.trim()
  const number = PYTHON_FLOAT.test(bare) ? Number(bare.replaceAll('_', '')) : NaN
  return Number.isFinite(number) ? String(number) : undefined
}

function castTo(type: string, text: string): string | undefined {
  const bare = text.trim()
  switch (type) {
    case 'integer':
      return pythonInt(text) ?? [pythonFloat(text)].find((number) => Number.isInteger(Number(number)))
    case 'number':
      return pythonFloat(text)
    case 'boolean':
      return /^(true|false|[01])$/i.test(bare) ? String(/^[t1]/i.test(bare)) : undefined
    case 'null':
      return bare === 'null' || bare === 'None' ? 'null' : undefined
    case 'object':
    case 'array':
      return bare.startsWith(type === 'object' ? '{' : '[') ? wholeLiteral(text, JSON_DIALECT) : undefined
    default:
      return undefined
  }
}

/** As transformers does it: the first of the types that the text can be read as, or else a string. */
export function castAsTransformers(text: string, types: readonly string[]): string {
  for (const type of types) {
    const json = castTo(type, text)
    if (json !== undefined) return json
  }
  return JSON.stringify(text)
}

/**
 * For a value that a chat template writes with no quotes: a string as it is, and anything else as JSON or as Python
 * prints it. Where the types allow a string, only what the template could have written for another type is one.
 */
export function castBare(text: string, types: readonly string[]): string {
  const mayBeString = types.includes('string')
  const literal = wholeLiteral(text, PYTHON)
  if (literal !== undefined && !literal.startsWith('"')) {
    const value: unknown = JSON.parse(literal)
    const isAllowed = types.includes(typeOfValue(value)) || (types.includes('integer') && Number.isInteger(value))
    if (isAllowed || types.length === 0) return literal
  }
  if (mayBeString) return JSON.stringify(text)
  const cast = castAsTransformers(text, types)
  // The model has not kept to the schema, so the value is as it wrote it.
  return cast.startsWith('"') && types.length > 0 ? (literal ?? cast) : cast
}
