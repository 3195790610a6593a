// Puts the calls that a response_template finds into the message. Arguments that are JSON go there as they come.

import { isFields } from '../../chat/messages.js'
import { ReplyText } from '../reply-text.js'
import { castAsTransformers } from '../values/cast.js'
import { type Cast, LiteralReader } from '../values/literal.js'
import type { Tools } from '../values/tools.js'
import { itemsOf, listOf, membersOf, objectOf, stringOf } from './json-text.js'
import type { Reading } from './reading.js'
import type { Field } from './spec.js'
import { pathOf } from './transform.js'

export interface FoundCall {
  readonly name: string
  readonly id: string | undefined
  readonly json: string
}

function castOf(field: Field, types: readonly string[]): Cast | undefined {
  const stays = field.ignoresSchema || types.length === 0 || (field.isTyped && types.includes('string'))
  return stays ? undefined : (text) => castAsTransformers(text, types)
}

function castArguments(json: string, field: Field, typesOf: (key: string) => string[]): string {
  const members = membersOf(json)!
  const cast = Array.from(members, ([key, value]): [string, string] => {
    const castText = castOf(field, typesOf(key))
    const castOne = (one: string): string =>
      castText !== undefined && one.startsWith('"') ? castText(stringOf(one)!) : one
    // Such a list is of the values of a key that came twice.
    const items = castText === undefined || typesOf(key).includes('array') ? undefined : itemsOf(value)
    return [key, items === undefined ? castOne(value) : listOf(items.map(castOne))]
  })
  return cast.every(([key, value]) => members.get(key) === value) ? json : objectOf(cast)
}

/** The calls in a region's value. Undefined if it has anything else. */
export function callsIn(value: string, field: Field, tools: Tools): FoundCall[] | undefined {
  const calls: FoundCall[] = []
  for (const entry of itemsOf(value) ?? [value]) {
    const outer = membersOf(entry)
    const inner = membersOf(outer?.get('function')) ?? outer
    const name = stringOf(inner?.get('name'))
    const given = inner?.get('arguments') ?? inner?.get('parameters') ?? 'null'
    const text = stringOf(given)
    const json = given === 'null' ? '{}' : text === undefined ? given : field.parse(text)
    if (name === undefined || !json?.startsWith('{')) return undefined
    const id = stringOf(outer?.get('id') ?? inner?.get('id'))
    calls.push({ name, id, json: castArguments(json, field, (key) => tools.declaredTypes(name, key)) })
  }
  return calls
}

const OBJECT_START = /^\s*\{\s*"name"\s*:\s*"([^"\\]+)"\s*,\s*"arguments"\s*:\s*(?=\{)/
const ARGUMENTS_START = /^\s*(?=\{)/

/** A region that has not shown its call's name and the start of its arguments by then is left to its end. */
const LONGEST_START = 400

/** A call whose region is still open. */
export class OpenCall {
  /** Its place among the message's calls, once it has one. */
  index: number | undefined

  readonly #field: Field
  readonly #reading: Reading
  readonly #name: string | undefined
  readonly #input = new ReplyText()
  #literal: LiteralReader | undefined

  private constructor(field: Field, reading: Reading, name: string | undefined) {
    this.#field = field
    this.#reading = reading
    this.#name = name
  }

  /** Undefined unless the region is the JSON of one call, or of the arguments of one that its opening has named. */
  static of(field: Field, captures: ReadonlyMap<string, string>, reading: Reading): OpenCall | undefined {
    const { transform, dialect, transformsEach } = field
    if (dialect === undefined || transformsEach || !isFields(transform) || 'id' in transform) return undefined
    if (transform.function === '{content}') return new OpenCall(field, reading, undefined)
    const { name, arguments: values } = isFields(transform.function) ? transform.function : transform
    const captured = captures.get(pathOf(name)?.join('.') ?? '')
    return captured !== undefined && values === '{content}' ? new OpenCall(field, reading, captured) : undefined
  }

  get isWhole(): boolean {
    return this.#literal?.status === 'done'
  }

  add(text: string): void {
    const input = this.#input
    input.add(text)
    this.#literal ??= input.text.length - text.length < LONGEST_START ? this.#start() : undefined
    if (this.#literal === undefined || !input.isDue) return
    // What is no JSON goes into the arguments as it is.
    const read = this.#literal.read(input) + (this.#literal.status === 'wrong' ? input.take(input.text.length) : '')
    this.#reading.writer.addArguments(this.index!, this.#reading.input.restored(read))
    input.settle()
  }

  end(): void {
    this.#input.end()
    this.add('')
  }

  #start(): LiteralReader | undefined {
    const [start, own] = (this.#name === undefined ? OBJECT_START : ARGUMENTS_START).exec(this.#input.text) ?? []
    if (start === undefined) return undefined
    const name = this.#reading.input.restored(own ?? this.#name!)
    this.#input.at = start.length
    this.index = this.#reading.writer.openCall(name)
    const casts = (key = ''): Cast | undefined => castOf(this.#field, this.#reading.tools.declaredTypes(name, key))
    return new LiteralReader(this.#field.dialect!, casts)
  }
}
