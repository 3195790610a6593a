// Reads a reply by a grammar. It knows no model: every text that it looks for is in the grammar.

import type { Reader } from '../parser.js'
import { ReplyText } from '../reply-text.js'
import { LiteralReader } from '../values/literal.js'
import type { Tools } from '../values/tools.js'
import type { Writer } from '../writer.js'
import { BareValue } from './bare-value.js'
import { Call } from './call.js'
import { type Grammar, isInCall, type State } from './index.js'
import { Attempt, type Match } from './match.js'
import { Prose } from './prose.js'

/** Each step gives whether it can go on, or must wait for more text. */
type GoesOn = boolean

export class GrammarReader implements Reader {
  readonly input: ReplyText
  hasEnded = false
  isCut = false
  needsNoStop = false

  readonly #grammar: Grammar
  readonly #tools: Tools
  readonly #writer: Writer
  readonly #content: Prose
  readonly #reasoning: Prose
  readonly #strayMarkers = new Set<string>()
  #state: State
  #isStopped = false
  #call: Call | undefined
  /** The value that is being read, if it shows its own end, and if it does not. */
  #literal: LiteralReader | undefined
  #bare: BareValue | undefined
  /** Nothing of that value has been read. */
  #isAtValue = false

  constructor(grammar: Grammar, tools: Tools, writer: Writer, input = new ReplyText()) {
    this.input = input
    this.#grammar = grammar
    this.#tools = tools
    this.#writer = writer
    this.#state = grammar.start
    this.#content = new Prose(writer, 'content', grammar.leads.content)
    this.#reasoning = new Prose(writer, 'reasoning_content', grammar.leads.reasoning)
  }

  takesStop(spelling: string): boolean {
    return this.#grammar.texts.has(spelling)
  }

