// The parsers for a region's text that a response_template can name. Each gives JSON, or undefined for a text that
// transformers would raise an error for.

import { type Fields, isFields } from '../../chat/messages.js'
import { ReplyText } from '../reply-text.js'
import { pythonFloat, pythonInt } from '../values/cast.js'
import { type Dialect, JSON_DIALECT, literalAt, PYTHON, quote, wholeLiteral } from '../values/literal.js'
import { listOf, type Members, objectOf } from './json-text.js'
import { Pattern } from './regex.js'

export type ContentParser = (text: string) => string | undefined

/** Throws for what is wrong with a template. */
export type Refuse = (reason: string) => never

/** What Python's `strip` takes. */
const SPACE = new Set(
  '\t\n\v\f\r\x1c\x1d\x1e\x1f \x85\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000',
)

export function strippedEnd(text: string): string {
  // Most texts end with a letter, which is quicker to rule out than to look up.
  const last = text.charCodeAt(text.length - 1)
  if (last > 0x20 && last < 0x85) return text
  let end = text.length
  while (end > 0 && SPACE.has(text[end - 1]!)) end--
  return text.slice(0, end)
}

export function strippedStart(text: string): string {
  let start = 0
  while (start < text.length && SPACE.has(text[start]!)) start++
  return text.slice(start)
}

export const strips = (args: Fields): boolean => args.strip === undefined || Boolean(args.strip)

const plain = (text: string, args: Fields): string => (strips(args) ? strippedStart(strippedEnd(text)) : text)

function delimitersOf(args: Fields, refuse: Refuse): [string, string][] {
  const pairs: unknown = args.string_delims ?? []
  const isPair = (pair: unknown): boolean =>
    Array.isArray(pair) && pair.length === 2 && pair.every((text) => typeof text === 'string' && text !== '')
  return Array.isArray(pairs) && pairs.every(isPair)
    ? pairs
    : refuse('string_delims must be a list of pairs of strings')
}

/** The dialect in which the text of a `json` region can be read as it comes. */
export function dialectOf(args: Fields, refuse: Refuse): Dialect {
  const own = delimitersOf(args, refuse).map(([open, close]) =>
    quote({ text: open, isToken: false }, { text: close, isToken: false }),
  )
  return { quotes: [...own, ...JSON_DIALECT.quotes], isLoose: Boolean(args.unquoted_keys) }
}

const STRING_OR_BARE_KEY = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<=[{,])(\s*)([\p{L}\p{M}\p{N}_]+)(\s*):/gu

