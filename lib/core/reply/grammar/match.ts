// Finds the edge that the text matches at a place.

import type { ReplyText } from '../reply-text.js'
import type { Atom, Edge, Grammar, TextAtom, WordAtom } from './index.js'

export type Words = Partial<Record<WordAtom['kind'], string>>

export interface Match {
  readonly edge: Edge
  readonly end: number
  readonly words: Words
  /** A marker has ended the turn, and not only the end of the text. */
  readonly endsTurn: boolean
}

const FAILED = -1
const LETTER = /[\p{L}\p{N}_]/uy
const GAPS: readonly string[] = ['start', 'between', 'named', 'keyed']

/** One try at one place. */
export class Attempt {
  /** The longest match. Unless the text is whole, it is sure only if no edge has run out of text. */
  readonly best: Match | undefined
  /** An edge matched up to the end of the text. */
  ranOut = false
  /** Such an edge had matched a marker by then. */
  ranOutAfterMarker = false

  readonly #input: ReplyText
  readonly #grammar: Grammar
  #words: Words = {}
  #endsTurn = false

  /** With `isStrict`, an edge with no marker counts only if the text goes on as it must after it. */
  constructor(input: ReplyText, grammar: Grammar, edges: readonly Edge[], at: number, isStrict = false) {
    this.#input = input
    this.#grammar = grammar
    this.best = this.#longest(edges, at, isStrict)
  }

  get mustWait(): boolean {
    return this.ranOut && !this.#input.isWhole
  }

  #longest(edges: readonly Edge[], at: number, isStrict: boolean): Match | undefined {
    let best: Match | undefined
    for (const edge of edges) {
      this.#endsTurn = false
      const end = this.#atoms(edge.atoms, 0, at, false)
      if (end === FAILED) continue
      const match = { edge, end, words: this.#words, endsTurn: this.#endsTurn }
      this.#words = {}
      if (end > (best?.end ?? FAILED) && (!isStrict || this.#isFollowed(match))) best = match
    }
    return best
  }

  /** In `f(a=x, b=y)` a comma ends a value only if a key and `=` follow it. */
  #isFollowed({ edge, end }: Match): boolean {
    if (edge.hasMarker || !GAPS.includes(edge.to.kind)) return true
    // Where a list of calls has a bracket at its end, the end of the text does not stand in for that.
    const hasBracket =
      edge.to.kind === 'between' && edge.to.edges.some(({ to, hasMarker }) => to.kind === 'start' && !hasMarker)
    const edges = edge.to.edges.filter(({ atoms, to }) => atoms.length > 0 && !(hasBracket && to.kind === 'end'))
    return this.#longest(edges, end, true) !== undefined
  }

  #runOut(hadMarker: boolean): number {
    this.ranOut = true
    this.ranOutAfterMarker ||= hadMarker
    return FAILED
  }

  /** Where the atoms from `index` on end, if they match. */
  #atoms(atoms: readonly Atom[], index: number, from: number, hadMarker: boolean): number {
    const atom = atoms[index]
    if (atom === undefined) return from
    const at = this.#input.afterSpace(from)
    if (atom.kind === 'end') return this.#end(at, hadMarker)
    if (atom.kind !== 'text')
      return this.#word(atom, at, hadMarker, (end) => this.#atoms(atoms, index + 1, end, hadMarker))
    const end = this.#text(atom, at, hadMarker)
    return end === FAILED ? FAILED : this.#atoms(atoms, index + 1, end, hadMarker || atom.isMarker)
  }

  #text(atom: TextAtom, at: number, hadMarker: boolean): number {
    const input = this.#input
    const answer = input.has(atom, at)
    if (answer !== 'yes') return answer === 'more' ? this.#runOut(hadMarker) : FAILED
    const end = at + atom.text.length
    // `all` is not the start of `allow`.
    if (atom.isToken || input.endOf(LETTER, end - 1) < 0) return end
    if (end === input.text.length && !input.isWhole) return this.#runOut(hadMarker)
    return input.endOf(LETTER, end) < 0 ? end : FAILED
  }

  #end(at: number, hadMarker: boolean): number {
    const input = this.#input
    if (at === input.text.length) return input.isWhole ? at : this.#runOut(hadMarker)
    for (const marker of this.#grammar.ends) {
      const end = this.#text(marker, at, hadMarker)
      if (end === FAILED) continue
      this.#endsTurn = true
      return end
    }
    return FAILED
  }

  /** Tries the longest word first, and then each part of it that ends before a sign. */
  #word(atom: WordAtom, at: number, hadMarker: boolean, rest: (end: number) => number): number {
    const input = this.#input
    const longest = input.endOf(atom.chars, at)
    if (at === input.text.length || longest === input.text.length) return this.#runOut(hadMarker)
    for (let wordEnd = longest; wordEnd > at; wordEnd--) {
      const end = wordEnd < longest && input.endOf(LETTER, wordEnd) >= 0 ? FAILED : rest(wordEnd)
      if (end === FAILED) continue
      this.#words[atom.kind] = input.text.slice(at, wordEnd).trimEnd()
      return end
    }
    return FAILED
  }
}
