// Finds the part of a prompt that belongs to the reply: a `<think>` that the template opened, or a prefill.

import type { Atom, Grammar } from './grammar/index.js'
import { Attempt } from './grammar/match.js'
import { GrammarReader } from './grammar/reader.js'
import type { Turn } from './learn/turn.js'
import { addPrompt, type Vocabulary } from './parser.js'
import { ReplyText } from './reply-text.js'
import { Tools } from './values/tools.js'
import { Writer } from './writer.js'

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

/** Whether it has a call with text after it, which is that call's result where a template writes those inside the turn. */
function hasResult(turnSoFar: ReplyText, grammar: Grammar): boolean {
  const tools = new Tools(undefined)
  const writer = new Writer(tools)
  turnSoFar.end()
  new GrammarReader(grammar, tools, writer, turnSoFar).end(false)
  return writer.wholeCalls > 0 && writer.takeDeltas().at(-1)?.content !== undefined
}

/** A text that stands where the model's turn starts. */
export function fromTurnStart(
  prompt: Uint32Array | string | undefined,
  turn: Turn,
  grammar: Grammar,
  words: Vocabulary,
): ReplyText {
  const fresh = new ReplyText()
  if (prompt === undefined) {
    fresh.addSpelled(turn.opening)
    return fresh
  }
  for (const from of new Set([Math.max(0, prompt.length - NEAR_END), 0])) {
    const textAt = (at: number): ReplyText => {
      const text = new ReplyText()
      addPrompt(text, prompt, from, words)
      text.at = at
      return text
    }
    const whole = textAt(0)
    whole.end()
    const start = Math.max(-1, ...turn.anchors.map((anchor) => lastEnd(whole, grammar, anchor)))
    if (start < 0) continue
    whole.at = start
    // If what the model wrote last is over, the reply starts afresh.
    return hasEnd(whole, grammar, start) || hasResult(whole, grammar) ? fresh : textAt(start)
  }
  return fresh
}
