// How often each id of some tokenizers occurs in a corpus.

import type { CorpusOptions, Paths } from '../../core/corpus-types.js'
import { TokenizerError } from '../../core/errors.js'
import type { Tokenizer } from '../../core/tokenizer.js'
import type { Abortable } from '../../core/types.js'
import { readCorpus } from './index.js'

export class Usage {
  /** By id. */
  readonly counts: Float64Array
  tokens = 0

  constructor(readonly tokenizer: Tokenizer) {
    this.counts = new Float64Array(tokenizer.vocabSize)
  }

  get unknownTokens(): number {
    return this.counts[this.tokenizer.unkId ?? -1] ?? 0
  }

  async add(texts: string[], signal: AbortSignal | undefined): Promise<void> {
    const { ids } = await this.tokenizer.encodeBatchFlat(texts, { addSpecialTokens: false, signal })
    for (let at = 0; at < ids.length; at++) this.counts[ids[at]!]!++
    this.tokens += ids.length
  }
}

/** Adds a corpus to each. `meanwhile` sees each text while the threads encode it. */
export async function addCorpus(
  usages: readonly Usage[],
  paths: Paths,
  options: (CorpusOptions & Abortable) | undefined,
  meanwhile?: (text: string) => void,
): Promise<void> {
  for await (const texts of readCorpus(paths, options)) {
    const counting = usages.map((usage) => usage.add(texts, options?.signal))
    for (const text of texts) meanwhile?.(text)
    await Promise.all(counting)
  }
}

export const emptyCorpus = (): TokenizerError =>
  new TokenizerError('ERR_INVALID_CORPUS', 'the corpus is empty: give files that have text')
