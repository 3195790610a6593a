// The button that names a pane's model, and the list that it opens, which can be searched.

import { printable } from '../lib/view/text.js'
import { type Entry, search } from './catalogue.js'
import { make, partOf } from './dom.js'

const MOVES: Record<string, number> = { ArrowUp: -1, ArrowDown: 1 }

let pickers = 0

export class Picker {
  readonly #button: HTMLElement
  readonly #dialog: HTMLDialogElement
  readonly #query: HTMLInputElement
  readonly #list: HTMLElement
  readonly #own: readonly Entry[]
  readonly #onPick: (entry: Entry) => void
  #name = ''
  #found: Entry[] = []
  #active = 0

  /** `own` is the page's list of opened files, which grows. */
  constructor(pane: HTMLElement, own: readonly Entry[], onPick: (entry: Entry) => void) {
    this.#button = partOf(pane, '.model')
    this.#dialog = partOf(pane, 'dialog')
    this.#query = partOf(pane, '.query')
    this.#list = partOf(pane, '.models')
    this.#own = own
    this.#onPick = onPick
    this.#list.id = `models-${++pickers}`
    this.#query.setAttribute('aria-controls', this.#list.id)
    this.#listen()
  }

  show(name: string): void {
    this.#name = name
    this.#button.textContent = printable(name)
    this.#button.ariaLabel = `Model: ${printable(name)}`
  }

  #listen(): void {
    this.#button.addEventListener('click', () => this.#open(''))
    this.#button.addEventListener('keydown', (event) => {
      // As in a select, typing a name looks for it.
      if (!/^\S$/.test(event.key) || event.ctrlKey || event.metaKey || event.altKey) return
      event.preventDefault()
      this.#open(event.key)
    })
    this.#query.addEventListener('input', () => this.#fill())
    this.#query.addEventListener('keydown', (event) => {
      const move = MOVES[event.key]
      if (event.isComposing || (move === undefined && event.key !== 'Enter')) return
      event.preventDefault()
      if (move === undefined) this.#pick(this.#found[this.#active])
      else this.#activate(this.#active + move)
    })
    this.#dialog.addEventListener('click', ({ target }) => {
      // The dialog's content covers it, so only its backdrop is ever the target.
      if (target === this.#dialog || (target as Element).matches('.close')) this.#dialog.close()
    })
  }

  #open(query: string): void {
    this.#query.value = query
    this.#dialog.showModal()
    this.#query.focus()
    this.#query.setSelectionRange(query.length, query.length)
    this.#fill()
  }

  #fill(): void {
    const query = this.#query.value.trim()
    this.#found = search(this.#own, query)
    const rows = this.#found.flatMap((entry, at) => {
      const startsGroup = query === '' && entry.group !== this.#found[at - 1]?.group
      return [...(startsGroup ? [make('div', 'group', entry.group)] : []), this.#optionFor(entry, at)]
    })
    this.#list.replaceChildren(...rows)
    partOf(this.#dialog, '.none').textContent = rows.length > 0 ? '' : `“${printable(query)}” is not built in.`
    this.#activate(query === '' ? this.#found.findIndex(({ name }) => name === this.#name) : 0)
  }

  #optionFor(entry: Entry, at: number): HTMLElement {
    const option = make('div', '', make('bdi', '', printable(entry.name)), make('small', '', entry.detail))
    option.id = `${this.#list.id}-${at}`
    option.role = 'option'
    option.addEventListener('click', () => this.#pick(entry))
    return option
  }

  #activate(wanted: number): void {
    const options = this.#list.querySelectorAll('[role=option]')
    this.#active = Math.max(0, Math.min(options.length - 1, wanted))
    options.forEach((option, at) => (option.ariaSelected = String(at === this.#active)))
    this.#query.setAttribute('aria-activedescendant', options[this.#active]?.id ?? '')
    options[this.#active]?.scrollIntoView({ block: 'nearest' })
  }

  #pick(entry: Entry | undefined): void {
    if (entry === undefined) return
    this.#dialog.close()
    this.#onPick(entry)
  }
}