  read(): void {
    if (!this.input.isDue) return
    while (this.#step());
    this.input.settle()
  }

  end(isStopped: boolean): void {
    this.#isStopped = isStopped
    this.read()
  }

  #step(): GoesOn {
    if (this.#isAtValue) return this.#openValue()
    if (this.#literal !== undefined) return this.#readLiteral(this.#literal)
    return this.#state.trigger === undefined ? this.#readGap() : this.#readText(this.#state.trigger)
  }

  /** Reads up to `end`. */
  #take(end: number): string {
    const text = this.input.take(end)
    if (this.#call !== undefined) this.#call.source += text
    return text
  }

  #attempt(at: number): Attempt {
    return new Attempt(this.input, this.#grammar, this.#state.edges, at, this.#state.kind === 'bare')
  }

  #readText(trigger: RegExp): GoesOn {
    const { input } = this
    const { text } = input
    trigger.lastIndex = input.at
    for (let found = trigger.exec(text); found !== null; found = trigger.exec(text)) {
      const attempt = this.#attempt(found.index)
      const isCut = attempt.ranOutAfterMarker || (attempt.ranOut && this.#state.kind === 'bare')
      const isText = attempt.best === undefined && !attempt.mustWait && !isCut
      if (isText && this.#noteStrayMarker(found.index)) continue
      this.#addText(this.#take(found.index))
      if (isText || attempt.mustWait) return false
      return this.#counts(attempt.best, attempt.ranOutAfterMarker) ? this.#follow(attempt.best) : this.#runOut()
    }
    if (input.at < text.length) this.#addText(this.#take(text.length))
    return input.isWhole && this.#endTurn(false)
  }

  #addText(text: string): void {
    switch (this.#state.kind) {
      case 'content':
        return this.#content.add(text)
      case 'reasoning':
        return this.#reasoning.add(text)
      case 'bare':
        return this.#bare!.add(text)
      case 'broken':
        return this.#call!.isWhole ? undefined : this.#call!.write(text)
      default:
        return this.#writer.addAfterEnd(text)
    }
  }

  #noteStrayMarker(at: number): GoesOn {
    if (this.#state.kind !== 'content' && this.#state.kind !== 'reasoning') return true
    for (const marker of this.#grammar.markers) {
      const answer = this.#strayMarkers.has(marker.text) ? 'no' : this.input.has(marker, at)
      if (answer === 'more' && !this.input.isWhole) return false
      if (answer !== 'yes') continue
      this.#strayMarkers.add(marker.text)
      this.#writer.report('strayMarker', marker.text)
    }
    return true
  }

  #readGap(): GoesOn {
    const attempt = this.#attempt(this.input.at)
    const { kind } = this.#state
    if (attempt.mustWait) return false
    const isAtEnd = this.input.afterSpace(this.input.at) === this.input.text.length
    const mayBeText = kind === 'thinking' || (kind === 'start' && !this.#grammar.marksContent)
    const isCut = !isAtEnd && (mayBeText ? attempt.ranOutAfterMarker : attempt.ranOut)
    if (this.#counts(attempt.best, isCut)) return this.#follow(attempt.best)
    if (isCut) return this.#runOut()
    if (this.#call !== undefined) return this.#break(this.#call)
    this.#state = kind === 'thinking' ? this.#grammar.reasoning : this.#grammar.content
    return true
  }

  /** A match does not count if the reply is cut off in a longer edge, which the model may have meant. */
  #counts(match: Match | undefined, isCutInEdge: boolean): match is Match {
    if (match === undefined || !isCutInEdge) return match !== undefined
    const isLast = this.input.afterSpace(match.end) === this.input.text.length
    return isLast || match.endsTurn || (this.#isStopped && match.edge.atoms.length > 0)
  }

  #follow({ edge, end, words, endsTurn }: Match): GoesOn {
    const from = this.#state
    const { to } = edge
    if (from.kind === 'content' || from.kind === 'reasoning') {
      // Before a call with no marker the text stays open, since it may prove to go on.
      if (edge.hasMarker || !isInCall(to)) this.#closeProse(edge.space === '')
    }
    if (to.kind === 'end') {
      this.input.at = end
      return this.#endTurn(endsTurn)
    }
    if (from.kind === 'bare') {
      this.#bare!.close(edge.space)
      // With no tags around it, `, b=` may have been a part of the value.
      const isDoubtful = !edge.hasMarker && words.key !== undefined && this.#tools.lacks(this.#call!.name!, words.key)
      if (isDoubtful) this.#call!.report('ambiguous', words.key)
    }

    if (from.kind === 'broken' && isInCall(to)) this.#closeCall(this.#call!)
    if (isInCall(to)) {
      const isMarked = edge.hasMarker || this.#grammar.marksContent || this.#writer.wholeCalls > 0
      this.#call ??= new Call(this.#writer, this.#tools, this.#grammar, isMarked)
    }
    this.#take(end)
    const call = this.#call
    if (call !== undefined && !call.takeWords(words)) return this.#takeAsContent(call)
    const isCall = call === undefined || isInCall(to) || this.#closeCall(call)
    this.#state = isCall ? to : this.#grammar.content
    this.#isAtValue = to.kind === 'arguments' || to.kind === 'literal' || to.kind === 'bare'
    return true
  }

  #closeProse(keepsSpace: boolean): void {
    this.#content.close(keepsSpace)
    this.#reasoning.close(keepsSpace)
  }

  #openValue(): GoesOn {
    const { input } = this
    const call = this.#call!
    const { kind, bare } = this.#state
    const isBare = kind === 'bare'
    const start = isBare ? input.at : input.afterSpace(input.at)
    const first = input.text[start]
    if (first === undefined) return input.isWhole && this.#runOut()
    this.#isAtValue = false
    // Only an object of arguments can come before the name, and a call has only one.
    const isOutOfPlace = call.name === undefined ? kind !== 'arguments' : call.isWhole
    if (isOutOfPlace) return this.#break(call)
    if (kind === 'arguments') return this.#openArguments(call, first)

    this.#closeProse(false)
    call.writeKey()
    if (isBare && bare!.quoted !== undefined && (first === '"' || first === "'")) this.#state = bare!.quoted
    if (this.#state.kind === 'bare') this.#bare = new BareValue(call, bare!)
    else this.#literal = new LiteralReader(this.#state.dialect!, call.valueCasts)
    return true
  }

  #openArguments(call: Call, first: string): GoesOn {
    // Some models write the object as a string, as OpenAI's API has it, and some write null for no arguments.
    const isOtherForm = (first === '"' || first === 'n') && (call.isMarked || this.#tools.areKnown)
    if (first !== '{' && !isOtherForm) return this.#break(call)
    if (call.name !== undefined) this.#closeProse(false)
    this.#literal = new LiteralReader(this.#state.dialect!, call.argumentsCasts)
    return true
  }

  #readLiteral(literal: LiteralReader): GoesOn {
    const { input } = this
    const call = this.#call!
    const start = input.at
    const json = literal.read(input)
    const isArguments = this.#state.kind === 'arguments'
    const isNoObject = isArguments && !call.hasArguments && json !== '' && json !== 'null' && !json.startsWith('{')
    call.source += input.text.slice(start, input.at)
    call.write(isArguments && !call.hasArguments && json === 'null' ? '{}' : json)
    if (literal.status === 'reading') return input.isWhole && this.#runOut()
    this.#literal = undefined
    if (literal.status === 'wrong' || isNoObject) return this.#break(call)
    call.isWhole = isArguments
    return true
  }

  /** The text does not go on as a call must. */
  #break(call: Call): GoesOn {
    if (!call.isMarked && !call.isInMessage) return this.#takeAsContent(call)
    call.release()
    this.#state = this.#grammar.broken
    return true
  }

