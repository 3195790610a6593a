// Works out the format of a model's replies from its chat template: it has the template write samples, makes a grammar
// of what stands between their parts, and then checks that the grammar reads them back.

import { type Atom, type Grammar, isMarker } from '../grammar/index.js'
import { GrammarReader } from '../grammar/reader.js'
import { ReplyText } from '../reply-text.js'
import { Tools } from '../values/tools.js'
import { Writer } from '../writer.js'
import { Graph } from './graph.js'
import * as habits from './habits.js'
import { addHarmony, isHarmony } from './harmony.js'
import { canonical, type Outline } from './locate.js'
import {
  ARGUMENTS,
  CONTENT,
  Cutter,
  END,
  ID,
  type Item,
  keyOf,
  leadingAtoms,
  REASONING,
  startsWith,
  textOf,
} from './outline.js'
import { Paths, type Thinking, thinkingIn, untilEnd } from './paths.js'
import { ANSWER, type Render, type Sample, Sampler, TOOLS, VALUE } from './samples.js'
import { type Survey, survey } from './survey.js'
import { lastPlaceOf, type Turn, turnOf } from './turn.js'

export interface Teacher {
  readonly render: Render
  /** The template's Jinja. */
  readonly source: string
  /** The spellings of the vocabulary's control tokens. */
  readonly tokens: ReadonlySet<string>
  /** The spellings of the tokens that the model's files say it stops at. */
  readonly stops: readonly string[]
}

export interface Format {
  readonly turn: Turn
  /** Undefined if not even an answer is read back. */
  readonly grammar: Grammar | undefined
  /**
   * `unknown`: the template writes calls that the grammar does not read back, and so has no edges for.
   * `unwritten`: it shows the model the tools, and writes no calls.
   */
  readonly calls: 'known' | 'unknown' | 'unwritten' | 'none'
}

class Learner {
  readonly turn: Turn
  readonly survey: Survey
  readonly #teacher: Teacher
  readonly #cutter: Cutter

