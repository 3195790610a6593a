// Compiles a regex in Python's syntax into steps for `regex.ts`.

import { TokenizerError } from '../../errors.js'
import { escaped } from '../reply-text.js'

/** Places are counted from the step that names them. */
export type Step =
  | { readonly op: 'char'; readonly source: string; readonly regex: RegExp }
  /** Tries `first`, and if that fails `second`. */
  | { readonly op: 'fork'; readonly first: number; readonly second: number }
  | { readonly op: 'jump'; readonly to: number }
  /** Notes the start or the end of a group. */
  | { readonly op: 'save'; readonly slot: number }
  | { readonly op: 'assert'; readonly kind: Assertion }
  /** The steps that follow, up to their `match`, are its own. */
  | { readonly op: 'inner'; readonly kind: Inner; readonly length: number }
  | { readonly op: 'again'; readonly group: number }
  | { readonly op: 'match' }

export type Assertion = 'start' | 'lineStart' | 'end' | 'lastLineEnd' | 'lineEnd' | 'boundary' | 'inside'
export type Inner = '=' | '!' | '<=' | '<!' | '>'

const MOST_STEPS = 20_000
const DEEPEST = 100

export const WORD = String.raw`\p{Alphabetic}\p{M}\p{Nd}\p{Pc}\p{Join_Control}`
const SPACE = String.raw`\p{White_Space}`
const CLASSES: Record<string, string> = {
  d: String.raw`\p{Nd}`,
  D: String.raw`\P{Nd}`,
  s: `[${SPACE}]`,
  S: `[^${SPACE}]`,
  w: `[${WORD}]`,
  W: `[^${WORD}]`,
}
const CONTROLS: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', 0: '\0' }
const ASSERTIONS: Record<string, Assertion> = { A: 'start', Z: 'end', z: 'end', b: 'boundary', B: 'inside' }

export class Compiler {
  readonly names = new Map<string, number>()
  groups = 0
  readonly #source: string
  #at = 0
  #depth = 0
  /** transformers lets `.` match a line break. */
  #flags = 's'

  constructor(source: string) {
    this.#source = source
  }

  compile(): Step[] {
    const steps = this.#choices()
    if (this.#at < this.#source.length) this.#fail('it has a ) too many')
    return [...steps, { op: 'match' }]
  }

  #fail(reason: string): never {
    throw new TokenizerError(
      'ERR_INVALID_PATTERN',
      `the pattern ${JSON.stringify(this.#source)} cannot be used: ${reason}`,
    )
  }

  #eat(regex: RegExp): RegExpExecArray | null {
    regex.lastIndex = this.#at
    const found = regex.exec(this.#source)
    if (found !== null) this.#at = regex.lastIndex
    return found
  }

