// A grammar while it is being put together.

import {
  type Atom,
  type Edge,
  type Grammar,
  isInCall,
  isMarker,
  type Lead,
  type State,
  type TextAtom,
  triggerOf,
} from '../grammar/index.js'
import { JSON_DIALECT, PYTHON } from '../values/literal.js'
import { type Cutter, keyOf } from './outline.js'

const TEXT_KINDS: readonly string[] = ['content', 'reasoning', 'bare', 'broken', 'end']
const END: Atom = { kind: 'end', space: '' }

export const keyOfAtoms = (atoms: readonly Atom[]): string => atoms.map(keyOf).join(' ')

/** What a grammar has beside its graph. */
export type Traits = Pick<Grammar, 'marksContent' | 'hasLateIds' | 'hasNamesInIds' | 'endsCallsBare'>

export class Graph {
  readonly #states: State[] = []
  readonly start = this.newState('start')
  readonly between = this.newState('between')
  readonly thinking = this.newState('thinking')
  readonly reasoning = this.newState('reasoning')
  readonly content = this.newState('content')
  readonly named = this.newState('named')
  readonly keyed = this.newState('keyed')
  readonly object = this.newState('object')
  readonly closed = this.newState('closed')
  readonly arguments = this.newState('arguments', { dialect: JSON_DIALECT })
  readonly literal = this.newState('literal', { dialect: PYTHON })
  readonly broken = this.newState('broken')
  readonly end = this.newState('end')

  readonly cutter: Cutter
  readonly ends: TextAtom[]
  readonly leads: { content: Lead; reasoning: Lead } = { content: 'nothing', reasoning: 'nothing' }

  constructor(cutter: Cutter, ends: readonly TextAtom[]) {
    this.cutter = cutter
    this.ends = [...ends]
  }

  get states(): readonly State[] {
    return this.#states
  }

  newState(kind: State['kind'], more?: Partial<State>): State {
    // All have the same fields, which keeps the reader's code quick.
    const state = { kind, edges: [], trigger: undefined, dialect: undefined, bare: undefined, ...more }
    this.#states.push(state)
    return state
  }

  /** Of two edges from one state with the same atoms, the first stays. `pattern` may be an outline with no slots. */
  link(from: State, pattern: readonly Atom[] | string, to: State, givenSpace?: string): void {
    const atoms = typeof pattern === 'string' ? this.cutter.atoms(pattern) : pattern
    const space = givenSpace ?? atoms[0]?.space ?? ''
    // With no atoms, the reader goes on to text by itself, and nothing could find the end of a text.
    if (atoms.length === 0 && (!isInCall(from) || TEXT_KINDS.includes(from.kind))) return
    const same = from.edges.find((edge) => keyOfAtoms(edge.atoms) === keyOfAtoms(atoms))
    if (same === undefined) from.edges.push({ atoms, to, space, hasMarker: atoms.some(isMarker) })
    else if (same.space === '' && givenSpace === undefined) same.space = space
  }

  /** Notes the whitespace that the template has in front of a text. */
  lead(field: 'content' | 'reasoning', space: string): void {
    if (space === '' || this.leads[field] === 'space') return
    this.leads[field] = space.endsWith('\n') ? 'lines' : 'space'
  }

  /** The edges that open a call outside any other. */
  get openers(): Edge[] {
    return this.start.edges.filter(({ to }) => isInCall(to))
  }

  /** A model is not held to the orders that the samples had. */
  #generalize(): void {
    const { start, between, thinking, content, broken } = this
    // The marker of each call may come without the one that opens the list.
    for (const { atoms, to } of between.edges) {
      if (isMarker(atoms[0]) && isInCall(to)) this.link(start, atoms, to)
    }
    for (const { atoms, to, hasMarker } of start.edges) {
      this.link(between, atoms, to)
      if (hasMarker) this.link(thinking, atoms, to)
      if (isMarker(atoms[0]) && isInCall(to)) this.link(content, atoms, to, '\n')
    }
    // A call that has gone wrong ends at any marker that closes one, or where the next starts.
    const closers = this.#states.filter(isInCall).flatMap(({ edges }) => edges.filter(({ to }) => to === between))
    for (const { atoms } of [...closers, ...between.edges.filter(({ to }) => to === start)]) {
      const last = atoms.findLastIndex(isMarker)
      if (last >= 0 && (closers.some((edge) => edge.atoms === atoms) || !closers.some((edge) => edge.hasMarker))) {
        this.link(broken, atoms.slice(last), between, '')
      }
    }
    for (const { atoms, to } of between.edges) {
      if (isMarker(atoms[0]) && isInCall(to)) this.link(broken, atoms, to, '')
    }
  }

  finish(traits: Traits): Grammar {
    const { start, content, reasoning, broken, leads, ends } = this
    this.#generalize()
    const edges = this.#states.flatMap((state) => state.edges)
    const firsts = [start, this.between, content, reasoning].flatMap((state) =>
      state.edges.map(({ atoms }) => atoms[0]),
    )
    const markers = [...new Map(firsts.filter(isMarker).map((marker) => [marker.text, marker])).values()]
    const texts = new Set(edges.flatMap(({ atoms }) => atoms.map(keyOf)))
    const wordsIn = ({ atoms }: Edge): number => atoms.filter((atom) => 'chars' in atom).length
    for (const state of this.#states) {
      this.link(state, [END], this.end, state === reasoning ? state.edges[0]?.space : undefined)
      // Where two match the same text, the one that spells more of it out is meant.
      state.edges.sort((a, b) => wordsIn(a) - wordsIn(b) || b.atoms.length - a.atoms.length)
      if (!TEXT_KINDS.includes(state.kind)) continue
      const own = state.edges.flatMap(({ atoms: [first] }) => (first?.kind === 'text' ? [first] : []))
      state.trigger = triggerOf([...own, ...ends, ...(isInCall(state) ? [] : markers)])
    }
    return { start, content, reasoning, broken, leads, ends, markers, texts, ...traits }
  }
}
