// Turns a reply's ids into text that knows its control tokens, hands that to a reader, and sees to how the reply ends.

import type { TokenizerHandle } from '../binding.js'
import { type DecodePlan, decodePlan, idArray, NativeStreamDecoder, stopStrings } from '../decode/index.js'
import { TokenizerError } from '../errors.js'
import type { Ids, StreamDecoder } from '../types.js'
import type { ReplyText } from './reply-text.js'
import type * as api from './types.js'
import type { Writer } from './writer.js'

/** Reads a reply by a grammar or by a `response_template`, and writes the message. */
export interface Reader {
  readonly input: ReplyText
  /** It has read a marker that ends the turn. */
  readonly hasEnded: boolean
  /** The reply has ended inside reasoning, a call or a marker. */
  readonly isCut: boolean
  /** The reply is as its template writes a whole turn, though no token has ended it. */
  readonly needsNoStop: boolean
  /** Whether the turn may go on after this stop token, or the reader is to see it for another reason. */
  takesStop(spelling: string): boolean
  /** Reads as far as is settled. */
  read(): void
  /** Reads the rest. `isStopped` says that the model has ended its turn. */
  end(isStopped: boolean): void
}

/** A control token, or one that the model stops at. */
export interface Marker {
  /** A stop that is no control token has none. */
  readonly spelling: string | undefined
  readonly isStop: boolean
}

export interface Vocabulary {
  readonly tokenizer: TokenizerHandle
  readonly markers: ReadonlyMap<number, Marker>
}

/** Adds the text of a prompt to `input`, from the place `from` among its ids or characters. */
export function addPrompt(input: ReplyText, prompt: Uint32Array | string, from: number, words: Vocabulary): void {
  if (typeof prompt === 'string') return input.addSpelled(prompt.slice(from))
  const decoder = new NativeStreamDecoder(words.tokenizer, { unknownIds: 'skip' })
  let start = from
  for (let at = from; at < prompt.length; at++) {
    const spelling = words.markers.get(prompt[at]!)?.spelling
    if (spelling === undefined) continue
    input.add(decoder.push(prompt.subarray(start, at)) + decoder.flush())
    input.addToken(spelling)
    decoder.push(prompt[at]!)
    decoder.flush()
    start = at + 1
  }
  input.add(decoder.push(prompt.subarray(start)) + decoder.flush())
}

export class Parser implements api.ResponseParser {
  readonly #reader: Reader
  readonly #writer: Writer
  readonly #markers: ReadonlyMap<number, Marker>
  readonly #decoder: StreamDecoder
  readonly #plan: DecodePlan
  readonly #hasStopStrings: boolean
  /** The last id was one that the model stops at, or a stop string has come. */
  #isStopped = false
  #isText = false

  /** `before` are the last ids of a prefill, after which the first token keeps its space. */
  constructor(reader: Reader, writer: Writer, words: Vocabulary, options: api.ResponseOptions, before?: Uint32Array) {
    const { stop, unknownIds } = options
    this.#reader = reader
    this.#writer = writer
    this.#markers = words.markers
    this.#plan = decodePlan({ unknownIds })
    this.#decoder = new NativeStreamDecoder(words.tokenizer, { stop, unknownIds, prompt: before })
    this.#hasStopStrings = stopStrings(stop).length > 0
  }

  get stopped(): boolean {
    return this.#isStopped || this.#reader.hasEnded
  }

  get message(): api.ResponseMessage {
    return this.#writer.message
  }

  get problems(): api.ResponseProblem[] {
    return this.#writer.problems.map((problem) => ({ ...problem }))
  }

  get finishReason(): api.FinishReason {
    const { input, isCut, needsNoStop } = this.#reader
    // A server that gives text leaves out the token that the model stopped at.
    const looksWhole = input.isWhole && !isCut && (this.#isText || needsNoStop)
    if (!this.stopped && !looksWhole) return 'length'
    return this.#writer.wholeCalls > 0 ? 'tool_calls' : 'stop'
  }

  push(part: number | Ids | string): api.ResponseDelta[] {
    if (typeof part === 'string') this.#pushText(part)
    else if (typeof part === 'number' && !this.#markers.has(part)) this.#add(this.#decoder.push(part))
    else this.#pushIds(idArray(typeof part === 'object' ? part : [part], this.#plan, 'the reply'))
    this.#reader.read()
    return this.#writer.takeDeltas()
  }

  flush(): api.ResponseDelta[] {
    this.#end()
    return this.#writer.takeDeltas()
  }

  #pushText(text: string): void {
    if (this.#hasStopStrings) {
      const message = '`stop` is for a reply of ids: give it to whatever makes the text, and leave it out here'
      throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
    }
    if (this.#reader.input.isWhole) return this.#writer.addAfterEnd(text)
    this.#isText = true
    this.#reader.input.addSpelled(text)
  }

  #pushIds(ids: Uint32Array): void {
    let start = 0
    for (let at = 0; at < ids.length; at++) {
      const marker = this.#markers.get(ids[at]!)
      if (marker === undefined) continue
      if (at > start) this.#add(this.#decoder.push(ids.subarray(start, at)))
      this.#pushMarker(ids[at]!, marker)
      start = at + 1
    }
    if (start < ids.length) this.#add(this.#decoder.push(ids.subarray(start)))
  }

  #add(text: string): void {
    const { input } = this.#reader
    if (input.isWhole) return this.#writer.addAfterEnd(text)
    input.add(text)
    if (this.#isStopped && text.trim() !== '') this.#isStopped = false
    if (this.#hasStopStrings && this.#decoder.stopped) this.#stop()
  }

  #pushMarker(id: number, { spelling, isStop }: Marker): void {
    const { input } = this.#reader
    // No character or stop string goes on across a control token.
    this.#add(this.#decoder.flush())
    if (input.isWhole) return isStop ? undefined : this.#writer.addAfterEnd(this.#decoder.push(id))
    if (spelling === undefined || (isStop && !this.#reader.takesStop(spelling))) return this.#stop()

    // The decoder is to know that a token came, and to look for a stop string in it.
    this.#decoder.push(id)
    this.#decoder.flush()
    if (this.#hasStopStrings && this.#decoder.stopped) return this.#stop()
    input.addToken(spelling)
    this.#isStopped = isStop
  }

  #stop(): void {
    this.#isStopped = true
    this.#end()
  }

  #end(): void {
    const { input } = this.#reader
    const rest = this.#decoder.flush()
    if (input.isWhole) return this.#writer.addAfterEnd(rest)
    input.add(rest)
    input.end()
    this.#reader.end(this.#isStopped)
  }
}
