// Reads a reply by a `response_template`, with the result of transformers' `parse_response`. At each place it looks for
// the end of the open field, or outside any for the start of each, and takes the match that is first.

import type { Model } from '../model.js'
import { addPrompt, type Reader } from '../parser.js'
import type { Tools } from '../values/tools.js'
import type { Writer } from '../writer.js'
import { DefusedText, Spellings } from './defused-text.js'
import { type Found, LONGEST_BEHIND, type Pattern } from './regex.js'
import type { Reading } from './reading.js'
import { nameInMessage, Region } from './region.js'
import type { Field, ResponseTemplate } from './spec.js'

interface Watch {
  readonly field: Field
  readonly pattern: Pattern
  readonly opens: boolean
  /** Its next match in the text that is being read. Null if it has none, and undefined if it has not been looked for. */
  next?: Found | null
}

/** The patterns that count at one place. */
interface Lookout {
  readonly watches: readonly Watch[]
  /** It finds where any of them may start. */
  readonly starts: RegExp
}

function lookoutOf(watches: readonly Watch[]): Lookout {
  return { watches, starts: new RegExp(watches.map(({ pattern }) => pattern.starts.source).join('|') || '[]', 'u') }
}

const watchOf = (field: Field, pattern: Pattern | undefined, opens: boolean): Watch[] =>
  pattern === undefined ? [] : [{ field, pattern, opens, next: undefined }]

const NO_CAPTURES = new Map<string, string>()
const SPELLINGS = new WeakMap<Model, WeakMap<ResponseTemplate, Spellings>>()

/** Those of the control tokens that the template looks for. */
function spellingsOf(model: Model, template: ResponseTemplate): Spellings {
  const known = SPELLINGS.get(model) ?? new WeakMap<ResponseTemplate, Spellings>()
  SPELLINGS.set(model, known)
  if (!known.has(template)) {
    const unescaped = template.json.replaceAll('\\', '')
    known.set(template, new Spellings([...model.tokens.keys()].filter((token) => unescaped.includes(token))))
  }
  return known.get(template)!
}

/** The earlier is first, then the longer, then a start before an end, and then the first name. */
function isBefore(a: Watch, b: Watch): boolean {
  const order = a.next!.start - b.next!.start || b.next!.end! - a.next!.end! || Number(b.opens) - Number(a.opens)
  return order === 0 ? a.field.name < b.field.name : order < 0
}

const isEmpty = (value: unknown): boolean =>
  value === null || value === '' || (typeof value === 'object' && Object.keys(value).length === 0)

export class TemplateReader implements Reader {
  readonly input: DefusedText
  hasEnded = false
  isCut = false
  readonly needsNoStop = false

  readonly #template: ResponseTemplate
  readonly #reading: Reading
  readonly #model: Model
  /** The field that takes all text outside the others. */
  readonly #rest: Field | undefined
  readonly #outside: Lookout
  readonly #inside = new Map<Field, Lookout>()
  #lookout: Lookout
  readonly #all: Watch[]
  /** How much of the text that has been read a pattern may look back at. */
  readonly #behind: number
  #region: Region | undefined
  /** The text that no field takes. */
  #unused = ''
  #hasCalls = false
  #hasClosedContent = false
  #isStopped = false
  /** The last characters of the reply. */
  #ending = ''

  constructor(
    template: ResponseTemplate,
    tools: Tools,
    writer: Writer,
    model: Model,
    prompt: Uint32Array | string | undefined,
  ) {
    const { fields } = template
    this.#template = template
    this.#model = model
    this.#rest = fields.find(({ open }) => open === undefined)
    const openers = fields.flatMap((field) => watchOf(field, field.open, true))
    const closers = fields.flatMap((field) => watchOf(field, field.close, false))
    const closersOf = (field: Field | undefined): Watch[] => closers.filter((watch) => watch.field === field)
    this.#outside = lookoutOf([...openers, ...closersOf(this.#rest)])
    for (const { field } of openers) this.#inside.set(field, lookoutOf(closersOf(field)))
    this.#lookout = this.#outside
    this.#all = [...openers, ...closers]
    const looksBack = this.#all.some(({ pattern }) => pattern.looksBack)
    this.#behind = looksBack ? LONGEST_BEHIND : 0

    this.input = new DefusedText(spellingsOf(model, template))
    this.#reading = { input: this.input, tools, writer, output: new Map() }
    addPrompt(this.input, prompt ?? model.format?.turn.prompt ?? '', 0, model)
    this.input.releaseTail()
    const anchor = [...template.anchor.findAll(this.input.text)].at(-1)
    this.input.at = anchor?.end ?? (prompt === undefined ? this.input.text.length : 0)
    this.input.settle()
  }

  takesStop(): boolean {
    return true
  }