  constructor(teacher: Teacher) {
    this.#teacher = teacher
    this.survey = survey(new Sampler(teacher.render), teacher.tokens)
    const { sampler, answer, reasoned, calls } = this.survey
    const texts = [answer, reasoned, ...calls].map((outline) => outline?.text ?? '')
    this.#cutter = new Cutter(teacher.tokens, [teacher.source, sampler.prompt ?? '', ...teacher.stops, ...texts])
    this.turn = turnOf(this.survey, this.#cutter, teacher.stops)
  }

  /** A template that takes one call at a time has been given two turns for two calls. */
  get callOutlines(): Outline[] {
    const hasTwoTurns = ({ sample, text }: Outline): boolean => {
      const [first, second] = sample.calls!
      const inBetween = second && text.slice(text.lastIndexOf(first!.name), text.indexOf(second.name))
      return this.turn.stops.some((stop) => inBetween?.includes(stop))
    }
    return this.survey.calls.filter((outline) => !hasTwoTurns(outline))
  }

  /** What the model writes of it. */
  #itemsOf({ signed }: Outline): Item[] {
    return untilEnd(this.#cutter.cut(signed + END).slice(this.turn.header.length), this.turn.ends)
  }

  #thinking(graph: Graph, outlines: readonly Outline[]): Thinking | undefined {
    const reasoned = outlines.find(({ signed }) => signed.includes(REASONING))
    if (reasoned !== undefined) {
      const { open, close } = thinkingIn(this.#itemsOf(reasoned))
      // Only the generation prompt shows how Apriel's reasoning starts.
      return { open: open.length > 0 ? open : this.#cutter.atoms(this.turn.opening), close }
    }
    const thinking = habits.unwrittenThinking(this.#teacher.source, this.#cutter)
    if (thinking !== undefined) {
      graph.lead('reasoning', ' ')
      graph.lead('content', '\n')
    }
    return thinking
  }

  grammar(calls: readonly Outline[]): Grammar {
    const { answer, reasoned, style, hasNamesInIds } = this.survey
    const graph = new Graph(this.#cutter, this.turn.ends)
    const traits = { marksContent: true, hasLateIds: false, hasNamesInIds, endsCallsBare: this.turn.endsCallsBare }
    if (isHarmony(answer?.text)) {
      addHarmony(graph)
      return graph.finish({ ...traits, endsCallsBare: false })
    }

    const outlines = [reasoned, answer, ...calls].filter((outline) => outline !== undefined)
    const paths = new Paths(graph, this.#thinking(graph, outlines))
    outlines.forEach((outline) => paths.add(this.#itemsOf(outline)))
    paths.finish()
    this.#addHeaders(graph)

    const envelope = calls[0]?.envelope
    if (style.kind === 'object') graph.arguments.dialect = style.dialect
    if (envelope !== undefined) habits.addEnvelope(graph, envelope)
    habits.addPython(graph)
    habits.addOpeners(graph)
    habits.addPythonTag(graph, this.#teacher.source)

    const signs = envelope?.members.map(([, sign]) => sign) ?? []
    // Content may start with a word, but only a marker or a call's name in the same place tells it from text.
    const contentEdge = graph.start.edges.find(({ to }) => to === graph.content)
    const opensBare = answer === undefined || keyOf(this.#itemsOf(answer)[0]!) === CONTENT
    const startsWithName = graph.openers.some(({ atoms }) => atoms[0]?.kind === 'name')
    const marksContent = !opensBare && contentEdge !== undefined && (contentEdge.hasMarker || startsWithName)
    return graph.finish({ ...traits, marksContent, hasLateIds: signs.indexOf(ID) > signs.indexOf(ARGUMENTS) })
  }

  /** In some formats a turn is several messages, each with the header that the prompt has given the first. */
  #addHeaders(graph: Graph): void {
    const [anchor = []] = this.turn.anchors
    for (const { atoms, to } of anchor.length > 0 ? [...graph.start.edges] : []) {
      const at = lastPlaceOf(atoms, anchor)
      if (at >= 0) graph.link(graph.start, atoms.slice(at + anchor.length), to)
    }
    // So a reply may also come with its header.
    const { header, ends } = this.turn
    const afterUser = header.slice(header.findLastIndex((atom) => ends.some(({ text }) => text === textOf(atom))) + 1)
    for (const [at, atom] of afterUser.entries()) {
      if (isMarker(atom)) graph.link(graph.start, afterUser.slice(at), graph.start)
    }
    // The generation prompt may have more than any turn, such as a tag that tells the model its task.
    const opening: Atom[] = leadingAtoms(this.#cutter.cut(this.turn.opening))
    const isKnown = graph.start.edges.some(({ atoms }) => startsWith(opening, atoms) || startsWith(atoms, opening))
    if (!isKnown) graph.link(graph.start, opening, graph.start)
  }

  /** Whether the grammar finds the sample's calls, and no others, in what the template has written for it. */
  readsBack(grammar: Grammar, sample: Sample, text: string | undefined): boolean {
    if (text === undefined) return false
    const header = this.#cutter.cut(text).slice(0, this.turn.header.length)
    const reply = text.slice(header.reduce((length, item) => length + item.space.length + textOf(item)!.length, 0))
    const tools = new Tools(TOOLS)
    const writer = new Writer(tools)
    new GrammarReader(grammar, tools, writer, ReplyText.whole(reply)).end(true)

    const { content, reasoning_content, tool_calls = [] } = writer.message
    if (writer.problems.some(({ kind }) => kind === 'malformed' || kind === 'cutOff')) return false
    if (sample.calls === undefined)
      return [content, reasoning_content].some((found) => found?.trim().startsWith(ANSWER))
    const found = tool_calls.map(({ function: call }) => [call.name, JSON.parse(call.arguments) as unknown])
    const expected = sample.calls.map(({ name, values }) => [name, values])
    return canonical(found) === canonical(expected) && !content?.includes(VALUE)
  }
}

export function learn(teacher: Teacher): Format {
  const learner = new Learner(teacher)
  const { turn, callOutlines } = learner
  const { answer, showsCalls, sampler, trial } = learner.survey
  if (callOutlines.length > 0) {
    const grammar = learner.grammar(callOutlines)
    const readsSamples = callOutlines.every(({ sample, text }) => learner.readsBack(grammar, sample, text))
    if (readsSamples && learner.readsBack(grammar, trial, sampler.last(trial))) return { turn, grammar, calls: 'known' }
  }
  const grammar = learner.grammar([])
  const isSound = answer !== undefined && learner.readsBack(grammar, answer.sample, answer.text)
  const calls = isHarmony(answer?.text) ? 'known' : showsCalls ? 'unknown' : sampler.showsTools ? 'unwritten' : 'none'
  return { turn, grammar: isSound ? grammar : undefined, calls }
}
