// Checks a `response_template`, as transformers 5.27 defines it, and compiles its patterns.

import { native, type TokenizerHandle } from '../../binding.js'
import { type Fields, isFields, toJson } from '../../chat/messages.js'
import { type ErrorCode, TokenizerError } from '../../errors.js'
import type { Dialect } from '../values/literal.js'
import { type ContentParser, contentParser, dialectOf, type Refuse, strips } from './content.js'
import { Pattern } from './regex.js'
import { checkTransform } from './transform.js'

export interface Field {
  readonly name: string
  /** The one field that has none gets all text that is in no other. */
  readonly open: Pattern | undefined
  readonly close: Pattern | undefined
  readonly parse: ContentParser
  readonly transform: unknown
  readonly transformsEach: boolean
  readonly repeats: boolean
  readonly join: string | undefined
  readonly isOptional: boolean
  /** For a field whose value is its text: whether that loses the whitespace around it. */
  readonly strips: boolean | undefined
  /** For a field of JSON. */
  readonly dialect: Dialect | undefined
  /** Its syntax shows which arguments are strings. */
  readonly isTyped: boolean
  /** The reply itself says how to read each argument, so the tool's schema is not asked. */
  readonly ignoresSchema: boolean
}

export interface ResponseTemplate {
  readonly json: string
  readonly defaults: Fields
  readonly fields: readonly Field[]
  /** The reply starts after its last match in the prompt. */
  readonly anchor: Pattern
}

const TEMPLATE_KEYS = ['version', 'defaults', 'fields', 'start_anchor', 'start_anchor_pattern']
// prettier-ignore
const FIELD_KEYS = [
  'open', 'open_pattern', 'close', 'close_pattern', 'content', 'content_args', 'repeats', 'join', 'optional',
  'transform', 'transform_each',
]

function checkKeys(spec: Fields, known: readonly string[], refuse: Refuse): void {
  const unknown = Object.keys(spec).find((key) => !known.includes(key))
  if (unknown !== undefined) refuse(`lexmill does not know the key ${JSON.stringify(unknown)}`)
}

/** From `key`, which holds one text or several, or from `key_pattern`. */
function patternOf(spec: Fields, key: string, refuse: Refuse): Pattern | undefined {
  const source = spec[`${key}_pattern`]
  if (spec[key] === undefined) {
    if (source === undefined) return undefined
    return typeof source === 'string' ? new Pattern(source) : refuse(`${key}_pattern must be a string`)
  }
  if (source !== undefined) refuse(`it has both ${key} and ${key}_pattern`)
  const texts = [spec[key]].flat()
  if (texts.length === 0 || texts.some((text) => typeof text !== 'string' || text === '')) {
    refuse(`${key} must be a string that is not empty, or a list of them`)
  }
  const longestFirst = (texts as string[]).sort((a, b) => b.length - a.length)
  return new Pattern(longestFirst.map((text) => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')).join('|'))
}

function fieldOf(name: string, spec: unknown, refuseTemplate: Refuse): Field {
  const refuse: Refuse = (reason) => refuseTemplate(`in its field ${JSON.stringify(name)}, ${reason}`)
  if (!isFields(spec)) return refuse('there must be an object')
  checkKeys(spec, FIELD_KEYS, refuse)
  const { content = 'text', content_args: given = {}, optional = true, transform_each: transformsEach = false } = spec
  const transform = spec.transform ?? undefined
  const join = spec.join ?? undefined
  const open = patternOf(spec, 'open', refuse)
  const close = patternOf(spec, 'close', refuse)
  const parse = contentParser(content, given, refuse)
  const args = given as Fields
  if (join !== undefined && (typeof join !== 'string' || !spec.repeats))
    refuse('join must be a string, and needs repeats')
  if (typeof transformsEach !== 'boolean' || (transformsEach && transform === undefined))
    refuse('transform_each must be true or false, and needs a transform')
  if (transform === undefined && (open?.names.size || close?.names.size))
    refuse('a named group needs a transform that uses it')
  checkTransform(transform, refuse)
  return {
    name,
    open,
    close,
    parse,
    transform,
    transformsEach,
    repeats: Boolean(spec.repeats),
    join,
    isOptional: Boolean(optional),
    strips: content === 'text' && transform === undefined ? strips(args) : undefined,
    dialect: content === 'json' ? dialectOf(args, refuse) : undefined,
    isTyped: content === 'json' || content === 'python-call-list',
    ignoresSchema: 'value_parser_by' in args,
  }
}

function compile(json: string, refuse: Refuse): ResponseTemplate {
  const spec: unknown = JSON.parse(json)
  if (!isFields(spec)) return refuse('it must be an object')
  const { version = 1, defaults = {}, fields: specs } = spec
  if (version !== 1) refuse(`it is of version ${JSON.stringify(version)}, and lexmill knows version 1`)
  checkKeys(spec, TEMPLATE_KEYS, refuse)
  if (!isFields(defaults) || !isFields(specs) || Object.keys(specs).length === 0) {
    return refuse('`fields` must be an object with at least one field, and `defaults` an object')
  }
  const fields = Object.entries(specs).map(([name, field]) => fieldOf(name, field, refuse))
  if (fields.filter(({ open }) => open === undefined).length > 1)
    refuse('only one field may have no open or open_pattern')
  const anchor = patternOf(spec, 'start_anchor', refuse) ?? refuse('it needs a start_anchor or a start_anchor_pattern')
  return { json, defaults, fields, anchor }
}

const KEPT = 32
const COMPILED = new Map<string, ResponseTemplate>()

function compiled(json: string, name: string, code: ErrorCode): ResponseTemplate | undefined {
  if (json === 'null') return undefined
  const refuse: Refuse = (reason) => {
    const fix = 'mend it, or pass `responseTemplate: null` to go by the chat template'
    throw new TokenizerError(code, `${name} cannot be used, as ${reason}: ${fix}`)
  }
  const template = COMPILED.get(json) ?? compile(json, refuse)
  if (COMPILED.size === KEPT) COMPILED.clear()
  COMPILED.set(json, template)
  return template
}

export function readTemplate(given: unknown): ResponseTemplate | undefined {
  return compiled(
    toJson(typeof given === 'object' ? given : typeof given),
    '`responseTemplate`',
    'ERR_INVALID_ARGUMENT',
  )
}

export function ownTemplate(tokenizer: TokenizerHandle): ResponseTemplate | undefined {
  return compiled(native.responseTemplate(tokenizer), "the model's response_template", 'ERR_INVALID_MODEL')
}
