// Where the assistant's turn starts in what a template writes, and the markers that end it.
//
//   <|im_end|>\n<|im_start|>assistant\n<think>\n…</think>\n\n…<|im_end|>\n
//   '--------- the header ----------'                        '- end -'
//               '--- its anchor ----'

import { type Atom, isMarker, type TextAtom } from '../grammar/index.js'
import { THINKING_MARKER } from './habits.js'
import { HARMONY_ENDS, isHarmony } from './harmony.js'
import type { Outline } from './locate.js'
import {
  CONTENT,
  type Cutter,
  type Item,
  keyOf,
  leadingAtoms,
  REASONING,
  sharedLength,
  startsWith,
  textOf,
} from './outline.js'
import { after, ANSWER, RESULT, VALUE } from './samples.js'
import type { Survey } from './survey.js'

export interface Turn {
  /** What each outline has in front of what the model writes. */
  readonly header: readonly Atom[]
  /** The last of these in a prompt is where the model's turn starts. The first is that after a user's message. */
  readonly anchors: readonly (readonly Atom[])[]
  /** The generation prompt, and what it has after its anchor. */
  readonly prompt: string
  readonly opening: string
  /** The markers that end the turn. */
  readonly ends: readonly TextAtom[]
  /** Those of them that the model never goes on after. */
  readonly stops: readonly string[]
  readonly endsCallsBare: boolean
}

const isSlot = (item: Item): boolean => item.kind === 'slot'
/** What follows the last slot. */
export const tailOf = (items: readonly Item[]): Item[] => items.slice(items.findLastIndex(isSlot) + 1)
const spelled = (items: readonly Item[]): string => items.map((item) => item.space + keyOf(item)).join('')
const isMarkerItem = (item: Item): item is TextAtom => item.kind === 'text' && item.isMarker

/** The place of the last run of items that is like `part`, or -1. */
export function lastPlaceOf(items: readonly Item[], part: readonly Item[]): number {
  return items.findLastIndex((_, at) => startsWith(items.slice(at, at + part.length), part))
}

function anchorOf(header: readonly Atom[]): Atom[] {
  return header.slice(Math.max(0, header.findLastIndex(isMarker)))
}

/** What all these turns start with, as far as the generation prompt has it too. */
function headerOf(turns: readonly (readonly Item[])[], prompt: readonly Item[]): Atom[] {
  const shared = (turns[0] ?? prompt).slice(0, sharedLength(turns.length > 0 ? turns : [prompt])) as Atom[]
  // With other variables, the prompt may open the reasoning where these have closed it.
  const thinking = shared.findIndex((atom) => isMarker(atom) && THINKING_MARKER.test(atom.text))
  const header = thinking < 0 ? shared : shared.slice(0, thinking)
  // Command R+ has a system message between the user's turn and the generation prompt.
  const anchor = anchorOf(header)
  const endsPrompt = anchor.length > 0 && startsWith(prompt.slice(-anchor.length), anchor)
  return endsPrompt ? header : header.slice(0, sharedLength([header, prompt]))
}

function headerAfterUser(survey: Survey, cutter: Cutter): Atom[] {
  const outlines = [survey.answer, survey.reasoned, ...survey.calls.slice(0, 4)].filter((one) => one !== undefined)
  const turns = outlines.map(({ signed }) => cutter.cut(signed))
  const header = headerOf(turns, cutter.cut(survey.sampler.prompt ?? ''))
  // A template that writes an empty reasoning in every turn has the marker that opens it among the shared atoms.
  const opensReasoning = turns.some((items) => items[header.length] && keyOf(items[header.length]!) === REASONING)
  const opensContent = turns.some((items) => items[header.length] && keyOf(items[header.length]!) === CONTENT)
  return opensReasoning && !opensContent ? header.slice(0, header.length - anchorOf(header).length) : header
}

function anchorAfterResult({ sampler, simplestCall, showsCalls }: Survey, cutter: Cutter): Atom[] {
  const prompt = showsCalls ? after(sampler.answered(simplestCall), RESULT) : undefined
  const answered = prompt && after(sampler.answered(simplestCall, { content: ANSWER }), RESULT)
  if (!prompt || !answered) return []
  const anchor = anchorOf(headerOf([cutter.cut(answered.replace(ANSWER, CONTENT))], cutter.cut(prompt)))
  return isMarker(anchor[0]) ? anchor : []
}

/** The atoms that close the reasoning: up to the first marker after it. */
export function reasoningEnd(items: readonly Item[]): Atom[] {
  const following = leadingAtoms(items.slice(items.findIndex((item) => keyOf(item) === REASONING) + 1))
  const marker = following.findIndex(isMarker)
  return marker < 0 ? following : following.slice(0, marker + 1)
}

