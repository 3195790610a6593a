// Writes content or reasoning, without the whitespace that the template puts around it.

import type { TextField, Writer } from '../writer.js'
import type { Lead } from './index.js'

export class Prose {
  readonly #writer: Writer
  readonly #field: TextField
  readonly #lead: Lead
  /** Whitespace is held until something follows it. */
  #space = ''
  #isOpen = false
  #hasText = false

  constructor(writer: Writer, field: TextField, lead: Lead) {
    this.#writer = writer
    this.#field = field
    this.#lead = lead
  }

  add(text: string): void {
    const visible = text.trimEnd()
    if (visible === '') {
      this.#space += text
      return
    }
    const due = this.#space + visible
    this.#space = visible.length === text.length ? '' : text.slice(visible.length)
    this.#writer.addText(this.#field, this.#isOpen ? due : this.#opening(due))
  }

  #opening(text: string): string {
    // A reply may have text both before its calls and after them, and harmony any number of messages.
    const separator = this.#hasText ? '\n' : ''
    this.#isOpen = true
    this.#hasText = true
    if (this.#lead === 'nothing') return separator + text
    const start = text.length - text.trimStart().length
    return separator + text.slice(this.#lead === 'space' ? start : text.lastIndexOf('\n', start) + 1)
  }

  close(keepsSpace: boolean): void {
    if (keepsSpace && this.#isOpen) this.#writer.addText(this.#field, this.#space)
    this.#space = ''
    this.#isOpen = false
  }
}
