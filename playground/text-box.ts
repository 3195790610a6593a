// A textarea that keeps carriage returns. The element itself makes every line ending LF, which changes the tokens, so
// the true ending of each of its lines is kept beside it.

const ENDING = /\r\n?|\n/g

const endingsIn = (text: string): string[] => text.match(ENDING) ?? []

export class TextBox {
  readonly #area: HTMLTextAreaElement
  #shown = ''
  #endings: string[] = []
  /** What is being pasted or dropped, before the element has changed it. */
  #incoming = ''

  /** Make it before anything else listens to the element's input. */
  constructor(area: HTMLTextAreaElement) {
    this.#area = area
    area.addEventListener('paste', ({ clipboardData }) => (this.#incoming = clipboardData?.getData('text/plain') ?? ''))
    area.addEventListener('drop', ({ dataTransfer }) => (this.#incoming = dataTransfer?.getData('text/plain') ?? ''))
    area.addEventListener('input', () => this.#edited())
  }

  get text(): string {
    let line = 0
    return this.#shown.replaceAll('\n', () => this.#endings[line++]!)
  }

  set text(text: string) {
    this.#area.value = text
    this.#shown = this.#area.value
    this.#endings = endingsIn(text)
  }

  /** How many lines end otherwise than with LF. */
  get returns(): number {
    return this.#endings.filter((ending) => ending !== '\n').length
  }

  /** An edit replaces one stretch, and leaves the caret at its end. The lines before and after keep their endings. */
  #edited(): void {
    const before = this.#shown
    const now = this.#area.value
    const caret = this.#area.selectionEnd
    const incoming = this.#incoming.replace(ENDING, '\n')
    const isPasted = incoming !== '' && now.endsWith(incoming, caret)

    let tail = 0
    while (tail < Math.min(before.length, now.length - caret) && before.at(-1 - tail) === now.at(-1 - tail)) tail++
    const longestHead = Math.min(before.length - tail, isPasted ? caret - incoming.length : caret)
    let head = 0
    while (head < longestHead && before[head] === now[head]) head++

    const stretch = now.slice(head, now.length - tail)
    const added = endingsIn(isPasted && stretch === incoming ? this.#incoming : stretch)
    const linesBefore = endingsIn(before.slice(0, head)).length
    const linesAfter = endingsIn(before.slice(before.length - tail)).length
    const old = this.#endings
    this.#endings = old.slice(0, linesBefore).concat(added, old.slice(old.length - linesAfter))
    this.#shown = now
    this.#incoming = ''
  }
}
