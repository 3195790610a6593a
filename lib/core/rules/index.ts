// Rules: checking them for the addon, and reading what they find.

import * as check from '../check.js'
import { invalid, TokenizerError } from '../errors.js'
import { native, type TokenizerHandle } from '../binding.js'
import { type Rule, type RuleMatch, type RuleName, RULES } from './ready.js'
import type { Plan } from '../encoders.js'

const FIELDS = ['name', 'pattern', 'terms', 'abbreviations', 'token', 'expansion', 'priority', 'ignoreCase']

function listOf<T>(value: Iterable<T> | undefined, name: string): T[] {
  if (value === undefined) return []
  if (typeof value !== 'object' || typeof value?.[Symbol.iterator] !== 'function') throw invalid(name, 'a list', value)
  return [...value]
}

function nativeRule(given: Rule | RuleName, name: string): object {
  const rule =
    typeof given === 'string'
      ? RULES[check.oneOf(given, name, Object.keys(RULES) as RuleName[])!]
      : check.object(given, name)
  const refusal = (what: string): TokenizerError => new TokenizerError('ERR_INVALID_ARGUMENT', `${name} ${what}`)
  const stray = Object.keys(rule).find((field) => !FIELDS.includes(field))
  if (stray !== undefined) throw refusal(`has no field ${JSON.stringify(stray)}. A rule has ${FIELDS.join(', ')}`)
  const { pattern, terms, abbreviations, token, expansion, priority } = rule as Rule
  if ((pattern ?? terms ?? abbreviations) === undefined) throw refusal('needs a `pattern`, `terms` or `abbreviations`')
  if (token !== undefined && (expansion ?? abbreviations) !== undefined)
    throw refusal('cannot both become a `token` and expand')

  const text = (value: unknown, field: string): string => check.wholeCharacters(value, `${name}.${field}`)
  const pairs =
    abbreviations instanceof Map
      ? [...abbreviations]
      : Object.entries(check.object(abbreviations, `${name}.abbreviations`))
  return {
    name: check.nonEmptyString(rule.name, `${name}.name`).toWellFormed(),
    pattern: pattern === undefined ? undefined : check.pattern(pattern, `${name}.pattern`),
    terms: listOf(terms, `${name}.terms`).map((term) => text(term, 'terms')),
    abbreviations: pairs.map((pair) => pair.map((side) => text(side, 'abbreviations'))),
    token: token === undefined ? undefined : check.nonEmptyString(text(token, 'token'), `${name}.token`),
    expansion: expansion === undefined ? undefined : text(expansion, 'expansion'),
    priority: priority === undefined ? 0 : check.integer(priority, `${name}.priority`, -1e9, 1e9),
    ignoreCase: check.flag((rule as Rule).ignoreCase, `${name}.ignoreCase`) ?? false,
  }
}

export function nativeRules(rules: readonly (Rule | RuleName)[]): object[] {
  return Array.from(check.array(rules, 'rules'), (rule, at) => nativeRule(rule, `rules[${at}]`))
}

export function findMatches(tokenizer: TokenizerHandle, { encoder }: Plan, text: string): RuleMatch[] {
  const names = native.ruleNames(tokenizer)
  const found = native.ruleMatches(encoder, text)
  return Array.from({ length: found.length / 3 }, (_, at) => {
    const start = found[3 * at + 1]!
    const end = found[3 * at + 2]!
    return { name: names[found[3 * at]!]!, text: text.slice(start, end), start, end }
  })
}

export function countMatches(tokenizer: TokenizerHandle, { encoder }: Plan, text: string): Record<string, number> {
  const names = native.ruleNames(tokenizer)
  const found = native.ruleMatches(encoder, text)
  const counts = new Map(names.map((name) => [name, 0]))
  for (let at = 0; at < found.length; at += 3) counts.set(names[found[at]!]!, counts.get(names[found[at]!]!)! + 1)
  return Object.fromEntries(counts)
}
