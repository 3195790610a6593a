// One model, and the tokens that it makes of the input.

import { grouped, printable } from '../lib/view/text.js'
import { FILES } from '../lib/web/parts.js'
import { chosenFiles, droppedFiles, titleOf } from './files.js'
import { type Answer, type Input, PAGE_TOKENS, type Question, type View } from './protocol.js'

const MOVES: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }

export class Pane {
  readonly element: HTMLElement
  readonly #worker = new Worker('worker.js', { type: 'module' })
  readonly #select: HTMLSelectElement
  readonly #own = new Map<HTMLOptionElement, File[]>()
  /** The model that the tokens are of. */
  #loaded: HTMLOptionElement | undefined
  /** While the worker is busy, later questions are joined into one. */
  #asked: Question | undefined
  #next: Question | undefined
  #page = 0

  constructor(template: HTMLTemplateElement, label: string, model: string) {
    this.element = document.importNode(template.content.firstElementChild as HTMLElement, true)
    this.element.ariaLabel = label
    this.#select = this.#part('select')
    for (const name of Object.keys(FILES)) this.#select.add(new Option(name, name, false, name === model))
    this.#worker.addEventListener('message', ({ data }: MessageEvent<Answer>) => this.#answered(data))
    this.#worker.addEventListener('error', () => this.#fault('worker.js did not start: check that it was deployed'))
    this.#listen()
    this.#ask({ model })
  }

  show(input: Input): void {
    this.#ask({ input })
  }

  async drop(transfer: DataTransfer): Promise<void> {
    await droppedFiles(transfer).then(
      (files) => this.#open(files),
      (error: Error) => this.#fault(`cannot read what was dropped: ${error.message}`),
    )
  }

  #part<T extends HTMLElement>(selector: string): T {
    return this.element.querySelector<T>(selector)!
  }

  #listen(): void {
    const select = this.#select
    select.addEventListener('change', () =>
      this.#ask({ model: this.#own.get(select.selectedOptions[0]!) ?? select.value }),
    )
    for (const input of this.element.querySelectorAll('input')) {
      input.addEventListener('change', () => {
        this.#open(chosenFiles(input))
        input.value = ''
      })
    }
    this.#part('.back').addEventListener('click', () => this.#ask({ page: this.#page - 1 }))
    this.#part('.on').addEventListener('click', () => this.#ask({ page: this.#page + 1 }))
    const tokens = this.#part('pre')
    tokens.addEventListener('click', ({ target }) => this.#choose((target as Element).closest('span')))
    tokens.addEventListener('keydown', (event) => {
      const [move, all] = [MOVES[event.key], [...tokens.querySelectorAll('span')]]
      if (move === undefined || event.altKey || event.metaKey) return
      event.preventDefault()
      const at = all.findIndex(({ classList }) => classList.contains('chosen')) + move
      this.#choose(all[Math.max(0, Math.min(all.length - 1, at))])?.scrollIntoView({ block: 'nearest' })
    })
  }

  #choose(token: HTMLElement | null | undefined): HTMLElement | null | undefined {
    this.element.querySelector('.chosen')?.classList.remove('chosen')
    token?.classList.add('chosen')
    this.#part('.current').textContent = token?.dataset.tip ?? ''
    return token
  }

  #open(files: File[]): void {
    if (files.length === 0) return
    const option = new Option(printable(titleOf(files)), '', false, true)
    this.#own.set(option, files)
    this.#select.add(option)
    this.#ask({ model: files })
  }

  #ask(change: Partial<Question>): void {
    this.#next = { page: this.#page, ...this.#next, ...change }
    this.element.ariaBusy = 'true'
    if (this.#asked !== undefined) return
    ;[this.#asked, this.#next] = [this.#next, undefined]
    this.#worker.postMessage(this.#asked)
  }

  #answered({ isLoaded, view, fault }: Answer): void {
    const { model } = this.#asked!
    const option = [...this.#select.options].find((one) => (this.#own.get(one) ?? one.value) === model)
    if (isLoaded) this.#loaded = option
    else if (option && this.#own.delete(option)) option.remove()
    if (this.#loaded && this.#next?.model === undefined) this.#loaded.selected = true
    this.#fault(fault ?? '')
    this.#draw(view)
    this.#asked = undefined
    if (this.#next === undefined) this.element.ariaBusy = 'false'
    else this.#ask({})
  }

  #fault(message: string): void {
    this.#part('.fault').textContent = printable(message)
  }

  #draw(view: View | undefined): void {
    const { tokens, page, html, ids } = view ?? { tokens: 0, page: 0, html: '', ids: '' }
    const last = Math.min(tokens, (page + 1) * PAGE_TOKENS)
    this.#page = page
    this.#part('output').textContent = view ? `${grouped(tokens)} tokens, ${grouped(view.characters)} characters` : ''
    this.#part('nav').hidden = tokens <= PAGE_TOKENS
    this.#part('.range').textContent = `${grouped(page * PAGE_TOKENS + 1)} to ${grouped(last)}`
    this.#part<HTMLButtonElement>('.back').disabled = page === 0
    this.#part<HTMLButtonElement>('.on').disabled = last === tokens
    // lib/view/html.ts has escaped all the text in it.
    this.#part('pre').innerHTML = html
    this.#part('code').textContent = ids
    this.#choose(undefined)
  }
}
