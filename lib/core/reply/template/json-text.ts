// Takes JSON apart and puts it together as text, so that a number keeps all its digits and an object its order.

export type Members = Map<string, string>

/** A string, or a sign that gives JSON its structure. */
const STRUCTURE = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},]/g

/** The items of a list, or the members of an object with their keys. */
function partsOf(json: string): string[] {
  const parts: string[] = []
  let depth = 0
  let start = 1
  for (const { 0: sign, index } of json.matchAll(STRUCTURE)) {
    if (sign === '[' || sign === '{') depth++
    const closes = sign === ']' || sign === '}'
    if (depth === 1 && (closes || sign === ',')) {
      parts.push(json.slice(start, index).trim())
      start = index + 1
    }
    if (closes) depth--
  }
  return parts.filter((part) => part !== '')
}

/** Undefined if it is no list. */
export const itemsOf = (json: string): string[] | undefined => (json.startsWith('[') ? partsOf(json) : undefined)

/** Undefined if it is no object. */
export function membersOf(json: string | undefined): Members | undefined {
  if (!json?.startsWith('{')) return undefined
  const member = (part: string): [string, string] => {
    const [key] = part.match(new RegExp(STRUCTURE.source))!
    return [JSON.parse(key) as string, part.slice(part.indexOf(':', key.length) + 1).trim()]
  }
  return new Map(partsOf(json).map(member))
}

export const stringOf = (json: string | undefined): string | undefined =>
  json?.startsWith('"') ? (JSON.parse(json) as string) : undefined

export const listOf = (items: readonly string[]): string => `[${items.join(', ')}]`

export function objectOf(members: Iterable<[string, string]>): string {
  return `{${Array.from(members, ([key, json]) => `${JSON.stringify(key)}: ${json}`).join(', ')}}`
}
