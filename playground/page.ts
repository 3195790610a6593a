// The page: the input and its options, and a pane for each model.

import { Pane } from './pane.js'

const TEXT = `Tokenization is unremarkably easy to get wrong: 1234567 + 89 = 1,234,656.

潮が引いたら、船を出そう。 🦊⛵
function greet(name) { return \`Hello, \${name}!\` }`
const CHAT = `[
  { "role": "system", "content": "You keep the harbour's tide tables." },
  { "role": "user", "content": "When is low tide?" }
]`

const byId = <T extends HTMLElement = HTMLInputElement>(id: string): T => document.getElementById(id) as T
const panes: Pane[] = []

function addPane(label: string, model: string): void {
  panes.push(new Pane(byId<HTMLTemplateElement>('pane'), label, model))
  byId('panes').append(panes.at(-1)!.element)
}

function update(): void {
  const [isChat, compares] = [byId('as-chat').checked, byId('compare').checked]
  byId('text').hidden = byId('parse-label').hidden = isChat
  byId('chat').hidden = byId('prompt-label').hidden = !isChat
  if (compares && panes.length === 1) addPane('Second model', 'llama3')
  if (panes[1]) panes[1].element.hidden = !compares
  const options = { isChat, parseSpecialTokens: byId('parse').checked, addGenerationPrompt: byId('prompt').checked }
  const text = byId(isChat ? 'chat' : 'text').value
  for (const pane of panes) if (!pane.element.hidden) pane.show({ text, ...options })
}

/** Files that miss every pane go to the first, so that the browser never leaves the page to open them. */
function onDrag(event: DragEvent): void {
  if (!event.dataTransfer?.types.includes('Files')) return
  event.preventDefault()
  const target = panes.find(({ element }) => element.contains(event.target as Node)) ?? panes[0]!
  for (const pane of panes) pane.element.classList.toggle('dropping', pane === target && event.type === 'dragover')
  if (event.type === 'drop') void target.drop(event.dataTransfer)
}

byId('text').value ||= TEXT
byId('chat').value ||= CHAT
// It has o200k_base's ids, and a chat template too.
addPane('First model', 'o200k_harmony')
for (const id of ['options', 'text', 'chat']) byId(id).addEventListener('input', update)
for (const type of ['dragover', 'dragleave', 'drop'] as const) addEventListener(type, onDrag)
update()
