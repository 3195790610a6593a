// Small TokenMonster vocabularies, from lists of tokens.

import { Tokenizer } from '../../dist/index.js'
import { prose } from './corpus.ts'

export function yamlOf(settings, tokens) {
  const lines = Object.entries(settings).map(([name, value]) => `${name}: ${value}\n`)
  const items = tokens.map(
    (token, at) => `  - token: ${JSON.stringify(token)}\n    score: ${1 / (at + 1)}\n    encoded: true\n`,
  )
  return `${lines.join('')}tokens:\n${items.join('')}`
}

/** With every byte, and words, parts of words and pairs of words of `prose`. */
export function smallMonster(settings) {
  const [text, mark] = [` ${prose(1, 40).join(' ').toLowerCase()}`, ['', '\x7f', 'D'][settings.capcode]]
  const parts = [/ [a-z]+/g, / [a-z]{3}/g, /[a-z]{2}/g, /[a-z]{3}\b/g, / [a-z]+ [a-z]+/g].flatMap((some) =>
    text.match(some).slice(0, 150),
  )
  const marked = settings.capcode === 2 ? ['.C', 'DC', 'DW'] : []
  return Tokenizer.fromBytes(
    Buffer.from(
      yamlOf({ ...settings, 'include-256-bytes': true }, [...new Set([...parts, ...marked, `,${mark}`, '狐'])]),
    ),
  )
}
