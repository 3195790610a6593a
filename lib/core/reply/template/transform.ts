// A field's `transform`: JSON in which a string such as "{name}" or "{content.args}" stands for a value of the region.

import { isFields } from '../../chat/messages.js'
import type { Refuse } from './content.js'
import { itemsOf, listOf, type Members, membersOf, objectOf } from './json-text.js'

const PLACEHOLDER = /\{([\p{L}\p{N}_]+(?:\.[\p{L}\p{N}_]+)*)\}/u

/** The names in a placeholder. Undefined for anything else. */
export function pathOf(value: unknown): string[] | undefined {
  const [all, path] = typeof value === 'string' ? (PLACEHOLDER.exec(value) ?? []) : []
  return all === value ? path?.split('.') : undefined
}

export function checkTransform(transform: unknown, refuse: Refuse): void {
  if (typeof transform === 'object' && transform !== null)
    Object.values(transform).forEach((inner) => checkTransform(inner, refuse))
  else if (typeof transform === 'string' && PLACEHOLDER.test(transform) && pathOf(transform) === undefined) {
    refuse(`the transform has ${JSON.stringify(transform)}, but a placeholder must be the whole string`)
  }
}

const allOf = <T>(items: (T | undefined)[]): T[] | undefined => (items.includes(undefined) ? undefined : (items as T[]))

/** Undefined if a placeholder names what is not there. */
function filled(transform: unknown, scope: Members): string | undefined {
  if (Array.isArray(transform) || isFields(transform)) {
    const values = allOf(Object.values(transform).map((inner) => filled(inner, scope)))
    if (values === undefined) return undefined
    return Array.isArray(transform)
      ? listOf(values)
      : objectOf(Object.keys(transform).map((key, at) => [key, values[at]!]))
  }
  const [root, ...keys] = pathOf(transform) ?? []
  return root === undefined
    ? JSON.stringify(transform)
    : keys.reduce((json, key) => membersOf(json)?.get(key), scope.get(root))
}

/** `content` is what the region's parser gave, and `captures` are the named groups of its two patterns. */
export function transformed(
  transform: unknown,
  isForEach: boolean,
  content: string,
  captures: ReadonlyMap<string, string>,
): string | undefined {
  if (transform === undefined) return content
  const captured = Array.from(captures, ([name, text]): [string, string] => [name, JSON.stringify(text)])
  if (!isForEach) return filled(transform, new Map([...captured, ['content', content]]))
  const items = allOf(itemsOf(content)?.map(membersOf) ?? [undefined])
  const values = items && allOf(items.map((members) => filled(transform, new Map([...captured, ...members]))))
  return values && listOf(values)
}