class EndFinder {
  readonly ends = new Set<string>()
  readonly #survey: Survey
  readonly #cutter: Cutter
  /** The markers that end a turn wherever they follow the assistant's text. */
  readonly #sure: Set<string>
  /** It ends the reasoning, and in a format of channels the other messages too. */
  readonly reasoningEnd: string | undefined

  constructor(survey: Survey, cutter: Cutter, known: readonly string[]) {
    const reasoned = [survey.reasoned, ...survey.calls].find((one) => one?.signed.includes(REASONING))
    this.#survey = survey
    this.#cutter = cutter
    this.reasoningEnd = reasoned && textOf(reasoningEnd(cutter.cut(reasoned.signed)).at(-1))
    const userEnd = cutter.cut(survey.sampler.userEnd() ?? '').find(isMarkerItem)?.text
    this.#sure = new Set(userEnd === undefined || userEnd === this.reasoningEnd ? known : [...known, userEnd])
  }

  #markersAtEnd({ signed }: Outline): string[] {
    return tailOf(this.#cutter.cut(signed))
      .filter(isMarkerItem)
      .map(({ text }) => text)
  }

  /** Gives whether the template writes an end after the last answer of a chat. */
  addOfAnswers(): boolean {
    const { answer, sampler } = this.#survey
    if (answer === undefined) return false
    const tail = after(answer.signed, CONTENT)!.trim()
    // MiniMax's `[e~[` looks like no tag.
    if (/^\S+$/.test(tail) && this.#markersAtEnd(answer).length === 0) this.#cutter.addMarker(tail)
    const markers = this.#markersAtEnd(answer)
    const last = markers.find((text) => this.#sure.has(text)) ?? markers.at(-1)
    // An earlier answer may end otherwise, and GLM's ends with the marker that opens the next turn.
    const earlier = this.#cutter.cut(sampler.afterAnswer() ?? '').find(isMarkerItem)?.text
    if (last !== undefined) this.ends.add(last)
    if (earlier !== undefined && !markers.includes(earlier) && earlier !== this.reasoningEnd) this.ends.add(earlier)
    return last !== undefined
  }

  /** Gives whether the template writes an end after the last call of a chat. */
  addOfCalls(endsAnswers: boolean, anchor: readonly Atom[]): boolean {
    const { calls, sampler, simplestCall } = this.#survey
    const found = calls.flatMap((outline) => this.#endOfCall(outline, anchor) ?? [])
    found.forEach((text) => this.ends.add(text))
    if (found.length === 0 && !endsAnswers && calls[0] !== undefined) {
      const own = this.#markersAtEnd(calls[0])
      const toResult = this.#cutter.cut(after(sampler.answered(simplestCall), VALUE)?.split(RESULT)[0] ?? '')
      const next = toResult.filter(isMarkerItem).find(({ text }) => !own.includes(text))
      if (next !== undefined) this.ends.add(next.text)
    }
    return found.length > 0
  }

  #endOfCall(outline: Outline, anchor: readonly Atom[]): string | undefined {
    const markers = this.#markersAtEnd(outline)
    const sure = markers.find((text) => this.#sure.has(text) || this.ends.has(text))
    const last = markers.at(-1)
    if (sure !== undefined || last === undefined || !outline.text.trimEnd().endsWith(last)) return sure
    // What closes each call, or a list of them, does not end the turn. So it is never followed by the next one's header.
    const isInside = ({ text }: Outline): boolean => {
      const [, ...later] = text.trimEnd().slice(text.indexOf(VALUE), -last.length).split(last)
      return later.some((rest) => !startsWith(this.#cutter.cut(rest), anchor))
    }
    return /^[<[]\/|end|suffix/i.test(last) || this.#survey.calls.some(isInside) ? undefined : last
  }
}

/** `known` are the spellings of the tokens that the model's files say it stops at. */
export function turnOf(survey: Survey, cutter: Cutter, known: readonly string[]): Turn {
  const finder = new EndFinder(survey, cutter, known)
  const endsAnswers = finder.addOfAnswers()
  const header = headerAfterUser(survey, cutter)
  const anchor = anchorOf(header)
  const endsCalls = finder.addOfCalls(endsAnswers, anchor)

  // An older template for gpt-oss shows only the marker that ends one message of a turn.
  const found = isHarmony(survey.answer?.text) ? HARMONY_ENDS : [...finder.ends]

  const promptText = survey.sampler.prompt ?? ''
  const prompt = cutter.cut(promptText)
  const place = startsWith(prompt, header) ? header.length : lastPlaceOf(prompt, anchor) + anchor.length
  return {
    header,
    anchors: [anchor, anchorAfterResult(survey, cutter)].filter((one) => one.length > 0),
    prompt: promptText,
    opening: promptText.slice(spelled(prompt.slice(0, place)).length),
    ends: [...new Set([...found, ...known])].map((text) => cutter.marker(text)),
    stops: found.filter((text) => text !== finder.reasoningEnd),
    endsCallsBare: !endsCalls,
  }
}
