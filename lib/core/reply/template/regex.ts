// Runs a response_template's regexes on a text that may go on. JavaScript's own cannot say that a match depends on what
// is yet to come, and have no bound on their time.
//
// This one backtracks as Python's does. Once a search has taken some time it notes each fork that has failed at a place,
// and never tries that again, which keeps it linear.

import { TokenizerError } from '../../errors.js'
import { type Assertion, Compiler, type Step, WORD } from './regex-syntax.js'

export interface Found {
  readonly start: number
  /** Undefined if the text so far leaves open whether a match starts here, or where it ends. */
  readonly end: number | undefined
  /** The named groups that took part. */
  readonly groups: ReadonlyMap<string, string>
}

/** A lookbehind looks no further. */
export const LONGEST_BEHIND = 256

const FAILED = -1
const RAN_OUT = -2
const NO_GROUPS = new Map<string, string>()
const WORD_AT = new RegExp(`[${WORD}]`, 'uy')
const WORD_BEFORE = new RegExp(`(?<=[${WORD}])`, 'uy')

function matchesAt(regex: RegExp, text: string, at: number): boolean {
  regex.lastIndex = at
  return regex.test(text)
}

/** Beyond this many choices for a first character, what follows each is not worked out. */
const MOST_FIRSTS = 16

/**
 * JavaScript's source for the first character of a match from the step `first`, and with `looksOn` for what may follow
 * that. Undefined if it may be anything.
 */
function startOf(steps: readonly Step[], first: number, looksOn: boolean): string | undefined {
  const sources: string[] = []
  const places = new Set([first])
  for (const at of places) {
    const step = steps[at]!
    if (step.op === 'match' || step.op === 'again' || (step.op === 'inner' && step.kind === '>')) return undefined
    if (step.op === 'char' && step.regex.ignoreCase) return undefined
    if (step.op === 'char') {
      const next = looksOn && sources.length < MOST_FIRSTS ? startOf(steps, at + 1, false) : undefined
      sources.push(next === undefined ? step.source : `${step.source}(?=${next}|$)`)
    } else if (step.op === 'assert' && /end$/i.test(step.kind)) {
      sources.push(String.raw`\n`)
    } else if (step.op === 'fork') {
      places.add(at + step.first).add(at + step.second)
    } else {
      places.add(at + (step.op === 'jump' ? step.to : step.op === 'inner' ? step.length : 1))
    }
  }
  return sources.join('|')
}

export class Pattern {
  readonly source: string
  readonly steps: readonly Step[]
  readonly names: ReadonlyMap<string, number>
  /** What follows a fork depends on more than the place if a group's text must come again. */
  readonly hasMemory: boolean
  readonly looksBack: boolean
  /** It finds the places where a match may start, other than the end of the text. */
  readonly starts: RegExp

  constructor(source: string) {
    const compiler = new Compiler(source)
    this.source = source
    this.steps = compiler.compile()
    this.names = compiler.names
    this.hasMemory = this.steps.some(({ op }) => op === 'again')
    this.looksBack = this.steps.some((step) => 'kind' in step && /^<|start|boundary|inside/i.test(step.kind))
    this.starts = new RegExp(startOf(this.steps, 0, true) ?? '[^]', 'gu')
  }

  /** The first match from `from` on. Unless `isWhole`, one at the very end of the text is not looked for. */
  find(text: string, from: number, isWhole: boolean): Found | undefined {
    let search: Search | undefined
    for (let at = from; ;) {
      this.starts.lastIndex = at
      const candidate = this.starts.exec(text)
      if (candidate === null && !isWhole) return undefined
      search ??= new Search(this, text, from, isWhole)
      const found = search.at(candidate?.index ?? text.length)
      if (found !== undefined || candidate === null) return found
      at = candidate.index + candidate[0].length
    }
  }

  /** As Python's `finditer`, in a whole text. */
  *findAll(text: string): Generator<Found> {
    for (let at = 0; at <= text.length;) {
      const found = this.find(text, at, true)
      if (found === undefined) return
      yield found
      at = Math.max(found.end!, found.start + 1)
    }
  }
}

class Search {
  readonly #pattern: Pattern
  readonly #text: string
  readonly #from: number
  readonly #isWhole: boolean
  /** The number of pairs of a step and a place. */
  readonly #size: number
  #saved: number[] = []
  #forks = 0
  /** A bit for each such pair at which a fork has been tried. */
  #tried: Uint8Array | undefined

  constructor(pattern: Pattern, text: string, from: number, isWhole: boolean) {
    this.#pattern = pattern
    this.#text = text
    this.#from = from
    this.#isWhole = isWhole
    this.#size = (text.length - from + 1) * pattern.steps.length
  }

  at(start: number): Found | undefined {
    const end = this.#run(0, start)
    if (end === FAILED) return undefined
    if (end === RAN_OUT) return { start, end: undefined, groups: NO_GROUPS }
    const groups = new Map<string, string>()
    for (const [name, group] of this.#pattern.names) {
      const text = this.#textOf(group)
      if (text !== undefined) groups.set(name, text)
    }
    return { start, end, groups }
  }

