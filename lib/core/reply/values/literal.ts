// Reads one value as it comes, in JSON or in a looser dialect, and gives it as JSON. What is JSON already stays as it is.

import { escaped, type Literal, ReplyText } from '../reply-text.js'

export interface Quote {
  readonly open: Literal
  readonly close: Literal
  readonly hasEscapes: boolean
  /** Matches the characters that are the same inside JSON's quotes. */
  readonly plain: RegExp
}

export interface Dialect {
  /** Of two that start alike, the longer is first. */
  readonly quotes: readonly Quote[]
  /** It also takes keys with no quotes, a comma before a bracket, and Python's constants and escapes. */
  readonly isLoose: boolean
}

/** Makes JSON of a string's text. */
export type Cast = (text: string) => string

/** The cast for a string that is the value of this key of the outer object, or with no key the whole value. */
export type Casts = (key: string | undefined) => Cast | undefined

export function quote(open: Literal, close: Literal, hasEscapes = false): Quote {
  const [first] = close.text
  return { open, close, hasEscapes, plain: new RegExp(`[^"\\\\\\0-\\x1f${escaped(first!)}]*`, 'uy') }
}

function usualQuote(text: string): Quote {
  return quote({ text, isToken: false }, { text, isToken: false }, true)
}

export const JSON_DIALECT: Dialect = { quotes: [usualQuote('"')], isLoose: false }
export const PYTHON: Dialect = { quotes: ['"""', "'''", '"', "'"].map(usualQuote), isLoose: true }

