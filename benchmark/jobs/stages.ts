// What has no peer here: TokenMonster and rules, in turns with plain o200k_base on the same documents.

import { existsSync } from 'node:fs'
import { join } from 'node:path'
import type { Tokenizer } from '../../dist/index.js'
import { type Corpus, documents } from '../corpora'
import { table } from '../table'
import { BUILD, DATA, log } from '../workspace'
import { freshO200k, speedsInTurns } from './in-turns'

const TERMS = 100_000
const MONSTERS = ['englishcode-32000-consistent-v1', 'llama']

/** As in a list of names or of drugs: the words that are not among the 20,000 commonest, and phrases with them. */
function termsFrom(text: string): string[] {
  const words = text.match(/\p{L}+/gu) ?? []
  const counts = new Map<string, number>()
  for (const word of words) counts.set(word.toLowerCase(), (counts.get(word.toLowerCase()) ?? 0) + 1)
  const common = new Set(
    [...counts]
      .sort((a, b) => b[1] - a[1])
      .slice(0, 20_000)
      .map(([word]) => word),
  )
  const terms = new Set<string>()
  for (let at = 2; at < words.length && terms.size < TERMS; at++) {
    if (!common.has(words[at]!.toLowerCase())) terms.add(words.slice(at - (at % 3), at + 1).join(' '))
  }
  return [...terms]
}

export function stages(corpora: Corpus[], runs: number): string {
  const lexmill = require(BUILD) as typeof import('../../dist/index.js')
  const samples = corpora.map(documents).map(([texts, others]) => ({ texts, terms: termsFrom(others.join('')) }))
  const fewestTerms = Math.min(...samples.map(({ terms }) => terms.length))
  const opens: Record<string, (terms: string[]) => Tokenizer> = {
    [`${fewestTerms.toLocaleString('en')} terms`]: (terms) =>
      freshO200k().withRules([{ name: 'term', terms, token: '[TERM]', ignoreCase: true }]),
    'The six ready rules': () => freshO200k().withRules(Object.values(lexmill.RULES)),
  }
  for (const name of MONSTERS) {
    const path = join(DATA ?? '', 'models', 'tokenmonster', `${name}.vocab`)
    if (existsSync(path)) opens[`TokenMonster ${name}`] = () => lexmill.Tokenizer.fromFile(path)
  }
  const rows = Object.entries(opens).map(([label, open]) => {
    log(label)
    return [
      label,
      ...samples.flatMap(({ texts, terms }) => speedsInTurns([() => open(terms), freshO200k], texts, runs)),
    ]
  })
  const columns = corpora.flatMap(({ name }) => [`${name}, MB/s`, 'Fresh', 'Repeated'])
  return `## TokenMonster and rules\n\n${table(['Tokenizer', ...columns], rows)}`
}
