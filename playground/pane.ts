// One model, and what it makes of the input. Whatever changes the model's name first takes away the last one's count.

import { counted, printable } from '../lib/view/text.js'
import type { Entry } from './catalogue.js'
import { Counter } from './counter.js'
import { partOf } from './dom.js'
import { chosenFiles, droppedFiles, type Given } from './files.js'
import { type Action, type Note, showNotes } from './notes.js'
import { ownModels } from './own-models.js'
import { Picker } from './picker.js'
import type { Count, Input } from './protocol.js'
import { byline, headline, notesOn } from './summary.js'
import { TokenView } from './token-view.js'

/** A count that comes sooner than this replaces the last with no word between, which would only flicker. */
const SLOW_COUNT_MS = 200
const SLOW_LOAD_MS = 10_000
/** Typing has paused. */
const PAUSE_MS = 300

const LINKS =
  'A folder in Hugging Face’s cache holds only links, which a browser does not follow. Go into its snapshot’s folder, ' +
  'and open the files themselves.'

/** The files that were opened, for both panes. */
const own: Entry[] = []

export class Pane {
  readonly element: HTMLElement
  readonly #picker: Picker
  readonly #view: TokenView
  #question: { input: Input; page: number } | undefined
  /** The workers and the timer of what is under way. */
  #counter: Counter | undefined
  #checker: Counter | undefined
  #timer: number | undefined
  /** It changes whenever the model does, which tells a folder that is still being read that it is no longer wanted. */
  #turn = 0
  #ready: { model: Entry; notes: Note[]; isCounting: boolean } | undefined
  #lastLoaded: Entry | undefined
  #builtIn: Entry

