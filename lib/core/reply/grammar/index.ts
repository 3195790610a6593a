// The format of a model's replies, as data: states, and the texts that lead from one to the next.
//
//            <think>                </think>          <tool_call>{             "arguments":
//   start ───────────▶ reasoning ────────────▶ start ──────────────▶ object ────────────────▶ arguments ─▶ …
//
// `learn/` makes a grammar from a chat template, and `reader.ts` reads a reply by it.

import { escaped, type Literal } from '../reply-text.js'
import type { Dialect } from '../values/literal.js'

/** Whitespace may stand before any atom. `space` is what the template has there. */
export type Atom = TextAtom | WordAtom | { readonly kind: 'end'; readonly space: string }

export interface TextAtom extends Literal {
  readonly kind: 'text'
  readonly space: string
  /** A control token or a tag, which ordinary text is not likely to have. */
  readonly isMarker: boolean
}

/** A word that the model chooses. */
export interface WordAtom {
  readonly kind: 'name' | 'id' | 'key' | 'anyWord'
  readonly space: string
  /** It matches the longest word that this may be. */
  readonly chars: RegExp
}

export interface Edge {
  readonly atoms: readonly Atom[]
  readonly to: State
  readonly hasMarker: boolean
  /** The whitespace that the template has in front of it, which is no part of the text before. */
  space: string
}

/** In these, text goes on until an edge matches. */
type TextKind =
  | 'content'
  | 'reasoning'
  /** An argument's value, as it stands between two tags. */
  | 'bare'
  /** The rest of a call that has gone wrong. */
  | 'broken'
  /** What follows the end of the turn. */
  | 'end'

/** In these, a value is read that shows its own end. Then an edge must match. */
type ValueKind = 'arguments' | 'literal'

/** In these, an edge must match at once. */
type GapKind =
  /** Outside every part of the message. If no edge matches, content starts. */
  | 'start'
  /** The same, after a call. */
  | 'between'
  /** After the marker that opens the reasoning. If no edge matches, that starts. */
  | 'thinking'
  /** After a call's name, and after an argument's key. */
  | 'named'
  | 'keyed'
  /** Among the members of a JSON object that holds a call, and after it. */
  | 'object'
  | 'closed'

export interface State {
  kind: TextKind | ValueKind | GapKind
  /** Where two match the same text, the earlier wins. */
  readonly edges: Edge[]
  /** For the kinds of text: it finds the places where an edge or a marker may start. */
  trigger?: RegExp
  /** For a value. */
  dialect?: Dialect
  bare?: BareForm
}

export interface BareForm {
  /** What the template writes in this way. */
  readonly holds: Set<'string' | 'other'>
  /** The whitespace that the template has in front of the value. */
  readonly space: string
  /** It stands in a Python string, whose escapes the template does not write. */
  isInQuotes?: boolean
  /** The state for a value that starts with a quote, though the template writes none. */
  quoted?: State
}

/** What goes from the start of a text: nothing, the empty lines, or all whitespace. */
export type Lead = 'nothing' | 'lines' | 'space'

export interface Grammar {
  readonly start: State
  readonly content: State
  readonly reasoning: State
  readonly broken: State
  readonly leads: { content: Lead; reasoning: Lead }
  /** The markers that end the turn. */
  readonly ends: readonly TextAtom[]
  /** The markers that an edge starts with. */
  readonly markers: readonly TextAtom[]
  /** The text of every atom of an edge. */
  readonly texts: ReadonlySet<string>
  /** Content starts with a marker of its own, so whatever else starts a reply is no content. */
  readonly marksContent: boolean
  /** A call's id comes after its arguments. */
  readonly hasLateIds: boolean
  /** A call has no name but the one in its id, as in `functions.get_time:0`. */
  readonly hasNamesInIds: boolean
  /** The template writes no token that ends the turn after a call. */
  readonly endsCallsBare: boolean
}

const CALL_KINDS: readonly string[] = ['named', 'keyed', 'object', 'closed', 'arguments', 'literal', 'bare', 'broken']

export const isInCall = (state: State): boolean => CALL_KINDS.includes(state.kind)

export const isMarker = (atom: Atom | undefined): atom is TextAtom => atom?.kind === 'text' && atom.isMarker

/** A regex that finds the first character of any of these texts. */
export function triggerOf(literals: readonly Literal[]): RegExp {
  const firsts = new Set(literals.map(({ text }) => escaped(String.fromCodePoint(text.codePointAt(0)!))))
  return new RegExp(`[${[...firsts].join('')}]`, 'gu')
}
