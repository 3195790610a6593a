// A page of tokens, as text or as ids, with the one that is chosen and a way to copy all ids.

import { counted, grouped, printable } from '../lib/view/text.js'
import { make, partOf } from './dom.js'
import { showNotes } from './notes.js'
import { type Drawing, PAGE_TOKENS, type PlacedToken } from './protocol.js'

const MOVES: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }
const HINT = 'Point at a token, or tap it, to see its id.'

function described({ number, id, readable }: PlacedToken): HTMLElement {
  const spelling = make('bdi', '', printable(readable))
  return make('div', '', make('b', '', `id ${id}`), ' ', spelling, ' ', make('small', '', `token ${grouped(number)}`))
}

function save(text: string): void {
  const link = Object.assign(document.createElement('a'), { download: 'ids.txt' })
  link.href = URL.createObjectURL(new Blob([text], { type: 'text/plain' }))
  link.click()
  URL.revokeObjectURL(link.href)
}

export class TokenView {
  readonly #element: HTMLElement
  readonly #tokens: HTMLElement
  #drawing: Drawing | undefined
  #spans: HTMLElement[] = []
  #chosen = -1

  constructor(element: HTMLElement, onPage: (page: number) => void) {
    this.#element = element
    this.#tokens = this.#part('pre')
    this.#part('.back').addEventListener('click', () => onPage(this.#drawing!.page - 1))
    this.#part('.on').addEventListener('click', () => onPage(this.#drawing!.page + 1))
    this.#part('.copy').addEventListener('click', () => void this.#copy())
    this.#part('.as-ids').addEventListener('change', () => this.#showIds())
    this.#listenToTokens()
  }

  draw(drawing: Drawing | undefined): void {
    const isTurned = drawing?.page !== this.#drawing?.page
    const total = drawing?.ids.length ?? 0
    const from = (drawing?.page ?? 0) * PAGE_TOKENS
    const to = Math.min(total, from + PAGE_TOKENS)
    this.#drawing = drawing
    this.#element.hidden = total === 0
    this.#part('nav').hidden = total <= PAGE_TOKENS
    this.#part('.range').textContent = `${grouped(from + 1)} to ${grouped(to)} of ${grouped(total)}`
    this.#part<HTMLButtonElement>('.back').disabled = from === 0
    this.#part<HTMLButtonElement>('.on').disabled = to === total
    this.#part('.copy').textContent = total === 1 ? 'Copy the id' : `Copy all ${grouped(total)} ids`
    showNotes(this.#part('.copy-fault'), [])
    // lib/view/html.ts has escaped all the text in it.
    this.#tokens.innerHTML = drawing?.html ?? ''
    this.#part('.ids').textContent = drawing?.ids.subarray(from, to).join(', ') ?? ''
    if (isTurned) this.#tokens.scrollTop = this.#part('.ids').scrollTop = 0
    this.#spans = [...this.#tokens.querySelectorAll('span')]
    this.#choose(-1)
    this.#showIds()
  }

  #part<T extends HTMLElement>(selector: string): T {
    return partOf<T>(this.#element, selector)
  }

  #listenToTokens(): void {
    const placeOf = ({ target }: Event): number => this.#spans.indexOf((target as Element).closest('span')!)
    this.#tokens.addEventListener('click', (event) => this.#choose(placeOf(event)))
    // Unlike pointerover, this does not fire when the arrow keys scroll the tokens under a resting pointer.
    this.#tokens.addEventListener('pointermove', (event) => {
      const at = placeOf(event)
      this.#describe(at < 0 ? this.#chosen : at)
    })
    this.#tokens.addEventListener('pointerleave', () => this.#describe(this.#chosen))
    this.#tokens.addEventListener('keydown', (event) => {
      const move = MOVES[event.key]
      if (move === undefined || event.altKey || event.metaKey) return
      event.preventDefault()
      this.#choose(Math.max(0, Math.min(this.#spans.length - 1, this.#chosen + move)))
      this.#spans[this.#chosen]?.scrollIntoView({ block: 'nearest' })
    })
  }

  #choose(at: number): void {
    this.#spans[this.#chosen]?.classList.remove('chosen')
    this.#spans[at]?.classList.add('chosen')
    this.#chosen = at
    this.#describe(at)
  }

  #describe(at: number): void {
    this.#part('.current').replaceChildren(...(this.#drawing?.spans[at]?.map(described) ?? [HINT]))
  }

  #showIds(): void {
    const { checked } = this.#part<HTMLInputElement>('.as-ids')
    this.#part('.ids').hidden = !checked
    this.#tokens.hidden = this.#part('.current').hidden = checked
  }

  async #copy(): Promise<void> {
    const { ids } = this.#drawing!
    const text = ids.join(', ')
    try {
      await navigator.clipboard.writeText(text)
      if (ids === this.#drawing?.ids) this.#part('.copy').textContent = `Copied ${counted(ids.length, 'id')}`
    } catch {
      // A page that is not served over HTTPS has no clipboard.
      const actions = [{ label: 'Save them as a file', run: () => save(text) }]
      showNotes(this.#part('.copy-fault'), [{ text: 'The browser did not let this page copy the ids.', actions }])
    }
  }
}
