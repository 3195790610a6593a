// Model names resolve as in tiktoken 0.14.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { failure } from '../support/compare.ts'
import { specialTokensOf, tiktoken } from '../support/reference.ts'

// The answers of tiktoken's encoding_name_for_model: all its exact names, and a name for each of its prefixes.
// Only ft:gpt-4.1 departs from them: it has its base model's vocabulary.
const MODELS = {
  o200k_base: `o1 o3 o4-mini gpt-5 gpt-4.1 gpt-4o o1-2025 o3-2025 o4-mini-2025 gpt-5.1-mini gpt-4.5-2025
    gpt-4.1-2025 chatgpt-4o-2025 gpt-4o-2025 ft:gpt-4o:org:id gpt-4o-mini ft:gpt-4o-mini:org ft:gpt-4.1:org`,
  cl100k_base: `gpt-4 gpt-3.5-turbo gpt-3.5 gpt-35-turbo davinci-002 babbage-002 text-embedding-ada-002
    text-embedding-3-small text-embedding-3-large gpt-4-2025 gpt-3.5-turbo-2025 gpt-35-turbo-2025
    ft:gpt-4:org:id ft:gpt-3.5-turbo:org:id ft:davinci-002:org:id ft:babbage-002:org:id gpt-4-32k`,
  p50k_base: `text-davinci-003 text-davinci-002 code-davinci-002 code-davinci-001 code-cushman-002
    code-cushman-001 davinci-codex cushman-codex`,
  r50k_base: `text-davinci-001 text-curie-001 text-babbage-001 text-ada-001 davinci curie babbage ada
    text-similarity-davinci-001 text-similarity-curie-001 text-similarity-babbage-001
    text-similarity-ada-001 text-search-davinci-doc-001 text-search-curie-doc-001
    text-search-babbage-doc-001 text-search-ada-doc-001 code-search-babbage-code-001
    code-search-ada-code-001`,
  p50k_edit: `text-davinci-edit-001 code-davinci-edit-001`,
  gpt2: `gpt2 gpt-2`,
  o200k_harmony: `gpt-oss-2025 gpt-oss-120b`,
}

for (const [vocabulary, models] of Object.entries(MODELS)) {
  test(`the models of ${vocabulary}`, (t) => {
    const text = 'Hello,        wonderful world 12345'
    const expected = [tiktoken(vocabulary).encode_ordinary(text), Object.keys(specialTokensOf(vocabulary)).length]
    for (const model of models.split(/\s+/)) {
      const tokenizer = Tokenizer.fromPretrained(model)
      t.deepEqual([tokenizer.encode(text), tokenizer.specialTokens.size], expected, model)
    }
  })
}

test('a name that tiktoken does not know is refused, with the names that would do', (t) => {
  for (const name of [
    'gpt-4.5',
    'gpt-oss',
    'o4',
    'o2',
    'GPT-4o',
    'gpt-4o ',
    'gpt-4omni',
    'ft:gpt-3',
    '',
    'constructor',
  ]) {
    t.throws(() => Tokenizer.fromPretrained(name), failure('ERR_UNKNOWN_MODEL', /o200k_base/), name)
  }
})
