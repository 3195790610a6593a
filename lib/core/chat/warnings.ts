// Tells the user what a chat holds that did not reach the ids: once for each template and kind.

import { host, type Warning } from '../binding.js'

/** A kind may name a field or a type that a client made up, so there can be any number of them. */
const MOST_KINDS = 200

/** After this many it starts over, and may repeat itself. */
const MOST_TEMPLATES = 2000

const toldByTemplate = new Map<number, Set<string>>()

function warnOnce({ template, kind, message }: Warning, prefix: string): void {
  if (!toldByTemplate.has(template) && toldByTemplate.size === MOST_TEMPLATES) toldByTemplate.clear()
  const told = toldByTemplate.get(template) ?? new Set()
  toldByTemplate.set(template, told)
  // Only a kind that quotes a name can be made up.
  if (told.has(kind) || (told.size >= MOST_KINDS && kind.includes('"'))) return
  told.add(kind)
  const last = told.size === MOST_KINDS ? ' No more unknown names are reported for this template.' : ''
  host.warn(`${prefix}${message}. With strict: true this throws.${last}`, 'LEXMILL_LEFT_OUT')
}

/** Gives the result, and warns. */
export function told<T>([result, warnings]: [T, Warning[]], prefix = ''): T {
  for (const warning of warnings) warnOnce(warning, prefix)
  return result
}