  #choices(): Step[] {
    const choices = [this.#sequence()]
    while (this.#eat(/\|/y)) choices.push(this.#sequence())
    const joined = (later: Step[], first: Step[]): Step[] =>
      this.#checked([
        { op: 'fork', first: 1, second: first.length + 2 },
        ...first,
        { op: 'jump', to: later.length + 1 },
        ...later,
      ])
    return choices.reduceRight(joined)
  }

  #checked(steps: Step[]): Step[] {
    return steps.length > MOST_STEPS ? this.#fail('it is too long') : steps
  }

  #skipComments(): void {
    if (this.#flags.includes('x')) this.#eat(/(?:\s|#.*)*/y)
  }

  #sequence(): Step[] {
    const steps: Step[] = []
    for (this.#skipComments(); !/^[|)]?$/.test(this.#source.charAt(this.#at)); this.#skipComments()) {
      this.#checked(steps).push(...this.#repeated(this.#atom()))
    }
    return steps
  }

  #repeated(atom: Step[]): Step[] {
    this.#skipComments()
    const [found, sign, least, comma, most, mode] = this.#eat(/(?:([*+?])|\{(?!\})(\d*)(,?)(\d*)\})([?+]?)/y) ?? []
    if (found === undefined) return atom
    const min = sign === undefined ? Number(least) : Number(sign === '+')
    const max = sign === '?' ? 1 : sign !== undefined || (comma && !most) ? Infinity : Number(most || least)
    if ((max === Infinity ? min : max) * (atom.length + 1) > MOST_STEPS || min > max)
      this.#fail('a repetition is too long')
    const fork = (skip: number): Step =>
      mode === '?' ? { op: 'fork', first: skip, second: 1 } : { op: 'fork', first: 1, second: skip }
    const steps = Array.from({ length: min }, () => atom).flat()
    if (max === Infinity) steps.push(fork(atom.length + 2), ...atom, { op: 'jump', to: -atom.length - 1 })
    for (let left = max === Infinity ? 0 : max - min; left > 0; left--)
      steps.push(fork(left * (atom.length + 1)), ...atom)
    return mode === '+' ? inner('>', steps) : steps
  }

  #char(source: string): Step[] {
    try {
      return [{ op: 'char', source, regex: new RegExp(source, this.#flags.includes('i') ? 'iuy' : 'uy') }]
    } catch {
      return this.#fail('it has a class of characters that lexmill does not know')
    }
  }

  #atom(): Step[] {
    const isByLine = this.#flags.includes('m')
    if (this.#eat(/\(/y)) return this.#group()
    if (this.#eat(/\[/y)) return this.#char(this.#class())
    if (this.#eat(/\./y)) return this.#char(this.#flags.includes('s') ? '[^]' : String.raw`[^\n]`)
    if (this.#eat(/\^/y)) return [{ op: 'assert', kind: isByLine ? 'lineStart' : 'start' }]
    if (this.#eat(/\$/y)) return [{ op: 'assert', kind: isByLine ? 'lineEnd' : 'lastLineEnd' }]
    if (this.#eat(/[*+?]/y)) this.#fail('it repeats nothing')
    const [, assertion, number] = this.#eat(/\\(?:([AZzbB])|([1-9]\d?))/y) ?? []
    if (assertion !== undefined) return [{ op: 'assert', kind: ASSERTIONS[assertion]! }]
    if (number !== undefined) return [{ op: 'again', group: Number(number) }]
    return this.#char(this.#namedClass() ?? escaped(this.#oneChar()))
  }

  #namedClass(): string | undefined {
    const [found, letter, sense, property] = this.#eat(/\\(?:([dswDSW])|([pP])\{([\w=]+)\})/y) ?? []
    if (found === undefined) return undefined
    const isScript =
      /^[A-Z][a-z]{2,}$/.test(property ?? '') && !/^(Letter|Mark|Number|Punctuation|Symbol)$/.test(property!)
    return letter === undefined ? `\\${sense}{${isScript ? 'Script=' : ''}${property}}` : CLASSES[letter]
  }

  #oneChar(): string {
    const [, hex] = this.#eat(/\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U000[\da-fA-F]{5})/y) ?? []
    if (hex !== undefined) return String.fromCodePoint(parseInt(hex.slice(1), 16))
    const [, backslash, char] = this.#eat(/(\\?)([^])/uy) ?? this.#fail('it ends too early')
    if (!backslash || !/[a-zA-Z\d]/.test(char!)) return char!
    return CONTROLS[char!] ?? this.#fail(`lexmill does not know the escape \\${char}`)
  }

  /** JavaScript has no class inside a class, so each member becomes one of several choices. */
  #class(): string {
    const isNegated = this.#eat(/\^/y) !== null
    const members: string[] = []
    while (members.length === 0 || !this.#eat(/\]/y)) {
      if (this.#eat(/\[:\w+:\]/y)) this.#fail('lexmill does not know POSIX classes')
      const named = this.#namedClass()
      const first = named === undefined ? escaped(this.#oneChar()) : ''
      members.push(named ?? (this.#eat(/-(?!\])/y) ? `[${first}-${escaped(this.#oneChar())}]` : first))
    }
    return isNegated ? `(?!${members.join('|')})[^]` : `(?:${members.join('|')})`
  }

  #group(): Step[] {
    const [, again] = this.#eat(/\?P=(\w+)\)/y) ?? []
    if (again !== undefined)
      return [{ op: 'again', group: this.names.get(again) ?? this.#fail(`no group is named ${again}`) }]
    const [, flags] = this.#eat(/\?([imsxu]+)\)/y) ?? []
    if (flags !== undefined) this.#flags += flags
    if (flags !== undefined || this.#eat(/\?#[^)]*\)/y)) return []

    const [, kind, name, on, off = ''] = this.#eat(/\?(?:(<?[=!]|>)|P?<(\w+)>|([imsxu]*)(?:-([imsx]+))?:)/y) ?? []
    const isCapturing = kind === undefined && on === undefined
    const group = isCapturing ? (this.names.get(name!) ?? ++this.groups) : 0
    if (name !== undefined) this.names.set(name, group)
    const outer = this.#flags
    this.#flags = Array.from(outer + (on ?? ''))
      .filter((flag) => !off.includes(flag))
      .join('')
    if (++this.#depth > DEEPEST) this.#fail('its groups lie too deep')
    const steps = this.#choices()
    this.#depth--
    this.#flags = outer
    if (!this.#eat(/\)/y)) this.#fail('a ( is not closed')
    if (kind !== undefined) return inner(kind as Inner, steps)
    return isCapturing ? [{ op: 'save', slot: 2 * group }, ...steps, { op: 'save', slot: 2 * group + 1 }] : steps
  }
}

function inner(kind: Inner, steps: Step[]): Step[] {
  return [{ op: 'inner', kind, length: steps.length + 2 }, ...steps, { op: 'match' }]
}
