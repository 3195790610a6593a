// Cuts a vocabulary down to what a corpus uses.

import { native } from '../../core/binding.js'
import * as check from '../../core/check.js'
import type { Paths, PruneOptions } from '../../core/corpus-types.js'
import { inheriting } from '../../core/load/index.js'
import { checkTokenizer, type Tokenizer, tokenizerOf } from '../../core/tokenizer.js'
import type { Pruned } from '../../core/train-types.js'
import { addCorpus, emptyCorpus, Usage } from './usage.js'

export async function prune(tokenizer: Tokenizer, paths: Paths, options: PruneOptions | undefined): Promise<Pruned> {
  const handle = checkTokenizer(tokenizer, 'tokenizer')
  const { minCount = 1 } = check.object(options)
  check.integer(minCount, 'minCount', 1)
  const usage = new Usage(tokenizer)
  await addCorpus([usage], paths, options)
  if (usage.tokens === 0) throw emptyCorpus()

  const keep = [...usage.counts.keys()].filter((id) => usage.counts[id]! >= minCount)
  const withGaps = tokenizerOf(inheriting(handle, native.edit(handle, JSON.stringify({ keep }))))
  return {
    tokenizer: withGaps.edit({ renumber: true }),
    oldIds: Uint32Array.from(withGaps.listTokens(), ({ id }) => id),
  }
}
