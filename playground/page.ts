// The page: the input and its options, and a pane for each model.

import { counted } from '../lib/view/text.js'
import { entryNamed } from './catalogue.js'
import { byId } from './dom.js'
import { type Note, showNotes } from './notes.js'
import { Pane } from './pane.js'
import { REQUEST, TEXT } from './samples.js'
import { restore, save } from './saved.js'
import { TextBox } from './text-box.js'

const PANES = [
  { label: 'First model', model: 'gpt-4o' },
  { label: 'Second model', model: 'Llama 3' },
]
const LIKE_A_REQUEST = /^\s*(\{[^]*"(messages|contents|input)"\s*:|\[\s*\{\s*"role"\s*:)/

const saved = restore()
const textBox = new TextBox(byId('text'))
const switches = [...byId('options').querySelectorAll('input')]
const panes: Pane[] = []

function addPane(): void {
  const { label, model } = PANES[panes.length]!
  const entry = entryNamed(saved?.models[panes.length] ?? model) ?? entryNamed(model)!
  const pane = new Pane(byId('pane'), label, entry)
  panes.push(pane)
  byId('panes').append(pane.element)
}

function dropReturns(): void {
  textBox.text = byId('text').value
  byId('text').focus()
  update()
}

function takeAsRequest(): void {
  byId('request').value = textBox.text
  byId('as-request').checked = true
  update()
  byId('request').focus()
}

function notesOn(text: string, isRequest: boolean): Note[] {
  const notes: Note[] = []
  if (saved?.isCut && text === '') notes.push({ text: 'What you had here was too long to keep. Paste it again.' })
  if (isRequest) return notes
  if (textBox.returns > 0) {
    notes.push({
      text: `The carriage return (␍) that was pasted with ${counted(textBox.returns, 'line')} is kept, and is counted.`,
      actions: [{ label: 'Use plain line breaks', run: dropReturns }],
    })
  }
  if (LIKE_A_REQUEST.test(text)) {
    notes.push({
      text: 'This looks like a chat request, and is being counted as plain text.',
      actions: [{ label: 'Count it as a request', run: takeAsRequest }],
    })
  }
  return notes
}

function update(): void {
  const isRequest = byId('as-request').checked
  const compares = byId('compare').checked
  for (const element of document.querySelectorAll<HTMLElement>('[data-for]')) {
    element.hidden = element.dataset.for !== (isRequest ? 'request' : 'text')
  }
  while (panes.length < (compares ? 2 : 1)) addPane()
  if (panes[1]) panes[1].element.hidden = !compares
  const input = {
    text: isRequest ? byId('request').value : textBox.text,
    isRequest,
    parseSpecialTokens: byId('parse').checked,
    addGenerationPrompt: byId('prompt').checked,
  }
  showNotes(byId('input-notes'), notesOn(input.text, isRequest))
  for (const pane of panes) if (!pane.element.hidden) pane.show(input)
}

/** Files that miss every pane go to the first, so that the browser never leaves the page to open them. */
function onDrag(event: DragEvent): void {
  if (!event.dataTransfer?.types.includes('Files')) return
  event.preventDefault()
  const target = panes.find(({ element }) => element.contains(event.target as Node)) ?? panes[0]!
  for (const pane of panes) pane.element.classList.toggle('dropping', pane === target && event.type === 'dragover')
  if (event.type === 'drop') void target.drop(event.dataTransfer)
}

function keep(): void {
  const checked = switches.filter((one) => one.checked).map(({ id }) => id)
  save({ text: textBox.text, request: byId('request').value, checked, models: panes.map((pane) => pane.builtInName) })
}

textBox.text = saved?.text ?? TEXT
byId('request').value = saved?.request ?? REQUEST
if (saved !== undefined) for (const one of switches) one.checked = saved.checked.includes(one.id)
for (const id of ['options', 'text', 'request']) byId(id).addEventListener('input', update)
for (const type of ['dragover', 'dragleave', 'drop'] as const) addEventListener(type, onDrag)
// A phone may discard a hidden tab, with no pagehide.
document.addEventListener('visibilitychange', keep)
addEventListener('pagehide', keep)
update()
byId('starting').remove()
