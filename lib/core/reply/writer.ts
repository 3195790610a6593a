// Builds the message, and the deltas that tell of each addition to it.

import type { ResponseDelta, ResponseMessage, ResponseProblem, ResponseToolCall } from './types.js'
import type { Tools } from './values/tools.js'

export type TextField = 'content' | 'reasoning_content'

const ID_CHARACTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789'

/** Nine letters and digits, which is all that Mistral's templates take. */
function newId(): string {
  const pick = (): string => ID_CHARACTERS[Math.floor(Math.random() * ID_CHARACTERS.length)]!
  return Array.from({ length: 9 }, pick).join('')
}

export class Writer {
  readonly problems: ResponseProblem[] = []
  /** What a `response_template` has found. These take the place of the fields that were streamed. */
  readonly fields = new Map<string, unknown>()
  wholeCalls = 0

  readonly #tools: Tools
  readonly #calls: ResponseToolCall[] = []
  #content = ''
  #reasoning = ''
  #deltas: ResponseDelta[] | undefined
  /** The text after the end of the turn. It is a problem once it has more than whitespace. */
  readonly #afterEnd: ResponseProblem = { kind: 'leftOut', text: '' }

  constructor(tools: Tools) {
    this.#tools = tools
  }

  get message(): ResponseMessage {
    const { content = this.#content, reasoning_content = this.#reasoning, ...others } = Object.fromEntries(this.fields)
    const hasCalls = this.#calls.length > 0
    const message = { role: 'assistant', content: content === '' && hasCalls ? null : content } as ResponseMessage
    if (reasoning_content !== '') message.reasoning_content = reasoning_content as string
    if (hasCalls) message.tool_calls = this.#calls.map((call) => ({ ...call, function: { ...call.function } }))
    return { ...message, ...others }
  }

  takeDeltas(): ResponseDelta[] {
    const deltas = this.#deltas ?? []
    this.#deltas = undefined
    return deltas
  }

  #give(delta: ResponseDelta): void {
    if (this.#deltas === undefined) this.#deltas = [delta]
    else this.#deltas.push(delta)
  }

  addText(field: TextField, text: string): void {
    if (text === '') return
    const last = this.#deltas?.at(-1)
    if (field === 'content') {
      this.#content += text
      if (last?.content === undefined) this.#give({ content: text })
      else last.content += text
    } else {
      this.#reasoning += text
      if (last?.reasoning_content === undefined) this.#give({ reasoning_content: text })
      else last.reasoning_content += text
    }
  }

  /** Gives the call's place. */
  openCall(name: string, id = newId()): number {
    const index = this.#calls.push({ id, type: 'function', function: { name, arguments: '' } }) - 1
    this.#give({ tool_calls: [{ index, id, type: 'function', function: { name, arguments: '' } }] })
    if (!this.#tools.mayCall(name)) this.report('unknownTool', name, index)
    return index
  }

  addArguments(index: number, text: string): void {
    if (text === '') return
    this.#calls[index]!.function.arguments += text
    const last = this.#deltas?.at(-1)?.tool_calls?.[0]
    if (last?.index === index) last.function.arguments += text
    else this.#give({ tool_calls: [{ index, function: { arguments: text } }] })
  }

  report(kind: ResponseProblem['kind'], text: string, call?: number): void {
    this.problems.push(call === undefined ? { kind, text } : { kind, text, call })
  }

  addAfterEnd(text: string): void {
    this.#afterEnd.text += text
    if (text.trim() !== '' && !this.problems.includes(this.#afterEnd)) this.problems.push(this.#afterEnd)
  }
}
