// Several tokenizers on one corpus.

import * as check from '../../core/check.js'
import { readCorpus } from './index.js'
import type { Comparison, CorpusOptions, Paths } from '../../core/corpus-types.js'
import { TokenizerError } from '../../core/errors.js'
import { checkTokenizer, type Tokenizer } from '../../core/tokenizer.js'
import type { Abortable } from '../../core/types.js'

function wordsIn(text: string): number {
  let count = 0
  for (const word = /\S+/g; word.test(text);) count++
  return count
}

export async function compare(
  tokenizers: readonly Tokenizer[],
  paths: Paths,
  options: (CorpusOptions & Abortable) | undefined,
): Promise<Comparison[]> {
  const tallies = Array.from(check.array(tokenizers, 'tokenizers'), (tokenizer, at) => {
    checkTokenizer(tokenizer, `tokenizers[${at}]`)
    return { tokenizer, uses: new Float64Array(tokenizer.vocabSize) }
  })
  let [bytes, words] = [0, 0]
  for await (const texts of readCorpus(paths, options)) {
    const counting = tallies.map(async ({ tokenizer, uses }) => {
      const { ids } = await tokenizer.encodeBatchFlat(texts, { addSpecialTokens: false, signal: options?.signal })
      for (let at = 0; at < ids.length; at++) uses[ids[at]!]!++
    })
    for (const text of texts) [bytes, words] = [bytes + Buffer.byteLength(text), words + wordsIn(text)]
    await Promise.all(counting)
  }
  if (words === 0) throw new TokenizerError('ERR_INVALID_CORPUS', 'the corpus is empty: give files that have text')
  return tallies.map(({ tokenizer: { vocabSize, unkId }, uses }) => {
    const tokens = uses.reduce((sum, count) => sum + count, 0)
    return {
      vocabSize,
      tokens,
      bytesPerToken: bytes / tokens,
      tokensPerWord: tokens / words,
      unknownTokens: uses[unkId ?? -1] ?? 0,
      vocabularyUsed: uses.reduce((sum, count) => sum + Math.sign(count), 0) / vocabSize,
    }
  })
}