/** With a number between these two in the place of each string that stands between the delimiters. */
function withoutStrings(text: string, [open, close]: [string, string], strings: string[]): string {
  let rest = ''
  let done = 0
  for (let start = text.indexOf(open); start >= 0; start = text.indexOf(open, done)) {
    const end = text.indexOf(close, start + open.length)
    if (end < 0) break
    rest += `${text.slice(done, start)}\uFDD0${strings.push(text.slice(start + open.length, end)) - 1}\uFDD1`
    done = end + close.length
  }
  return rest + text.slice(done)
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

function json(args: Fields, refuse: Refuse): ContentParser {
  const delimiters = delimitersOf(args, refuse)
  return (text) => {
    const strings: string[] = []
    let usual = delimiters.reduce((rest, pair) => withoutStrings(rest, pair, strings), text)
    if (args.unquoted_keys) {
      usual = usual.replace(STRING_OR_BARE_KEY, (all, before: string, key?: string, after?: string) =>
        key === undefined ? all : `${before}"${key}"${after}:`,
      )
    }
    usual = usual.replace(/\uFDD0(\d+)\uFDD1/g, (all, number: string) => JSON.stringify(strings[Number(number)]) ?? all)
    if (isJson(usual)) return usual.trim()
    return args.allow_non_json ? JSON.stringify(plain(text, args)) : wholeLiteral(usual, JSON_DIALECT)
  }
}

function valueParser(spec: unknown, refuse: Refuse): ContentParser {
  if (spec === undefined || spec === null) return (text) => JSON.stringify(text)
  if (!isFields(spec)) return refuse('a value_parser must be an object')
  return contentParser(spec.name ?? 'text', spec.args ?? {}, refuse)
}

function tags(args: Fields, refuse: Refuse): ContentParser {
  const pattern =
    typeof args.tag_pattern === 'string' ? new Pattern(args.tag_pattern) : refuse('xml-inline needs a tag_pattern')
  if (!pattern.names.has('key')) refuse('the tag_pattern must have a group named key')
  const usual = valueParser(args.value_parser, refuse)
  const { group, parsers = {} } = isFields(args.value_parser_by) ? args.value_parser_by : ({} as Fields)
  if (args.value_parser_by && !(pattern.names.has(group as string) && isFields(parsers))) {
    refuse('value_parser_by must have `group`, which names one of the tag_pattern, and `parsers`')
  }
  const byCapture = new Map(
    Object.entries(parsers as Fields).map(([capture, spec]) => [capture, valueParser(spec, refuse)]),
  )
  return (text) => {
    const values = new Map<string, string[]>()
    for (const { groups } of pattern.findAll(text)) {
      const key = groups.get('key')
      const parser = byCapture.get(groups.get(group as string)!) ?? usual
      const value = groups.has('value') || !pattern.names.has('value') ? parser(groups.get('value') ?? '') : 'null'
      if (key === undefined || value === undefined) return undefined
      if (args.merge_duplicates && values.has(key)) values.get(key)!.push(value)
      else values.set(key, [value])
    }
    return objectOf(Array.from(values, ([key, all]) => [key, all.length === 1 ? all[0]! : listOf(all)]))
  }
}

function lines(args: Fields, refuse: Refuse): ContentParser {
  const { line_sep: lineEnd = '\n', kv_sep: keyEnd = ':' } = args
  if (typeof lineEnd !== 'string' || typeof keyEnd !== 'string') return refuse('line_sep and kv_sep must be strings')
  const parser = valueParser(args.value_parser, refuse)
  return (text) => {
    const members: Members = new Map()
    for (const line of text.split(lineEnd).map((one) => plain(one, args))) {
      const at = line.indexOf(keyEnd)
      if (at < 0) continue
      const value = parser(plain(line.slice(at + keyEnd.length), args))
      if (value === undefined) return undefined
      members.set(plain(line.slice(0, at), args), value)
    }
    return objectOf(members)
  }
}

const PYTHON_NAME = /[A-Za-z_]\w*(?:[-.]\w+)*/y

/** `[get_weather(city="Paris"), get_time()]`. */
function pythonCalls(text: string): string | undefined {
  const input = ReplyText.whole(text)
  const eat = (sign: string): boolean => {
    input.at = input.afterSpace(input.at)
    return text.startsWith(sign, input.at) && input.take(input.at + sign.length) === sign
  }
  const nameBefore = (sign: string): string | undefined => {
    const end = input.endOf(PYTHON_NAME, input.afterSpace(input.at))
    const name = end < 0 ? undefined : input.take(end).trim()
    return eat(sign) ? name : undefined
  }
  const listUntil = <T>(closer: string, item: () => T | undefined): T[] | undefined => {
    const items: T[] = []
    while (!eat(closer)) {
      const next = items.length === 0 || eat(',') ? item() : undefined
      if (next === undefined) return undefined
      items.push(next)
    }
    return items
  }
  const argument = (): [string, string] | undefined => {
    const key = nameBefore('=')
    const [value, end] = literalAt(text, input.at, PYTHON) ?? []
    input.at = end ?? input.at
    return key === undefined || value === undefined ? undefined : [key, value]
  }
  const call = (): string | undefined => {
    const name = nameBefore('(')
    const members = name === undefined ? undefined : listUntil(')', argument)
    return members && `{"name": ${JSON.stringify(name)}, "arguments": ${objectOf(members)}}`
  }
  const calls = eat('[') ? listUntil(']', call) : undefined
  return input.afterSpace(input.at) === text.length && calls !== undefined ? listOf(calls) : undefined
}

export function contentParser(name: unknown, args: unknown, refuse: Refuse): ContentParser {
  if (!isFields(args)) return refuse("a parser's arguments must be an object")
  switch (name) {
    case 'text':
      return (text) => JSON.stringify(plain(text, args))
    case 'int':
      return pythonInt
    case 'float':
      return pythonFloat
    case 'bool':
      return (text) => String(/^(true|1)$/i.test(plain(text, args)))
    case 'json':
      return json(args, refuse)
    case 'xml-inline':
      return tags(args, refuse)
    case 'kv-lines':
      return lines(args, refuse)
    case 'python-call-list':
      return pythonCalls
    default:
      return refuse(`lexmill knows no content parser named ${JSON.stringify(name)}`)
  }
}