  #textOf(group: number): string | undefined {
    const end = this.#saved[2 * group + 1]
    return end === undefined ? undefined : this.#text.slice(this.#saved[2 * group], end)
  }

  /** Whether this fork is new at this place. `marks` gets its bit. */
  #isNew(step: number, at: number, marks: number[] | undefined): boolean {
    const size = this.#size
    if (++this.#forks > 16 * size + 1_000_000) {
      const message = `the pattern ${JSON.stringify(this.#pattern.source)} backtracks too much on this reply: rewrite it`
      throw new TokenizerError('ERR_PATTERN_LIMIT', `${message} without nested or overlapping repetition`)
    }
    // The bits cost no more than the time that has gone already.
    if (this.#forks < 64 + size / 512 || this.#pattern.hasMemory || at < this.#from) return true
    const tried = (this.#tried ??= new Uint8Array(Math.ceil(size / 8)))
    const bit = (at - this.#from) * this.#pattern.steps.length + step
    if (tried[Math.floor(bit / 8)]! & (1 << (bit % 8))) return false
    tried[Math.floor(bit / 8)]! |= 1 << (bit % 8)
    marks?.push(bit)
    return true
  }

  /** Where the steps from `first` on end. A lookbehind's must end at `mustEnd`. */
  #run(first: number, start: number, marks?: number[], mustEnd?: number): number {
    const { steps } = this.#pattern
    const text = this.#text
    /** The forks that are left to try. */
    const others: [step: number, at: number, saved: number[]][] = []
    const savedAtStart = this.#saved
    let next = first
    let at = start
    for (;;) {
      const place = next++
      const step = steps[place]!
      switch (step.op) {
        case 'char':
          if (at === text.length && !this.#isWhole && mustEnd === undefined) return RAN_OUT
          at = matchesAt(step.regex, text, at) ? step.regex.lastIndex : FAILED
          break
        case 'fork':
          if (this.#isNew(place, mustEnd === undefined ? at : FAILED, marks))
            others.push([place + step.second, at, this.#saved])
          else at = FAILED
          next = place + step.first
          break
        case 'jump':
          next = place + step.to
          break
        case 'save':
          this.#saved = this.#saved.slice()
          this.#saved[step.slot] = at
          break
        case 'assert':
          at = this.#assert(step.kind, at)
          break
        case 'inner':
          at = this.#inner(step.kind, next, at)
          next = place + step.length
          break
        case 'again':
          at = this.#again(this.#textOf(step.group), at)
          break
        case 'match':
          if (mustEnd === undefined || at === mustEnd) return at
          at = FAILED
      }
      if (at === RAN_OUT) return at
      if (at !== FAILED) continue
      const other = others.pop()
      this.#saved = other?.[2] ?? savedAtStart
      if (other === undefined) return FAILED
      ;[next, at] = other
    }
  }

  #inner(kind: string, first: number, at: number): number {
    const marks: number[] = []
    let end = FAILED
    if (!kind.startsWith('<')) end = this.#run(first, at, marks)
    for (let start = at; kind.startsWith('<') && end === FAILED && start >= Math.max(0, at - LONGEST_BEHIND); start--) {
      end = this.#run(first, start, marks, at)
    }
    // The forks on the way to a match have not failed.
    for (const bit of end === FAILED ? [] : marks) this.#tried![Math.floor(bit / 8)]! &= ~(1 << (bit % 8))
    if (end === RAN_OUT || kind === '>') return end
    return (end === FAILED) === kind.endsWith('!') ? at : FAILED
  }

  #again(earlier: string | undefined, at: number): number {
    if (earlier === undefined) return FAILED
    if (this.#text.startsWith(earlier, at)) return at + earlier.length
    return !this.#isWhole && this.#text.length - at < earlier.length && earlier.startsWith(this.#text.slice(at))
      ? RAN_OUT
      : FAILED
  }

  #assert(kind: Assertion, at: number): number {
    const text = this.#text
    const isAtEnd = at === text.length
    const holds = (answer: boolean): number => (answer ? at : FAILED)
    if (kind === 'start' || kind === 'lineStart')
      return holds(at === 0 || (kind === 'lineStart' && text[at - 1] === '\n'))
    const endsLastLine = kind === 'lastLineEnd' && at === text.length - 1 && text[at] === '\n'
    if ((isAtEnd || endsLastLine) && !this.#isWhole) return RAN_OUT
    if (kind !== 'boundary' && kind !== 'inside')
      return holds(isAtEnd || endsLastLine || (kind === 'lineEnd' && text[at] === '\n'))
    return holds((matchesAt(WORD_BEFORE, text, at) !== matchesAt(WORD_AT, text, at)) === (kind === 'boundary'))
  }
}
