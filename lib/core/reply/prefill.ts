// Finds the part of a prompt that belongs to the reply: a `<think>` that the template opened, or a prefill.

import type { Atom, Grammar } from './grammar/index.js'
import { Attempt } from './grammar/match.js'
import type { Turn } from './learn/turn.js'
import { addPrompt, type Vocabulary } from './parser.js'
import { ReplyText } from './reply-text.js'

/** As a rule the turn starts among the last so many ids or characters, and the rest need not be decoded. */
const NEAR_END = 256

/** The end of the last match of the anchor, or -1. */
function lastEnd(input: ReplyText, grammar: Grammar, atoms: readonly Atom[]): number {
  const [first] = atoms
  if (first?.kind !== 'text') return -1
  const edges = [{ atoms, to: grammar.start, hasMarker: true, space: '' }]
  for (
    let at = input.text.lastIndexOf(first.text);
    at >= 0;
    at = at === 0 ? -1 : input.text.lastIndexOf(first.text, at - 1)
  ) {
    const { best } = new Attempt(input, grammar, edges, at)
    if (best !== undefined) return best.end
  }
  return -1
}

function hasEnd(input: ReplyText, grammar: Grammar, from: number): boolean {
  return grammar.ends.some((end) => {
    let at = input.text.indexOf(end.text, from)
    while (at >= 0 && input.has(end, at) !== 'yes') at = input.text.indexOf(end.text, at + 1)
    return at >= 0
  })
}

/** A text that stands where the model's turn starts. */
export function fromTurnStart(
  prompt: Uint32Array | string | undefined,
  turn: Turn,
  grammar: Grammar,
  words: Vocabulary,
): ReplyText {
  const opening = new ReplyText()
  if (prompt === undefined) opening.addSpelled(turn.opening)
  for (const from of prompt === undefined ? [] : new Set([Math.max(0, prompt.length - NEAR_END), 0])) {
    const input = new ReplyText()
    addPrompt(input, prompt!, from, words)
    // No anchor goes on into the reply.
    input.isWhole = true
    const start = Math.max(-1, ...turn.anchors.map((anchor) => lastEnd(input, grammar, anchor)))
    input.isWhole = false
    if (start < 0) continue
    // Then that turn is over, and the reply is the next.
    if (hasEnd(input, grammar, start)) break
    input.at = start
    return input
  }
  return opening
}
