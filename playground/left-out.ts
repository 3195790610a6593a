// Hears lexmill's warnings, which it writes to the console.
//
// It warns of each kind of loss only once, as suits a server's log, while a page must show them for every request. With
// `strict` it always throws, but only for the first. So the first loss is always known, and all are known only to a
// worker that has not warned yet.

import { leftOutNote } from './wording.js'

const WARNING = /^\[LEXMILL_\w+\] TokenizerWarning: /

const heard: string[] = []
let hasWarnedOfLoss = false

const warn = console.warn
console.warn = (...parts: unknown[]): void => {
  const text = String(parts[0])
  if (WARNING.test(text)) heard.push(text.replace(WARNING, ''))
  else warn(...parts)
}

/** The warnings since the last call. */
export const takeWarnings = (): string[] => heard.splice(0)

export function withLosses<T>(work: (strict: boolean) => T): { result: T; notes: string[]; mayLackNotes: boolean } {
  try {
    return { result: work(true), notes: [], mayLackNotes: false }
  } catch (firstLoss) {
    const mayLackNotes = hasWarnedOfLoss
    // What throws without `strict` too is no loss, and goes to the caller.
    const result = work(false)
    hasWarnedOfLoss = true
    // Only the first of each kind is named.
    const notes = [(firstLoss as Error).message, ...takeWarnings()].map(leftOutNote)
    return { result, notes: [...new Set(notes)].map((note) => `${note} The same goes for any like it.`), mayLackNotes }
  }
}
