// Notes and faults, each with the buttons that deal with it.

import { printable } from '../lib/view/text.js'
import { make } from './dom.js'

export interface Action {
  label: string
  run(): void
}

export interface Note {
  text: string
  actions?: Action[]
}

function buttonFor({ label, run }: Action): HTMLElement {
  const button = make('button', '', printable(label))
  button.addEventListener('click', run)
  return button
}

export function showNotes(list: HTMLElement, notes: readonly Note[]): void {
  const items = notes.map(({ text, actions = [] }) =>
    make('div', 'note', make('p', '', printable(text)), ...actions.map(buttonFor)),
  )
  // A screen reader would read out the same notes again at each key that is typed.
  if (items.map((item) => item.textContent).join('') !== list.textContent) list.replaceChildren(...items)
}
