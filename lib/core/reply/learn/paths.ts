// Makes a path through the graph of each outline. The text between two of its slots becomes an edge.

import { type Atom, isInCall, type State, type TextAtom } from '../grammar/index.js'
import { type Graph, keyOfAtoms } from './graph.js'
import * as sign from './outline.js'
import { type Item, keyOf, leadingAtoms, sharedLength, type Slot, startsWith, textOf } from './outline.js'
import { reasoningEnd, tailOf } from './turn.js'

/** The atoms that open the reasoning, and those that close it. */
export interface Thinking {
  readonly open: readonly Atom[]
  readonly close: readonly Atom[]
}

/** From a state inside a call to whatever follows the call. */
interface Exit {
  readonly atoms: readonly Atom[]
  readonly to: State
}

/** No template closes a list of calls with more atoms. */
const LONGEST_CLOSER = 8

export function thinkingIn(items: readonly Item[]): Thinking {
  const at = items.findIndex((item) => keyOf(item) === sign.REASONING)
  return {
    open: leadingAtoms(tailOf(items.slice(0, at))),
    close: reasoningEnd(items),
  }
}

/** Moves the end that the items close with to the marker that ends the turn. */
export function untilEnd(items: readonly Item[], ends: readonly TextAtom[]): Item[] {
  const lastSlot = items.findLastIndex((item) => item.kind === 'slot')
  const at = items.findIndex((item, place) => place > lastSlot && ends.some(({ text }) => text === textOf(item)))
  return at < 0 ? [...items] : [...items.slice(0, at), { kind: 'end', space: items[at]!.space }]
}

export class Paths {
  readonly #graph: Graph
  readonly #thinking: Thinking | undefined
  readonly #exits = new Map<State, Exit[]>()
  /** The states for values that are not escaped, by the atoms between the key and the value. */
  readonly #bare = new Map<string, State>()
  /** This outline has its content where the reasoning is, as Nemotron's has. */
  #isContentAsReasoning = false

  constructor(graph: Graph, thinking: Thinking | undefined) {
    this.#graph = graph
    this.#thinking = thinking
    if (thinking === undefined) return
    graph.link(graph.start, thinking.open, graph.thinking)
    graph.link(graph.reasoning, thinking.close, graph.start)
    graph.link(graph.thinking, thinking.close, graph.start)
    // A template that has no reasoning to write may write the closing marker alone.
    graph.link(graph.start, thinking.close, graph.start)
  }

  /** `items` start after the header, and close with an end. */
  add(items: readonly Item[]): void {
    const graph = this.#graph
    let state = graph.start
    let atoms: Atom[] = []
    // This whitespace ends the header, so it stands in front of content that starts the turn.
    graph.lead('content', items[0]!.space)
    for (const item of items) {
      if (item.kind !== 'slot') atoms.push(asLearned(item))
      const to =
        item.kind === 'slot'
          ? this.#stateOf(item, atoms)
          : item.kind === 'key'
            ? graph.keyed
            : item.kind === 'end'
              ? graph.end
              : undefined
      if (to === undefined) continue
      this.#link(state, atoms, to)
      state = to === graph.object ? graph.closed : to
      atoms = []
    }
  }

  #stateOf(slot: Slot, before: readonly Atom[]): State {
    const graph = this.#graph
    switch (slot.sign) {
      case sign.REASONING:
        graph.lead('reasoning', slot.space)
        return graph.reasoning
      case sign.CONTENT:
        graph.lead('content', slot.space)
        return graph.content
      case sign.NAMED:
        return graph.named
      case sign.OBJECT:
        return graph.object
      case sign.ARGUMENTS:
        return graph.arguments
      case sign.LITERAL:
        return graph.literal
    }
    const key = keyOfAtoms(before)
    const state = this.#bare.get(key) ?? graph.newState('bare', { bare: { holds: new Set(), space: slot.space } })
    this.#bare.set(key, state)
    state.bare!.holds.add(slot.sign === sign.STRING ? 'string' : 'other')
    return state
  }

  #link(from: State, atoms: readonly Atom[], to: State): void {
    const graph = this.#graph
    const opensCall = to === graph.named || to === graph.object
    if (isInCall(from) && (opensCall || !isInCall(to))) {
      // Inkling names a call in front of the object that holds it.
      if (from === graph.named && to === graph.object) return graph.link(from, atoms, to)
      this.#exits.set(from, [...(this.#exits.get(from) ?? []), { atoms, to }])
    } else if (from === graph.reasoning) {
      const own = reasoningEnd([{ kind: 'slot', sign: sign.REASONING, space: '' }, ...atoms])
      const close = startsWith(atoms, this.#thinking!.close) ? atoms.slice(0, this.#thinking!.close.length) : own
      graph.link(from, close, graph.start)
      this.#linkStart(atoms.slice(close.length), to)
    } else if (from === graph.start) {
      this.#linkStart(atoms, to)
      this.#isContentAsReasoning = to === graph.content && keyOfAtoms(atoms) === keyOfAtoms(this.#thinking?.open ?? [])
    } else {
      if (from === graph.content && this.#isContentAsReasoning && isInCall(to)) graph.link(graph.reasoning, atoms, to)
      graph.link(from, atoms, to)
    }
  }

  /** Leaves out an empty reasoning, which has edges of its own. */
  #linkStart(atoms: readonly Atom[], to: State): void {
    const { open = [], close = [] } = this.#thinking ?? {}
    const opened = startsWith(atoms, open) ? atoms.slice(open.length) : atoms
    const rest = close.length > 0 && startsWith(opened, close) ? opened.slice(close.length) : atoms
    this.#graph.link(this.#graph.start, rest, to === this.#graph.reasoning ? this.#graph.thinking : to)
  }

  /** What all the ways out of a state start with closes the call. The rest of each leads on from between two calls. */
  finish(): void {
    const graph = this.#graph
    for (const [from, exits] of this.#exits) {
      const shared = exits[0]!.atoms.slice(0, sharedLength(exits.map(({ atoms }) => atoms)))
      const closer = shared.filter((atom) => atom.kind !== 'end')
      graph.link(from, closer, graph.between)
      for (const { atoms, to } of exits) {
        const rest = atoms.slice(closer.length).filter((atom) => atom.kind !== 'end')
        if (isInCall(to) || to === graph.reasoning) graph.link(graph.between, rest, to)
        else this.#addListCloser(rest)
      }
    }
  }

  /** A model may stop anywhere in it, or go on with text. */
  #addListCloser(atoms: readonly Atom[]): void {
    const lengths = [...atoms.keys()].slice(0, LONGEST_CLOSER)
    for (const length of [...lengths, atoms.length])
      this.#graph.link(this.#graph.between, atoms.slice(0, length), this.#graph.start)
  }
}

/** A number in an outline is the call's place among the calls. */
function asLearned(atom: Atom): Atom {
  return /^\d+$/.test(textOf(atom) ?? '') ? { kind: 'anyWord', space: atom.space, chars: /\d{0,9}/y } : atom
}
