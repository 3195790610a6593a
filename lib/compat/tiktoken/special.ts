// tiktoken's rule for special tokens in a text: each is allowed, refused, or plain text.

import * as check from '../../core/check.js'
import { TokenizerError } from '../../core/errors.js'
import type { EncodeOptions } from '../../core/types.js'

export type SpecialChoice = 'all' | readonly string[] | ReadonlySet<string> | null

function listed(choice: unknown, name: string): string[] {
  const items: unknown[] | undefined = Array.isArray(choice) || choice instanceof Set ? [...choice] : undefined
  if (items?.every((item) => typeof item === 'string')) return items
  throw new TokenizerError('ERR_INVALID_ARGUMENT', `Invalid value for ${name}`)
}

/** A choice as plain data, to remember its rule by. */
export function keyOf(choice: SpecialChoice | undefined, name: string): string | string[] | null {
  if (choice === undefined || choice === null) return null
  return choice === 'all' ? choice : listed(choice, name)
}

/** A pattern that matches any of these. */
export const anyOf = (tokens: string[]): string => tokens.map((token) => token.replace(/[^\w\s]/g, '\\$&')).join('|')

export class SpecialRule {
  readonly options: EncodeOptions
  readonly #refused: RegExp | undefined

  constructor(known: ReadonlyMap<string, number>, allowed?: SpecialChoice, disallowed?: SpecialChoice) {
    const parsed = new Set(allowed === 'all' ? known.keys() : listed(allowed ?? [], 'allowed_special'))
    const refused =
      (disallowed ?? 'all') === 'all'
        ? [...known.keys()].filter((token) => !parsed.has(token))
        : listed(disallowed, 'disallowed_special')
    this.options = { parseSpecialTokens: allowed === 'all' || [...parsed].filter((token) => known.has(token)) }
    this.#refused = refused.length > 0 ? new RegExp(anyOf(refused)) : undefined
  }

  /** Returns the text, unless it holds a refused token. */
  admit(text: string): string {
    check.string(text, 'text')
    const found = this.#refused?.exec(text)
    if (!found) return text
    throw new TokenizerError(
      'ERR_INVALID_ARGUMENT',
      `The text contains a special token that is not allowed: ${found[0]}`,
    )
  }
}
