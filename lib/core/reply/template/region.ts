// One stretch of the reply that belongs to a field of a response_template, and what becomes of it in the message.

import type { TextField, Writer } from '../writer.js'
import { callsIn, OpenCall } from './calls.js'
import { strippedEnd, strippedStart } from './content.js'
import type { Reading } from './reading.js'
import type { Field } from './spec.js'
import { transformed } from './transform.js'

const TEXT_FIELDS = new Map<string, TextField>([
  ['content', 'content'],
  ['reasoning_content', 'reasoning_content'],
  ['reasoning', 'reasoning_content'],
  ['thinking', 'reasoning_content'],
])

/** The name that OpenAI's shape has for a field. */
export const nameInMessage = (name: string): string => TEXT_FIELDS.get(name) ?? name

export class Region {
  readonly field: Field
  readonly #captures: Map<string, string>
  readonly #writer: Writer
  readonly #reading: Reading
  /** Where its text goes as it comes. */
  readonly #streamed: TextField | undefined
  readonly #call: OpenCall | undefined
  /** With the text that opened it. */
  readonly #opening: string
  #body = ''
  /** What the call has not been given yet. A region that comes whole has no need to stream. */
  #unsent = ''
  #space = ''
  #hasText = false

  constructor(field: Field, opening: string, captures: ReadonlyMap<string, string>, reading: Reading) {
    const { output, writer } = reading
    this.field = field
    this.#opening = opening
    this.#captures = new Map(captures)
    this.#writer = writer
    this.#reading = reading
    this.#streamed = field.strips === undefined ? undefined : TEXT_FIELDS.get(field.name)
    this.#call = field.name === 'tool_calls' ? OpenCall.of(field, captures, reading) : undefined
    if (this.#streamed !== undefined && field.join !== undefined && output.has(field.name))
      writer.addText(this.#streamed, field.join)
  }

  add(text: string): void {
    this.#body += text
    if (this.#call !== undefined) this.#unsent += text
    if (this.#streamed === undefined) return
    if (!this.field.strips) return this.#writer.addText(this.#streamed, this.#reading.input.restored(text))
    const visible = strippedEnd(text)
    if (visible === '') {
      this.#space += text
      return
    }
    this.#writer.addText(
      this.#streamed,
      this.#reading.input.restored(this.#hasText ? this.#space + visible : strippedStart(visible)),
    )
    this.#space = text.slice(visible.length)
    this.#hasText = true
  }

  /** All has been read that can be for now. */
  pause(): void {
    if (this.#unsent !== '') this.#call!.add(this.#unsent)
    this.#unsent = ''
  }

  /** `closing` is undefined if the reply has ended inside it. `isCut` says that the model has not ended its turn. */
  close(closing: ReadonlyMap<string, string> | undefined, isCut: boolean): void {
    const { name, parse, transform, transformsEach } = this.field
    if (this.field.strips !== undefined && name !== 'tool_calls') {
      const text = this.#reading.input.restored(this.#body)
      this.#addValue(this.field.strips ? strippedStart(strippedEnd(text)) : text)
      return
    }
    for (const [group, text] of closing ?? []) this.#captures.set(group, text)
    const content = parse(this.#body)
    const json = content === undefined ? undefined : transformed(transform, transformsEach, content, this.#captures)
    const value = json && this.#reading.input.restored(json)
    if (name === 'tool_calls') this.#addCalls(value, isCut)
    else if (value === undefined || !this.#addValue(JSON.parse(value))) this.#fail(isCut)
  }

  #fail(isCut: boolean, call?: number): void {
    const source = this.#reading.input.restored(this.#opening + this.#body).trim()
    this.#writer.report(isCut ? 'cutOff' : 'malformed', source, call)
  }

  #addCalls(value: string | undefined, isCut: boolean): void {
    const writer = this.#writer
    const calls = value === undefined ? undefined : callsIn(value, this.field, this.#reading.tools)
    // So a call that has gone wrong is the same in the message, however its text came.
    if (calls === undefined || this.#call?.index !== undefined) {
      this.pause()
      this.#call?.end()
    }
    const index = this.#call?.index
    if (index !== undefined) {
      if (this.#call!.isWhole) writer.wholeCalls++
      if (!this.#call!.isWhole || calls === undefined) this.#fail(isCut, index)
      return
    }
    if (calls === undefined) return this.#fail(isCut)
    for (const { name, id, json } of calls) {
      const place = writer.openCall(name, id)
      writer.addArguments(place, json)
      // Tags that lack their last arguments still parse.
      if (isCut && !this.field.isTyped) this.#fail(isCut, place)
      else writer.wholeCalls++
    }
  }

  /** False if the field cannot take it. */
  #addValue(value: unknown): boolean {
    const { name, join, repeats } = this.field
    const { output } = this.#reading
    const earlier = output.get(name)
    const late = this.#streamed === undefined ? TEXT_FIELDS.get(name) : undefined
    if (join !== undefined && typeof value !== 'string') return false
    if (late !== undefined && typeof value === 'string')
      this.#writer.addText(late, earlier === undefined ? value : (join ?? '') + value)

    if (join !== undefined)
      output.set(name, earlier === undefined ? value : `${earlier as string}${join}${value as string}`)
    else if (repeats && earlier !== undefined) (earlier as unknown[]).push(value)
    else output.set(name, repeats ? [value] : value)
    // transformers keeps only the last region of a field that does not repeat.
    const lost = repeats || earlier === undefined ? '' : typeof earlier === 'string' ? earlier : JSON.stringify(earlier)
    if (lost.trim() !== '') this.#writer.report('leftOut', lost)
    return true
  }
}
