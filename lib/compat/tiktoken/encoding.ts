// The `Tiktoken` class. Both npm packages have one of this name, with different results, so an instance
// answers in the manner of the package whose function or constructor made it.

import { host } from '../../core/binding.js'
import * as check from '../../core/check.js'
import { decodePlan, idArray } from '../../core/decode/index.js'
import { invalid, shown, TokenizerError } from '../../core/errors.js'
import type { Tokenizer } from '../../core/tokenizer.js'
import type { EncodeOptions, Ids, Text } from '../../core/types.js'
import { wholeText } from '../bytes.js'
import { tokenizerNamed } from '../engine.js'
import type { TiktokenBPE } from './facts.js'
import { loadRanks } from './tables.js'
import { keyOf, type SpecialChoice, SpecialRule } from './special.js'
import { SortedTokens } from './unstable.js'

type Encoded<Ranks> = Ranks extends string ? Uint32Array : number[]
type Decoded<Ranks> = Ranks extends string ? Uint8Array : string
/** What to do with bytes that are not UTF-8. */
type Errors = 'replace' | 'strict'

/** js-tiktoken's kind: `encode` gives `number[]` and `decode` a string. */
export type JsTiktoken = Tiktoken<TiktokenBPE>

/** Asks the constructor for a built-in vocabulary. `plain` asks for js-tiktoken's kind. */
export class BuiltIn {
  constructor(
    readonly name: string,
    readonly plain: boolean,
  ) {}
}

function strictText(bytes: Uint8Array): string {
  const text = wholeText(bytes)
  if (text !== undefined) return text
  throw new TokenizerError('ERR_INVALID_ARGUMENT', 'these tokens are not whole UTF-8: use decode_bytes')
}

export class Tiktoken<Ranks extends string | TiktokenBPE = string> {
  readonly #engine: Tokenizer
  readonly #plain: boolean
  readonly #rules = new Map<string, SpecialRule>()
  #sorted: SortedTokens | undefined
  readonly name: string | undefined

  /** tiktoken's `(ranks, specialTokens, pattern)`, or js-tiktoken's `({ bpe_ranks, … }, moreSpecialTokens?)`. */
  constructor(ranks: Ranks | BuiltIn, special_tokens?: Record<string, number>, pat_str?: string) {
    const source: string | TiktokenBPE | BuiltIn = ranks
    const given = check.object(special_tokens, 'special_tokens') as Record<string, number>
    if (source instanceof BuiltIn) {
      const engine = tokenizerNamed(source.name)
      this.#engine = Object.keys(given).length > 0 ? engine.withSpecialTokens(given) : engine
      this.#plain = source.plain
      this.name = source.name
    } else if (typeof source === 'string') {
      this.#engine = loadRanks({ bpe_ranks: source, pat_str }, given)
      this.#plain = false
    } else {
      this.#engine = loadRanks(check.object(source, 'ranks'), given)
      this.#plain = true
    }
  }

  /** Does nothing: the garbage collector frees a tokenizer. */
  free(): void {}

  /** Rules are kept, because o200k_harmony has a thousand special tokens to make a pattern of. */
  #rule(allowed: SpecialChoice | undefined, disallowed: SpecialChoice | undefined): SpecialRule {
    const key =
      allowed === undefined && disallowed === undefined
        ? ''
        : JSON.stringify([keyOf(allowed, 'allowed_special'), keyOf(disallowed, 'disallowed_special')])
    let rule = this.#rules.get(key)
    if (rule === undefined) {
      if (this.#rules.size === 32) this.#rules.clear()
      this.#rules.set(key, (rule = new SpecialRule(this.#engine.specialTokens, allowed, disallowed)))
    }
    return rule
  }