  read(): void {
    const { input } = this
    if (!input.isDue) return
    // As a rule an id's text has no start of any pattern.
    if (input.isWhole || this.#lookout.starts.test(input.text)) this.#readMatches()
    else this.#add(input.take(input.text.length))
    this.#region?.pause()
    input.settle(this.#behind)
  }

  #readMatches(): void {
    const { input } = this
    for (const watch of this.#all) watch.next = undefined
    // Patterns that match nothing could open and close a field for ever.
    for (let idle = 0; idle <= 2 * this.#all.length;) {
      const start = input.at
      if (!this.#step()) return
      idle = input.at === start ? idle + 1 : 0
    }
  }

  end(isStopped: boolean): void {
    const { input } = this
    const ending = (this.#ending + input.text.slice(input.at)).trimEnd()
    const ends = this.#model.format?.turn.ends.map(({ text }) => text) ?? this.#model.stopSpellings
    this.#isStopped = isStopped || ends.some((text) => ending.endsWith(text))
    this.read()
    // Where no token is known to end the turn, what closes the content is taken to.
    this.hasEnded = this.#isStopped || (ends.length === 0 && this.#hasClosedContent)
    this.#unused += input.take(input.text.length)
    this.isCut =
      this.#region !== undefined && this.#region.field !== this.#rest && this.#region.field.name !== 'content'
    this.#close(undefined)
    this.#finish()
  }

  /** Takes the next match, and gives whether there may be another. */
  #step(): boolean {
    const { input } = this
    let best: Watch | undefined
    let held = input.text.length + 1
    for (const watch of this.#lookout.watches) {
      if (watch.next === undefined || (watch.next !== null && watch.next.start < input.at)) {
        watch.next = watch.pattern.find(input.text, input.at, input.isWhole) ?? null
      }
      if (watch.next === null) continue
      if (watch.next.end === undefined) held = Math.min(held, watch.next.start)
      else if (best === undefined || isBefore(watch, best)) best = watch
    }
    if (best === undefined || best.next!.start >= held) {
      this.#add(input.take(Math.min(held, input.text.length)))
      return false
    }

    const { start, end, groups } = best.next!
    this.#add(input.take(start))
    const matched = input.take(end!)
    const wasOpen = this.#region !== undefined
    this.#ending = matched.trim() === '' ? this.#ending : matched
    this.#hasClosedContent ||= !best.opens && best.field.name === 'content' && matched.trim() !== ''
    this.#close(best.opens ? NO_CAPTURES : groups)
    if (best.opens) this.#open(best.field, matched, groups)
    return best.opens || wasOpen || matched !== ''
  }

  #open(field: Field, opening: string, captures: ReadonlyMap<string, string>): Region {
    this.#lookout = this.#inside.get(field) ?? this.#outside
    this.#hasCalls ||= field.name === 'tool_calls'
    return (this.#region = new Region(field, opening, captures, this.#reading))
  }

  #add(text: string): void {
    if (text === '') return
    this.#ending = text
    const region = this.#region ?? (this.#rest && this.#open(this.#rest, '', NO_CAPTURES))
    if (region === undefined) this.#unused += text
    else region.add(text)
  }

  #close(captures: ReadonlyMap<string, string> | undefined): void {
    const isCut = captures === undefined && !this.#isStopped && this.#region?.field.close !== undefined
    this.#region?.close(captures, isCut)
    this.#region = undefined
    this.#lookout = this.#outside
  }

  #finish(): void {
    const { defaults, fields, anchor } = this.#template
    const { writer, output } = this.#reading
    for (const [name, value] of [...Object.entries(JSON.parse(JSON.stringify(defaults)) as object), ...output]) {
      const isKept = name in defaults || !isEmpty(value)
      if (
        name !== 'tool_calls' &&
        (isKept || nameInMessage(name) !== name || name === 'content' || name === 'reasoning_content')
      ) {
        writer.fields.set(nameInMessage(name), value)
      }
    }
    for (const { name, isOptional } of fields) {
      const isThere = output.has(name) || name in defaults || (name === 'tool_calls' && this.#hasCalls)
      if (!isOptional && !isThere) writer.report('malformed', `(the reply has no ${name})`)
    }
    // The header of each further message is no loss.
    const headers = [...anchor.findAll(this.#unused)]
    const before = (at: number): string => this.#unused.slice(headers[at - 1]?.end ?? 0, headers[at]?.start)
    let unused = Array.from({ length: headers.length + 1 }, (_, at) => before(at)).join('')
    for (const token of unused.trim() === '' ? [] : this.#model.tokens.keys()) unused = unused.replaceAll(token, '')
    if (unused.trim() !== '') writer.report('leftOut', this.input.restored(unused).trim())
  }
}
