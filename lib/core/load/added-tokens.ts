// Checks the tokens that a caller adds.

import * as check from '../check.js'
import { invalid } from '../errors.js'
import type { NewToken } from '../binding.js'
import type { AddedToken } from '../types.js'

export function newTokens(tokens: readonly (string | AddedToken)[]): NewToken[] {
  return Array.from(check.array(tokens, 'tokens'), (token, at) => {
    const given = typeof token === 'string' ? { content: token } : check.object(token, `tokens[${at}]`)
    const { content, id } = given
    if (typeof content !== 'string' || content === '' || !content.isWellFormed()) {
      throw invalid('a token', 'a string of whole characters that is not empty', content)
    }
    const flag = (name: 'special' | 'singleWord' | 'lstrip' | 'rstrip' | 'normalized'): boolean | undefined =>
      check.flag(given[name], `${name} of ${JSON.stringify(content)}`)
    const special = flag('special') ?? false
    return {
      content,
      id: id === undefined ? undefined : check.integer(id, `the id of ${JSON.stringify(content)}`, 0, 2 ** 32 - 1),
      special,
      singleWord: flag('singleWord') ?? false,
      lstrip: flag('lstrip') ?? false,
      rstrip: flag('rstrip') ?? false,
      normalized: flag('normalized') ?? !special,
    }
  })
}

export function newSpecialTokens(tokens: readonly string[] | Record<string, number>): NewToken[] {
  if (Array.isArray(tokens)) {
    return newTokens(check.nonEmptyStrings(tokens, 'tokens').map((content) => ({ content, special: true })))
  }
  if (typeof tokens !== 'object' || tokens === null) {
    throw invalid('the special tokens', 'an array of strings, or an object of strings and ids', tokens)
  }
  const entries: [string, number][] = tokens instanceof Map ? [...tokens] : Object.entries(tokens)
  return newTokens(entries.map(([content, id]) => ({ content, id: id ?? NaN, special: true })))
}