  #encode(text: string, options?: EncodeOptions): Encoded<Ranks> {
    const ids = this.#plain ? this.#engine.encodeToArray(text, options) : this.#engine.encode(text, options)
    return ids as Encoded<Ranks>
  }

  #encoded(ids: Uint32Array): Encoded<Ranks> {
    if (!this.#plain) return ids as Encoded<Ranks>
    const list: number[] = []
    for (let at = 0; at < ids.length; at++) list.push(ids[at]!)
    return list as Encoded<Ranks>
  }

  /** Throws if the text holds a special token, unless it is allowed or is left out of `disallowed_special`. */
  encode(text: string, allowed_special?: SpecialChoice, disallowed_special?: SpecialChoice): Encoded<Ranks> {
    const rule = this.#rule(allowed_special, disallowed_special)
    return this.#encode(rule.admit(text), rule.options)
  }

  encode_ordinary(text: string): Encoded<Ranks> {
    return this.#encode(check.string(text, 'text'))
  }

  /** On the worker pool, while the calling thread waits. */
  encode_batch(
    texts: readonly string[],
    allowed_special?: SpecialChoice,
    disallowed_special?: SpecialChoice,
  ): Encoded<Ranks>[] {
    const rule = this.#rule(allowed_special, disallowed_special)
    const admitted = check.array(texts, 'texts').map((text) => rule.admit(text))
    return this.#engine.encodeBatchSync(admitted, rule.options).map((ids) => this.#encoded(ids))
  }

  encode_ordinary_batch(texts: readonly string[]): Encoded<Ranks>[] {
    return this.encode_batch(texts, [], [])
  }

  /** The ids that no further text can change, and the ways in which the rest could begin. */
  encode_with_unstable(
    text: string,
    allowed_special?: SpecialChoice,
    disallowed_special?: SpecialChoice,
  ): [stable: number[], completions: number[][]] {
    const rule = this.#rule(allowed_special, disallowed_special)
    return this.#sortedTokens.encodeWithUnstable(rule.admit(text), rule.options)
  }

  encode_single_token(token: Text): number {
    const given = check.text(token, 'token')
    const bytes = typeof given === 'string' ? host.bytesOf(given) : given
    const id = this.#engine.tokenToId(bytes)
    if (id === undefined)
      throw new TokenizerError('ERR_UNKNOWN_TOKEN_ID', `${shown(host.textOf(bytes))} is not one token`)
    return id
  }

  /** Bytes, as in tiktoken; or a string with unknown ids left out, as in js-tiktoken. */
  decode(tokens: Ids): Decoded<Ranks> {
    if (!this.#plain) return this.decode_bytes(tokens) as Decoded<Ranks>
    // js-tiktoken's TextDecoder drops a leading byte order mark.
    const text = this.#engine.decode(tokens, { unknownIds: 'skip' })
    return (text.startsWith('\ufeff') ? text.slice(1) : text) as Decoded<Ranks>
  }

  decode_bytes(tokens: Ids): Uint8Array {
    return this.#engine.decodeBytes(tokens)
  }

  decode_batch(batch: readonly Ids[], errors: Errors = 'replace'): string[] {
    if (errors !== 'replace' && errors !== 'strict') throw invalid('errors', "'replace' or 'strict'", errors)
    const decode = (ids: Ids): string =>
      errors === 'strict' ? strictText(this.decode_bytes(ids)) : this.#engine.decode(ids)
    return check.array(batch, 'batch').map(decode)
  }

  decode_bytes_batch(batch: readonly Ids[]): Uint8Array[] {
    return check.array(batch, 'batch').map((ids) => this.decode_bytes(ids))
  }

  decode_single_token_bytes(token: number): Uint8Array {
    return this.decode_bytes([token])
  }

  decode_tokens_bytes(tokens: ArrayLike<number>): Uint8Array[] {
    return Array.from(idArray(tokens, decodePlan(undefined), 'tokens'), (token) =>
      this.decode_single_token_bytes(token),
    )
  }

  /** The text, and for each token the string index of the character that holds its first byte. */
  decode_with_offsets(tokens: Ids): [text: string, offsets: number[]] {
    const text = strictText(this.decode_bytes(tokens))
    return [text, this.#engine.decodeDetailed(tokens).offsets.map(([start]) => start)]
  }

  get #sortedTokens(): SortedTokens {
    return (this.#sorted ??= new SortedTokens(this.#engine))
  }

  /** The bytes of every ordinary token, sorted. */
  token_byte_values(): number[][] {
    return this.#sortedTokens.tokens.map((token) => Array.from(token, (byte) => byte.charCodeAt(0)))
  }

  get n_vocab(): number {
    return this.#engine.vocabSize
  }

  get max_token_value(): number {
    return this.#engine.vocabSize - 1
  }

  get eot_token(): number | undefined {
    return this.#engine.specialTokens.get('<|endoftext|>')
  }

  get special_tokens_set(): Set<string> {
    return new Set(this.#engine.specialTokens.keys())
  }

  is_special_token(token: number): boolean {
    return this.#engine.idToKind(token) === 'special'
  }
}