  #takeAsContent(call: Call): GoesOn {
    this.#call = undefined
    this.#state = this.#grammar.content
    this.#content.add(call.source)
    return true
  }

  /** False if it proves to be no call, and is now content. */
  #closeCall(call: Call): boolean {
    const isBroken = this.#state.kind === 'broken'
    const isSound = (!isBroken || call.isWhole) && call.close()
    if (isBroken || (!isSound && call.isMarked)) call.report('malformed')
    if (!call.isInMessage) {
      this.#takeAsContent(call)
      return false
    }
    this.#closeProse(false)
    this.#call = undefined
    return true
  }

  /** The reply has ended in the middle of an edge or a value. */
  #runOut(): GoesOn {
    const rest = this.#take(this.input.text.length)
    if (this.#call !== undefined) {
      this.isCut = true
    } else if (this.#isStopped) {
      // The model has ended its turn here, so this was all that it had to say.
      const prose = this.#state.kind === 'reasoning' ? this.#reasoning : this.#content
      prose.add(rest)
      this.#writer.report('malformed', rest.trim())
    } else {
      this.isCut = true
      this.#writer.report('cutOff', rest.trim())
    }
    return this.#endTurn(false)
  }

  /** `isMarked` says that a marker ends the turn. Otherwise the text has ended. */
  #endTurn(isMarked: boolean): GoesOn {
    const { kind } = this.#state
    if (kind === 'end') return isMarked
    const isStopped = isMarked || this.#isStopped
    const call = this.#call
    this.hasEnded = isMarked
    this.isCut ||= kind === 'reasoning' || kind === 'thinking'
    if (call !== undefined) this.#endInCall(call, isStopped)
    this.needsNoStop = this.#grammar.endsCallsBare && this.#writer.wholeCalls > 0 && this.#state.kind !== 'content'

    // Whitespace at a cut may be the start of a marker's.
    const trims = this.#state.edges.some(({ to, space }) => space !== '' && (to.kind === 'end' || !isStopped))
    this.#closeProse(!trims)
    this.#literal = undefined
    this.#isAtValue = false
    this.#state = this.#state.edges.find(({ to }) => to.kind === 'end')!.to
    return true
  }

  #endInCall(call: Call, isStopped: boolean): void {
    const isBroken = this.#state.kind === 'broken'
    if (call.hasArguments) call.release()
    const isSound = (call.isWhole || this.#state.kind === 'closed') && call.close()
    const mayBeText = !call.isMarked && !call.isInMessage
    this.isCut = !mayBeText && (this.isCut || !isSound)
    if (!mayBeText && (!isSound || isBroken)) call.report(isStopped || isBroken ? 'malformed' : 'cutOff')
    if (mayBeText || (!call.isInMessage && (isStopped || isBroken))) this.#takeAsContent(call)
    this.#call = undefined
  }
}
