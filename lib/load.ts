// From names to native tokenizers.

import { newSpecialTokens } from './added-tokens.js'
import * as check from './check.js'
import { shown, TokenizerError } from './errors.js'
import { vocabularyOfModel } from './model-names.js'
import { native, type TokenizerHandle } from './native.js'
import type { LoadOptions } from './types.js'

const builtInNames = native.builtInNames()

export function loadNamed(name: string, options: LoadOptions | undefined): TokenizerHandle {
  const vocabulary = builtInNames.includes(check.string(name, 'name')) ? name : vocabularyOfModel(name)
  if (vocabulary === undefined) {
    const message =
      `${shown(name)} is not a known name. The built-in vocabularies are ${builtInNames.join(', ')}, and OpenAI's ` +
      "model names such as 'gpt-4o' work too. For a file, use Tokenizer.fromFile"
    throw new TokenizerError('ERR_UNKNOWN_MODEL', message)
  }
  const { cacheBytes, specialTokens } = check.object(options)
  const handle = native.builtIn(vocabulary, cacheBytes === undefined ? undefined : check.integer(cacheBytes, 'cacheBytes', 0))
  return specialTokens === undefined ? handle : native.withTokens(handle, newSpecialTokens(specialTokens))
}
