// Checks that every way to encode gives what `encode` gives. It suits any kind of model.

import { asAsync, difference, shown, streamedIds } from './compare.ts'
import { cutAnywhere, seeded, trickyText, trickyTexts } from './text.ts'

/** Short texts, and one of `largeLength` units for threads to share, with special tokens whole and cut off. */
export function agreementTexts(tokenizer, { seed = 1, count = 40, largeLength = 250_000, extra = [] } = {}) {
  const special = [...tokenizer.specialTokens.keys()].slice(0, 4)
  const fragments = [...extra, ...special.flatMap((token) => [token, token.slice(0, -1).toWellFormed()])]
  const short = ['', ' ', 'ok\ud83e', '\udd8a\ud83e🦊', ...trickyTexts(seed, count, 400, fragments)]
  return largeLength > 0 ? [...short, trickyText(seeded(seed), largeLength, fragments), 'the end'] : short
}

/** Ways to cut a text for a stream, by name. */
function cuts(random, text) {
  const bytes = Buffer.from(text)
  const [small, large] = text.length < 2000 ? [3, 100] : [text.length >> 6, text.length]
  const ways = { whole: [text], 'small bytes': cutAnywhere(random, bytes, small) }
  ways['large bytes'] = cutAnywhere(random, bytes, large)
  if (typeof text !== 'string') return ways
  ways['small strings'] = cutAnywhere(random, text, small)
  ways['strings and bytes'] = cutAnywhere(random, text, 4 * small).flatMap((part) =>
    part.isWellFormed() && random.below(2) ? cutAnywhere(random, Buffer.from(part), 4 * small) : [part],
  )
  return ways
}

/** The first few ways in which a method departs from `encode` on these strings or bytes. It should be empty. */
export async function disagreements(tokenizer, options = {}, texts = agreementTexts(tokenizer)) {
  const [found, random] = [[], seeded(texts.length)]
  const [batch, flat, counts] = await Promise.all([
    tokenizer.encodeBatch(texts, options),
    tokenizer.encodeBatchFlat(texts, options),
    tokenizer.countBatch(texts, options),
  ])
  const batchSync = tokenizer.encodeBatchSync(texts, options)
  const sizes = [batch.length, batchSync.length, counts.length, flat.offsets.length - 1]
  if (sizes.some((size) => size !== texts.length)) return [`${texts.length} texts gave ${sizes} results`]
  if (flat.offsets[0] !== 0 || flat.offsets.at(-1) !== flat.ids.length) found.push('encodeBatchFlat has stray ids')

  for (const [at, text] of texts.entries()) {
    const ids = tokenizer.encode(text, options)
    const check = (method, actual, expected = ids) => {
      const fault = difference(actual, expected)
      if (fault) found.push(`${method} of text ${at}, ${shown(text)}: ${fault}`)
    }
    const out = new Uint32Array(ids.length)
    check('encodeToArray', tokenizer.encodeToArray(text, options))
    check('encodeInto', out.subarray(0, tokenizer.encodeInto(text, out, options)))
    check('encode, as bytes,', tokenizer.encode(Buffer.from(text), options))
    check('encodeAsync', await tokenizer.encodeAsync(text, options))
    check('encodeBatch', batch[at])
    check('encodeBatchSync', batchSync[at])
    check('encodeBatchFlat', flat.ids.subarray(flat.offsets[at], flat.offsets[at + 1]))
    check('count and countBatch', [tokenizer.count(text, options), counts[at]], [ids.length, ids.length])
    for (const most of [0, ids.length >> 4, Math.max(ids.length - 1, 0), ids.length, ids.length + 1]) {
      check(`fits in ${most}`, [tokenizer.fits(text, most, options)], [ids.length <= most])
    }
    // A stream cannot be reversed.
    for (const [name, parts] of options.reverse ? [] : Object.entries(cuts(random, text))) {
      check(`encodeStream (${name})`, await streamedIds(tokenizer.encodeStream(parts, options)))
      check(`encodeStream (${name}, async)`, await streamedIds(tokenizer.encodeStream(asAsync(parts), options)))
    }
    if (found.length >= 5) break
  }
  return found.slice(0, 5)
}
