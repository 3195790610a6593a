// Two of lexmill's tokenizers in one process, taking turns on slices of the documents, so that a drift of the machine
// meets both alike.

import type { Tokenizer } from '../../dist/index.js'
import { median, timed } from '../figures'
import { BUILD } from '../workspace'

export const PLAIN = { addSpecialTokens: false }

let opened = 0

/** Built-ins that were loaded alike share their cache. With a cap that no other has, this one's starts empty. */
export function freshO200k(): Tokenizer {
  const lexmill = require(BUILD) as typeof import('../../dist/index.js')
  return lexmill.Tokenizer.fromPretrained('o200k_base', { cacheBytes: 2 ** 25 - ++opened })
}

/** The first one's speed, and its ratio to the second on fresh and on repeated text. */
export function speedsInTurns(opens: (() => Tokenizer)[], texts: string[], runs: number): string[] {
  const passes = Array.from({ length: runs }, () => {
    const tokenizers = opens.map((open) => open())
    for (const tokenizer of tokenizers) tokenizer.encode('The tables are built by now, 潮.')
    const pass = (): [number, number] => {
      const times: [number, number] = [0, 0]
      for (let from = 0; from < texts.length; from += 100) {
        const slice = texts.slice(from, from + 100)
        for (const at of from % 200 ? [0, 1] : [1, 0]) {
          times[at]! += timed(() => slice.forEach((text) => tokenizers[at]!.encode(text, PLAIN)))
        }
      }
      return times
    }
    return [pass(), pass()]
  })
  const speed = Buffer.byteLength(texts.join('')) / 1000 / median(passes.map((both) => both[0]![0]))
  const ratio = (pass: number): number => median(passes.map((both) => both[pass]![1] / both[pass]![0]))
  return [speed.toFixed(0), `${ratio(0).toFixed(2)}×`, `${ratio(1).toFixed(2)}×`]
}
