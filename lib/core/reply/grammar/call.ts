// One call, from its first marker on. The message gets it once it has a name and its arguments have begun.

import type { ResponseProblem } from '../types.js'
import { castBare } from '../values/cast.js'
import { type Cast, type Casts, JSON_DIALECT, wholeLiteral } from '../values/literal.js'
import type { Tools } from '../values/tools.js'
import type { Writer } from '../writer.js'
import type { Grammar } from './index.js'
import type { Words } from './match.js'

/** A call waits for an id that comes after its arguments until they are this long, and then gets one of ours. */
const LONGEST_WAIT = 256

const NAME_IN_ID = /^(?:functions\.)?(.+):\d+$/

export class Call {
  /** All of it that has been read, as the model wrote it. */
  source = ''
  /** A marker has opened it. Without one it may yet prove to be an answer that starts as a call does. */
  readonly isMarked: boolean
  name: string | undefined
  /** The argument that is being read. */
  key = ''
  hasArguments = false
  isWhole = false

  readonly #writer: Writer
  readonly #tools: Tools
  readonly #grammar: Grammar
  #id: string | undefined
  #index: number | undefined
  #held = ''

  constructor(writer: Writer, tools: Tools, grammar: Grammar, isMarked: boolean) {
    this.#writer = writer
    this.#tools = tools
    this.#grammar = grammar
    this.isMarked = isMarked
  }

  get isInMessage(): boolean {
    return this.#index !== undefined
  }

  /** False if these show that it is no call. */
  takeWords({ name, id, key }: Words): boolean {
    this.#id ??= id
    this.name ??= name ?? (this.#grammar.hasNamesInIds ? id?.match(NAME_IN_ID)?.[1] : undefined)
    this.key = key ?? this.key
    return this.isMarked || this.name === undefined || this.#tools.mayCall(this.name)
  }

  typesOf(key: string): string[] {
    return this.#tools.types(this.name ?? '', key)
  }

  /** For a value that the model has put in quotes. */
  #castOf(key: string): Cast | undefined {
    const types = this.typesOf(key)
    return types.length === 0 || types.includes('string') ? undefined : (text) => castBare(text, types)
  }

  /** For reading the value of one argument. */
  get valueCasts(): Casts {
    return (key) => (key === undefined ? this.#castOf(this.key) : undefined)
  }

  /** For reading the object of all the arguments, which may itself stand in a string. */
  get argumentsCasts(): Casts {
    const ofMembers: Casts = (key) => (key === undefined ? undefined : this.#castOf(key))
    const unquoted: Cast = (text) => {
      const json = text.trim() === '' ? '{}' : wholeLiteral(text, JSON_DIALECT, ofMembers)
      return json?.startsWith('{') ? json : JSON.stringify(text)
    }
    return (key) => (key === undefined ? unquoted : ofMembers(key))
  }

  /** Adds to the arguments' JSON. */
  write(json: string): void {
    if (json === '') return
    this.hasArguments = true
    if (this.#index !== undefined) return this.#writer.addArguments(this.#index, json)
    this.#held += json
    if (!this.#grammar.hasLateIds || this.#id !== undefined || this.#held.length > LONGEST_WAIT) this.release()
  }

  writeKey(): void {
    this.write(`${this.hasArguments ? ', ' : '{'}${JSON.stringify(this.key)}: `)
  }

  /** Gives it to the message, if it has a name. */
  release(): void {
    if (this.#index !== undefined || this.name === undefined) return
    this.#index = this.#writer.openCall(this.name, this.#id)
    this.#writer.addArguments(this.#index, this.#held)
  }

  /** False if it is no call after all. */
  close(): boolean {
    // With no marker and no list of tools, `{"name": "Ada"}` is more likely an answer.
    const isDoubtful = !this.isMarked && !this.#tools.areKnown && !this.hasArguments && this.source.includes('{')
    if (this.name === undefined || isDoubtful) return false
    if (!this.isWhole) this.write(this.hasArguments ? '}' : '{}')
    this.release()
    this.#writer.wholeCalls++
    return true
  }

  report(kind: ResponseProblem['kind'], text = this.source.trim()): void {
    this.#writer.report(kind, text, this.#index)
  }
}
