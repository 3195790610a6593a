// Writes the JSON of an argument that stands between two tags. A string streams, and any other value comes whole.

import { castBare } from '../values/cast.js'
import { inQuotes } from '../values/literal.js'
import type { Call } from './call.js'
import type { BareForm } from './index.js'

/** A text that is longer than this, and starts with no bracket, is no number or constant. */
const LONGEST_WORD = 400

export class BareValue {
  readonly #call: Call
  readonly #form: BareForm
  /** There are none if it may be anything. */
  readonly #types: string[]
  /** What is left of the template's whitespace in front of it. */
  #lead: string
  #held = ''
  #space = ''
  #isString = false
  #hasEscape = false
  #startsWithBracket: boolean | undefined

  constructor(call: Call, form: BareForm) {
    this.#call = call
    this.#form = form
    this.#lead = form.space
    const isEither = form.holds.size === 2
    this.#types = isEither ? call.typesOf(call.key) : form.holds.has('string') ? ['string'] : []
    if (this.#types.length > 0 && this.#types.every((type) => type === 'string')) this.#openString()
  }

  #openString(): void {
    this.#isString = true
    this.#call.write(`"${inQuotes(this.#held)}`)
  }

  add(given: string): void {
    const text = this.#lead === '' ? given : this.#withoutLead(given)
    const visible = text.trimEnd()
    if (visible === '') {
      this.#space += text
      return
    }
    const due = this.#space + visible
    this.#space = text.slice(visible.length)
    this.#hasEscape ||= this.#form.isInQuotes === true && visible.includes('\\')
    if (this.#isString) return this.#call.write(inQuotes(due))

    this.#held += due
    this.#startsWithBracket ??= /^\s*[[{]/.test(due)
    if (this.#held.length > LONGEST_WORD && this.#mustBeString()) this.#openString()
  }

  #withoutLead(text: string): string {
    let shared = 0
    while (shared < text.length && text[shared] === this.#lead[shared]) shared++
    this.#lead = shared === text.length ? this.#lead.slice(shared) : ''
    return text.slice(shared)
  }

  #mustBeString(): boolean {
    const types = this.#types
    if (types.length === 0) return !this.#startsWithBracket
    const mayBeData = this.#startsWithBracket && (types.includes('object') || types.includes('array'))
    return types.includes('string') && !mayBeData
  }

  /** `trail` is the whitespace that the template has after it. */
  close(trail: string): void {
    let space = this.#space
    if (space.endsWith(trail)) space = space.slice(0, space.length - trail.length)
    // The model has indented the closing tag.
    else if (trail.startsWith('\n') && space.includes('\n')) space = space.slice(0, space.lastIndexOf('\n'))
    this.#call.write(this.#isString ? `${inQuotes(space)}"` : castBare(this.#held + space, this.#types))
    if (this.#hasEscape && (this.#isString || this.#types.includes('string'))) this.#call.report('ambiguous')
  }
}
