// An outline is what a template writes for a message, with a sign in the place of each of the message's own parts:
//
//   <think>\n{REASONING}\n</think>\n\n<tool_call>\n<function={NAME}{NAMED}>\n<parameter={KEY}>\n{STRING}\n</parameter>…
//
// This file names the signs, and cuts an outline into atoms.

import type { Atom, TextAtom, WordAtom } from '../grammar/index.js'
import { escaped } from '../reply-text.js'

// They are noncharacters, which no template has.
export const NAME = '\uFDD0'
export const ID = '\uFDD1'
export const KEY = '\uFDD2'
export const ANY_WORD = '\uFDD3'
export const END = '\uFDD4'
export const REASONING = '\uFDD5'
export const CONTENT = '\uFDD6'
/** It follows the last name or id in front of a call's arguments. */
export const NAMED = '\uFDD7'
/** All the arguments as one object. */
export const ARGUMENTS = '\uFDD8'
/** A JSON object that holds both the name and the arguments, from after its brace. */
export const OBJECT = '\uFDD9'
/** One argument: with quotes and escapes, as a string that is not escaped, and as any other value that is not. */
export const LITERAL = '\uFDDA'
export const STRING = '\uFDDB'
export const OTHER = '\uFDDC'

/** The place of a part of the message. */
export interface Slot {
  readonly kind: 'slot'
  readonly sign: string
  readonly space: string
}

export type Item = Atom | Slot

const WORD_KINDS: Record<string, WordAtom['kind']> = { [NAME]: 'name', [ID]: 'id', [KEY]: 'key', [ANY_WORD]: 'anyWord' }

const SIGN = '[\\uFDD0-\\uFDDC]'
/** A tag or its start, such as `</think>`, `<|eot|>` and `<function`, and Mistral's, EXAONE's and Kimi's kinds. */
const TAG = String.raw`<\/?[\p{L}|｜_][^<>\s="\uFDD0-\uFDDC]{0,60}>?|\[\/?[A-Z_]{3,}\]|\[\|\w+\|\]|◁\/?\w+▷`
const PIECE = new RegExp(String.raw`(\s*)(?:(${SIGN})|(${TAG})|(&#34;|[\p{L}\p{N}_]+|\S))`, 'gu')

const NAME_CHARS = String.raw`[\p{L}\p{N}\p{M}_.:/@$+\-]`
/** A key between tags may be any text. */
const KEY_CHARS = String.raw`[^<>"\n]`
const LONGEST_WORD = 256

export const textOf = (item: Item | undefined): string | undefined => (item?.kind === 'text' ? item.text : undefined)

/** It is the same for two items that match the same. */
export const keyOf = (item: Item): string => textOf(item) ?? (item.kind === 'slot' ? item.sign : `{${item.kind}}`)

export function sharedLength(lists: readonly (readonly Item[])[]): number {
  const [first = []] = lists
  const differs = (item: Item, at: number): boolean =>
    item.kind === 'slot' || lists.some((list) => list[at] === undefined || keyOf(list[at]) !== keyOf(item))
  const at = first.findIndex(differs)
  return at < 0 ? first.length : at
}

export const startsWith = (items: readonly Item[], start: readonly Item[]): boolean =>
  sharedLength([start, items]) === start.length

/** The atoms in front of the first slot. */
export const leadingAtoms = (items: readonly Item[]): Atom[] => items.slice(0, sharedLength([items])) as Atom[]

export class Cutter {
  /** The spellings of the vocabulary's control tokens. */
  readonly tokens: ReadonlySet<string>
  /** Texts that are markers though no token is, such as the end of a turn. */
  readonly #markers = new Set<string>()
  /** The tokens that have been seen, since a vocabulary may have thousands. */
  readonly #known: string[]

  constructor(tokens: ReadonlySet<string>, texts: readonly string[]) {
    const all = texts.join('\n')
    this.tokens = tokens
    this.#known = [...tokens].filter((token) => token.trim() === token && all.includes(token))
  }

  addMarker(text: string): void {
    this.#markers.add(text)
  }

  marker(text: string, space = ''): TextAtom {
    return { kind: 'text', text, space, isMarker: true, isToken: this.tokens.has(text) }
  }

  cut(outline: string): Item[] {
    const tags = (outline.match(new RegExp(TAG, 'gu')) ?? []).filter((tag) => this.tokens.has(tag))
    const markers = [...this.#known, ...this.#markers, ...tags].sort((a, b) => b.length - a.length)
    const parts =
      markers.length === 0 ? [outline] : outline.split(new RegExp(`(${markers.map(escaped).join('|')})`, 'u'))
    const items = parts.flatMap((part, at) => {
      if (at % 2 === 0) return Array.from(part.matchAll(PIECE), itemOf)
      const before = parts[at - 1]!
      return [this.marker(part, before.slice(before.trimEnd().length))]
    })
    return items.map((item, at) => ('chars' in item ? bounded(item, items[at - 1], items.slice(at + 1)) : item))
  }

  /** For an outline that has no slots. */
  atoms(outline: string): Atom[] {
    return leadingAtoms(this.cut(outline))
  }
}

function itemOf([, space = '', sign, tag, plain]: RegExpExecArray): Item {
  if (sign === END) return { kind: 'end', space }
  if (sign === undefined)
    return { kind: 'text', text: tag ?? plain!, space, isMarker: tag !== undefined, isToken: false }
  const kind = WORD_KINDS[sign]
  return kind === undefined ? { kind: 'slot', sign, space } : { kind, space, chars: /$^/y }
}

/** Gives a word the characters that it may have between its neighbours. */
function bounded(word: WordAtom, before: Item | undefined, after: readonly Item[]): WordAtom {
  const next = textOf(after.find((item) => keyOf(item) !== NAMED)) ?? ''
  const isBetweenTags = word.kind === 'key' && /[>="]$/.test(textOf(before) ?? '') && /^[<>"]/.test(next)
  // An edge ends with such a word, so nothing after it could take back a sign that is not the word's.
  const endsEdge = word.kind === 'key' || (after[0] !== undefined && keyOf(after[0]) === NAMED)
  const notNext = endsEdge && /^[^\p{L}\p{N}]/u.test(next) ? `(?!${escaped(next)})` : ''
  return {
    ...word,
    chars: new RegExp(`(?:${notNext}${isBetweenTags ? KEY_CHARS : NAME_CHARS}){0,${LONGEST_WORD}}`, 'uy'),
  }
}