  constructor(template: HTMLTemplateElement, label: string, model: Entry) {
    this.element = document.importNode(template.content.firstElementChild as HTMLElement, true)
    this.element.ariaLabel = label
    this.#builtIn = model
    this.#picker = new Picker(this.element, own, (entry) => void this.#use(entry))
    this.#view = new TokenView(this.#part('.view'), (page) => this.#ask(this.#question!.input, page))
    for (const input of this.element.querySelectorAll<HTMLInputElement>('[type=file]')) {
      input.addEventListener('change', () => {
        this.#open(chosenFiles(input))
        // Or choosing the same file again would be no change.
        input.value = ''
      })
    }
    // A browser may tell of a folder with no files just as it does of a dialog that was closed.
    this.#part('.folder').addEventListener('cancel', () => {
      showNotes(this.#part('.unopened'), [{ text: `No files were opened. ${LINKS}` }])
    })
    void this.#use(model)
  }

  /** The last built-in that was chosen. Files cannot be opened again without their user. */
  get builtInName(): string {
    return this.#builtIn.name
  }

  show(input: Input): void {
    this.#ask(input, this.#question?.page ?? 0)
  }

  async drop(transfer: DataTransfer): Promise<void> {
    const turn = this.#begin('Your files', 'Looking through the files…')
    const given = await droppedFiles(transfer).catch(() => undefined)
    if (turn !== this.#turn) return
    if (given === undefined) this.#fail(`The browser could not read what was dropped. ${LINKS}`)
    else this.#open(given)
  }

  #part(selector: string): HTMLElement {
    return partOf(this.element, selector)
  }

  #using(entry: Entry, verb = 'Use'): Action {
    return { label: `${verb} ${entry.name}`, run: () => this.#useByButton(entry) }
  }

  #retrying(entry: Entry): Action {
    return { label: 'Try again', run: () => this.#useByButton(entry) }
  }

  #useByButton(entry: Entry): void {
    // The button goes away with its note, and the focus would be lost with it.
    this.#part('.model').focus()
    void this.#use(entry)
  }

  /** All that the pane says about the input, at once, so that no part of it can be left over from before. */
  #say(said: { status: string; isBusy?: boolean; count?: Count; notes?: Note[]; fault?: Note }): void {
    this.element.dataset.state = said.isBusy ? 'waiting' : 'done'
    this.#part('.total').textContent = printable(said.status)
    this.#part('.total').classList.toggle('figure', said.count !== undefined)
    this.#part('.byline').textContent = said.count ? byline(said.count) : ''
    showNotes(this.#part('.fault'), said.fault ? [said.fault] : [])
    showNotes(this.#part('.notes'), [...(this.#ready?.notes ?? []), ...(said.notes ?? [])])
    showNotes(this.#part('.unopened'), [])
    this.#view.draw(said.count?.drawing)
  }

  /** Gives up all that is under way, and shows a new name with nothing under it. */
  #begin(name: string, status: string): number {
    this.#counter?.stop()
    this.#stopWaiting()
    this.#ready = undefined
    this.#picker.show(name)
    this.#part('.about').textContent = ''
    this.#say({ status, isBusy: true })
    return ++this.#turn
  }

  #stopWaiting(): void {
    clearTimeout(this.#timer)
    this.#checker?.stop()
  }

  /** It stays until a model is chosen. */
  #fail(text: string, ...actions: Action[]): void {
    this.#counter?.stop()
    this.#stopWaiting()
    if (this.#lastLoaded !== undefined) actions.push(this.#using(this.#lastLoaded, 'Back to'))
    this.#say({ status: '', fault: { text, actions } })
  }

  #open(given: Given): void {
    const models = ownModels(given, own)
    const [first] = models
    if (first === undefined) {
      const name = given.folders.join(', ') || 'Your folder'
      this.#begin(name, '')
      return this.#fail(`${name} is empty, or the browser can read no model in it. ${LINKS}`)
    }
    own.push(...models)
    const text = `${models.length} models came at once. This is ${first.name}, and all are in the list of models.`
    void this.#use(first, models.length > 1 ? [{ text, actions: [this.#using(models[1]!)] }] : [])
  }

  async #use(model: Entry, remarks: Note[] = []): Promise<void> {
    const status = `Loading ${model.name}…`
    const isBuiltIn = typeof model.source === 'string'
    this.#begin(model.name, status)
    if (isBuiltIn) this.#builtIn = model
    const slow = {
      text: isBuiltIn ? 'It is still downloading. Your connection may be slow.' : 'The files are still being read.',
      actions: [this.#retrying(model)],
    }
    this.#timer = setTimeout(() => this.#say({ status, isBusy: true, notes: [slow] }), SLOW_LOAD_MS)
    this.#counter = new Counter()
    try {
      const { vocabSize, notes } = await this.#counter.load({ name: model.name, source: model.source })

      const all = [...remarks, ...[...(model.notes ?? []), ...notes].map((text) => ({ text }))]
      this.#part('.about').textContent = `Its vocabulary has ${counted(vocabSize, 'id')}.`
      this.#ready = { model, notes: all, isCounting: false }
      this.#lastLoaded = model
    } catch (error) {
      if (this.#lastLoaded === model) this.#lastLoaded = undefined
      // Files that failed are not offered again, and their name is free for the mended ones.
      if (own.includes(model)) own.splice(own.indexOf(model), 1)
      const others = remarks.flatMap(({ actions = [] }) => actions)
      if (isBuiltIn) return this.#fail((error as Error).message, this.#retrying(model))
      const again = { label: 'Open other files', run: () => this.#part('.files').click() }
      return this.#fail((error as Error).message, again, ...others)
    }
    if (this.#question !== undefined) this.show(this.#question.input)
  }

  #ask(input: Input, page: number): void {
    this.#question = { input, page }
    if (this.#ready?.isCounting === false) void this.#count(this.#ready)
  }

  async #count(ready: { model: Entry; isCounting: boolean }): Promise<void> {
    this.#stopWaiting()
    this.element.dataset.state = 'waiting'
    this.#timer = setTimeout(() => this.#sayCounting(), SLOW_COUNT_MS)
    ready.isCounting = true
    let asked: { input: Input; page: number }
    let answer: Count | Error
    // What is typed while the worker is busy becomes one question, and only the answer to the newest is shown.
    do {
      asked = this.#question!
      answer = await this.#counter!.count(asked.input, asked.page).catch((error: Error) => error)
    } while (asked !== this.#question)
    ready.isCounting = false
    this.#stopWaiting()
    if (answer instanceof Error) return this.#say({ status: '', fault: { text: answer.message } })
    asked.page = answer.drawing?.page ?? 0
    this.#sayCount(ready.model, answer)
    if (answer.mayLackNotes) this.#timer = setTimeout(() => void this.#check(ready.model, answer), PAUSE_MS)
  }

  /** The last tokens stay, faded, so that the page does not jump. They are of the same model. */
  #sayCounting(): void {
    this.#part('.total').textContent = 'Counting…'
    this.#part('.total').classList.remove('figure')
    this.#part('.byline').textContent = ''
  }

  #sayCount(model: Entry, count: Count): void {
    const notes = notesOn(count, model, (entry) => this.#using(entry))
    if (count.mayLackNotes) notes.push({ text: 'Checking whether more is left out…' })
    this.#say({ status: headline(count), count, notes, isBusy: count.mayLackNotes })
  }

  /** Asks a new worker for all that the count leaves out. left-out.ts says why. */
  async #check(model: Entry, count: Count): Promise<void> {
    const checker = (this.#checker = new Counter())
    const notes = await checker
      .load({ name: model.name, source: model.source })
      .then(() => checker.count(this.#question!.input, 0))
      .then(
        (checked) => checked.notes,
        () => [...count.notes, 'More may be left out. That could not be checked.'],
      )
    checker.stop()
    this.#sayCount(model, { ...count, notes, mayLackNotes: false })
  }
}