const CONSTANTS: Record<string, string> = { True: 'true', False: 'false', None: 'null' }
const JSON_WORD = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y
const LOOSE_WORD = new RegExp(`True|False|None|${JSON_WORD.source}`, 'y')
const UNFINISHED_WORD = /[\w.+-]*$/y
const BARE_KEY = /[^:,{}[\]\n]{1,256}/y
const JSON_SPACE = /[ \t\r\n]*/y
const JSON_ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y
const PYTHON_ESCAPE = /\\(?:['av\n]|[0-7]{1,3}|x[\da-fA-F]{2}|U000[\da-fA-F]{5})/y
const UNFINISHED_ESCAPE = /\\(?:[0-7]{1,2}|x[\da-fA-F]?|u[\da-fA-F]{0,3}|U[\da-fA-F]{0,7})?$/y
const LETTER_ESCAPES: Record<string, string> = { "'": "'", a: '\x07', v: '\v', '\n': '' }

/** A text as it stands inside JSON's quotes. */
export const inQuotes = (text: string): string => JSON.stringify(text).slice(1, -1)

/** `escape` is without its backslash. */
function pythonEscape(escape: string): string {
  const code = /^\d/.test(escape) ? parseInt(escape, 8) : parseInt(escape.slice(1), 16)
  return LETTER_ESCAPES[escape] ?? String.fromCodePoint(code)
}

export class LiteralReader {
  /** When it is `wrong`, the input stands at the fault. */
  status: 'reading' | 'done' | 'wrong' = 'reading'

  readonly #dialect: Dialect
  readonly #casts: Casts | undefined
  /** The brackets that are to close what is open. */
  readonly #closers: string[] = []
  #expected: 'value' | 'key' | 'colon' | 'comma' = 'value'
  #mayClose = false
  #out = ''
  /** The last key of the outer object. */
  #key: string | undefined
  /** The string that is being read. */
  #quote: Quote | undefined
  /** Its JSON so far, if it is needed whole. */
  #collected: string | undefined
  #cast: Cast | undefined

  constructor(dialect: Dialect, casts?: Casts) {
    this.#dialect = dialect
    this.#casts = casts
  }

  /** The JSON of what has come. */
  read(input: ReplyText): string {
    let canGoOn = true
    while (canGoOn && this.status === 'reading' && input.at < input.text.length) {
      canGoOn = this.#quote === undefined ? this.#readBetweenStrings(input) : this.#readString(input, this.#quote)
    }
    const out = this.#out
    this.#out = ''
    return out
  }

  // The methods below give false if they must wait for more text.

  #readBetweenStrings(input: ReplyText): boolean {
    const space = input.take(input.endOf(JSON_SPACE, input.at))
    if (this.#closers.length > 0) this.#out += space
    const char = input.text[input.at]
    if (char === undefined) return false
    if (this.#mayClose && char === this.#closers.at(-1)) {
      this.#closers.pop()
      return this.#endValue(input.take(input.at + 1))
    }
    switch (this.#expected) {
      case 'comma':
        return char === ',' ? this.#readComma(input) : this.#fail()
      case 'colon':
        return char === ':' ? this.#expect('value', input.take(input.at + 1)) : this.#fail()
      case 'key':
        return this.#openString(input) ?? this.#readBareKey(input)
      case 'value':
        if (char !== '{' && char !== '[') return this.#openString(input) ?? this.#readWord(input)
        this.#closers.push(char === '{' ? '}' : ']')
        return this.#expect(char === '{' ? 'key' : 'value', input.take(input.at + 1), true)
    }
  }

  #expect(expected: 'value' | 'key' | 'colon' | 'comma', json: string, mayClose = false): true {
    this.#expected = expected
    this.#mayClose = mayClose
    this.#out += json
    return true
  }

  #endValue(json: string): true {
    if (this.#closers.length === 0) this.status = 'done'
    return this.#expect('comma', json, true)
  }

  #endKey(json: string): true {
    if (this.#closers.length === 1) this.#key = JSON.parse(json) as string
    return this.#expect('colon', json)
  }

  #fail(): true {
    this.status = 'wrong'
    this.#out += this.#collected ?? ''
    return true
  }

  #readComma(input: ReplyText): boolean {
    const closer = this.#closers.at(-1)
    if (this.#dialect.isLoose) {
      const next = input.afterSpace(input.at + 1)
      if (next === input.text.length) return false
      if (input.text[next] === closer) {
        input.at = next
        return true
      }
    }
    return this.#expect(closer === '}' ? 'key' : 'value', input.take(input.at + 1))
  }

  #readWord(input: ReplyText): boolean {
    const isUnfinished = input.endOf(UNFINISHED_WORD, input.at) >= 0
    // A number inside brackets that the end of the reply cuts may have had more digits.
    if (isUnfinished && (!input.isWhole || this.#closers.length > 0)) return false
    const end = input.endOf(this.#dialect.isLoose ? LOOSE_WORD : JSON_WORD, input.at)
    if (isUnfinished && end !== input.text.length) return false
    if (end < 0) return this.#fail()
    const word = input.take(end)
    return this.#endValue(CONSTANTS[word] ?? word)
  }

  #readBareKey(input: ReplyText): boolean {
    const end = this.#dialect.isLoose ? input.endOf(BARE_KEY, input.at) : -1
    if (end === input.text.length) return false
    return input.text[end] === ':' ? this.#endKey(JSON.stringify(input.take(end).trim())) : this.#fail()
  }

  /** Undefined if no string starts here. */
  #openString(input: ReplyText): boolean | undefined {
    let isCut = false
    for (const quote of this.#dialect.quotes) {
      const answer = input.has(quote.open, input.at)
      if (answer === 'more' && !input.isWhole) return false
      isCut ||= answer === 'more'
      if (answer !== 'yes') continue
      input.at += quote.open.text.length
      this.#quote = quote
      this.#cast = this.#expected === 'key' ? undefined : this.#castHere()
      if (this.#expected === 'key' || this.#cast !== undefined) this.#collected = ''
      this.#addToString('"')
      return true
    }
    return isCut ? false : undefined
  }

  #castHere(): Cast | undefined {
    if (this.#closers.length === 0) return this.#casts?.(undefined)
    return this.#closers.length === 1 && this.#key !== undefined ? this.#casts?.(this.#key) : undefined
  }

  #addToString(json: string): void {
    if (this.#collected === undefined) this.#out += json
    else this.#collected += json
  }

  #readString(input: ReplyText, quote: Quote): boolean {
    this.#addToString(input.take(input.endOf(quote.plain, input.at)))
    const answer = input.has(quote.close, input.at)
    if (answer === 'more') return false
    if (answer === 'yes') {
      input.at += quote.close.text.length
      return this.#closeString()
    }
    if (quote.hasEscapes && input.text[input.at] === '\\') return this.#readEscape(input)
    // Models often leave a line break in a string as it is, which has only one meaning.
    this.#addToString(inQuotes(input.take(input.at + 1)))
    return true
  }

  #closeString(): true {
    const json = `${this.#collected ?? ''}"`
    this.#quote = undefined
    this.#collected = undefined
    if (this.#expected === 'key') return this.#endKey(json)
    return this.#endValue(this.#cast === undefined ? json : this.#cast(JSON.parse(json) as string))
  }

  #readEscape(input: ReplyText): boolean {
    const jsonEnd = input.endOf(JSON_ESCAPE, input.at)
    if (jsonEnd >= 0) {
      this.#addToString(input.take(jsonEnd))
      return true
    }
    if (input.endOf(UNFINISHED_ESCAPE, input.at) >= 0) return false
    if (!this.#dialect.isLoose) return this.#fail()
    const end = input.endOf(PYTHON_ESCAPE, input.at)
    // Python keeps a backslash that starts no escape.
    this.#addToString(inQuotes(end < 0 ? input.take(input.at + 1) : pythonEscape(input.take(end).slice(1))))
    return true
  }
}

/** The JSON of the value that starts at `at`, and where that ends. */
export function literalAt(text: string, at: number, dialect: Dialect, casts?: Casts): [string, number] | undefined {
  const input = ReplyText.whole(text)
  const reader = new LiteralReader(dialect, casts)
  input.at = at
  const json = reader.read(input)
  return reader.status === 'done' ? [json, input.at] : undefined
}

/** The JSON of a text that is one value and no more. */
export function wholeLiteral(text: string, dialect: Dialect, casts?: Casts): string | undefined {
  const [json, end] = literalAt(text, 0, dialect, casts) ?? []
  return json !== undefined && text.slice(end).trim() === '' ? json : undefined
}
