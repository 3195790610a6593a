// Turns encoding options into native encoders, and keeps them, so that a call passes one handle and no options.

import * as check from '../check.js'
import { invalid } from '../errors.js'
import { type EncoderHandle, native, type SampleSettings, type TokenizerHandle } from '../binding.js'
import { type Call, vet } from '../options/names.js'
import type { EncodeOptions, SampleOptions } from '../types.js'
import type { Plan } from '../encoders.js'

/** For a call that encodes a text more than once, and needs the same random draw each time. */
export function fixedSeed({ seed }: Plan): number {
  return seed ?? Math.floor(Math.random() * 2 ** 52)
}

export const MAX_NBEST = 1024
/** How many plans with a list or a sample in them are kept. */
const KEPT = 64

const THREE_WAYS = (value: boolean | undefined): number => (value === undefined ? 0 : value ? 1 : 2)

function countNames(options: object): number {
  let count = 0
  for (const _ in options) count++
  return count
}

export class Encoders {
  readonly #tokenizer: TokenizerHandle
  readonly #byFlags: (Plan | undefined)[] = []
  readonly #byText = new Map<string, EncoderHandle>()
  /** The last simple options and their plan. A loop passes the same values each time, and then only this is read. */
  #last: (EncodeOptions & { readonly plan: Plan; readonly names: number }) | undefined
  #default: Plan | undefined

  constructor(tokenizer: TokenizerHandle) {
    this.#tokenizer = tokenizer
  }

  /** `call` says which other options there may be. */
  plan(options: EncodeOptions | undefined, call: Call = 'encode'): Plan {
    if (options === undefined) return (this.#default ??= this.#plan({}))
    const last = this.#last
    if (
      last !== undefined &&
      options?.constructor === Object &&
      options.addSpecialTokens === last.addSpecialTokens &&
      options.parseSpecialTokens === last.parseSpecialTokens &&
      options.longestMatch === last.longestMatch &&
      options.continuation === last.continuation &&
      options.reverse === last.reverse &&
      options.bos === last.bos &&
      options.eos === last.eos &&
      options.sample === undefined
    ) {
      // The values are the same as last time, so any further name is none of these.
      if (countNames(options) !== last.names) vet(options, call)
      return last.plan
    }
    return this.#remembered(vet(options, call))
  }

  #remembered(options: EncodeOptions): Plan {
    const { addSpecialTokens, parseSpecialTokens, longestMatch, continuation, reverse, bos, eos, sample } =
      check.object(options)
    const given = { addSpecialTokens, parseSpecialTokens, longestMatch, continuation, reverse, bos, eos, sample }
    const plan = this.#plan(given)
    const names = Object.values(given).filter((value) => value !== undefined).length
    if (sample === undefined && typeof parseSpecialTokens !== 'object') this.#last = { ...given, plan, names }
    return plan
  }

  #plan(given: EncodeOptions): Plan {
    const parse = given.parseSpecialTokens
    const continuation = check.flag(given.continuation, 'continuation') ?? false
    const addSpecialTokens = check.flag(given.addSpecialTokens, 'addSpecialTokens') ?? !continuation
    const longestMatch = check.flag(given.longestMatch, 'longestMatch') ?? false
    // The template is laid out backwards, so that reversing all the ids puts its tokens back.
    const mirrored = given.reverse === 'text'
    const reverse = mirrored || isReversed(given.reverse)
    const bos = check.flag(given.bos, 'bos')
    const eos = check.flag(given.eos, 'eos')
    const listed = typeof parse !== 'boolean' && parse !== undefined
    const allSpecialTokens = parse === true

    const ways = +mirrored * 18 + +continuation * 9 + THREE_WAYS(bos) * 3 + THREE_WAYS(eos)
    const flags = (ways << 4) | (+reverse << 3) | (+longestMatch << 2) | (+allSpecialTokens << 1) | +addSpecialTokens
    const simple = !listed && given.sample === undefined
    const known = this.#byFlags[flags]
    if (simple && known) return known

    if (listed && !Array.isArray(parse)) throw invalid('parseSpecialTokens', 'true, false or a list of tokens', parse)
    const listedSpecialTokens = listed ? check.nonEmptyStrings(parse, 'parseSpecialTokens') : undefined
    const sample = given.sample === undefined ? undefined : sampleSettings(given.sample)
    const settings = {
      addSpecialTokens,
      allSpecialTokens,
      listedSpecialTokens,
      bos,
      eos,
      mirrored,
      longestMatch,
      continuation,
      sample,
    }
    const key = JSON.stringify(settings)
    const encoder = this.#byText.get(key) ?? native.newEncoder(this.#tokenizer, settings)
    if (this.#byText.size >= KEPT) this.#byText.clear()
    this.#byText.set(key, encoder)

    const seed = given.sample?.seed
    if (seed !== undefined && !Number.isSafeInteger(seed)) throw invalid('sample.seed', 'a whole number', seed)
    const plan = { encoder, reverse, seed }
    if (simple) this.#byFlags[flags] = plan
    return plan
  }
}

function isReversed(reverse: unknown): boolean {
  if (reverse === undefined || typeof reverse === 'boolean') return reverse ?? false
  throw invalid('reverse', "true, false or 'text'", reverse)
}

function sampleSettings(sample: SampleOptions): SampleSettings {
  const { dropout, alpha, nbest } = check.object(vet(sample, 'sample'), 'sample')
  return {
    dropout: dropout === undefined ? undefined : check.number(dropout, 'sample.dropout', 0, 1),
    alpha: alpha === undefined ? undefined : check.number(alpha, 'sample.alpha', 0, 1e6),
    nbest: nbest === undefined || nbest === -1 ? undefined : check.integer(nbest, 'sample.nbest', 1, MAX_NBEST),
  }
}
