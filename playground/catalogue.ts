// The built-in models, by the names that people know.

import { MODEL_NAMES, vocabularyOfModel } from '../lib/core/load/model-names.js'
import type { Model } from './protocol.js'

export interface Entry extends Model {
  group: string
  /** What stands beside the name. It is searched too. */
  detail: string
  /** The other names that mean it, in the spelling of `keyOf`. */
  aliases?: RegExp
  /** What to know about files that were opened. */
  notes?: string[]
}

const BEST_KNOWN = 'gpt-5 gpt-4.1 gpt-4o gpt-4o-mini o4-mini o3 gpt-4 gpt-3.5-turbo'
/** lexmill knows these by the start of their names, and so does not list them. */
const VARIANTS = 'gpt-5-mini gpt-5-nano gpt-4.1-mini gpt-4.1-nano o3-mini o1-mini gpt-4-turbo'
const EMBEDDINGS = 'text-embedding-3-small text-embedding-3-large text-embedding-ada-002'
const VOCABULARIES = 'o200k_base o200k_harmony cl100k_base p50k_base p50k_edit r50k_base'

const ofOpenAi = (name: string, group = 'OpenAI'): Entry => ({
  name,
  source: name,
  group,
  detail: vocabularyOfModel(name) ?? '',
})

const FEATURED: Entry[] = [
  ...BEST_KNOWN.split(' ').map((name) => ofOpenAi(name)),
  { name: 'gpt-oss', source: 'o200k_harmony', group: 'Open models', detail: '20b and 120b', aliases: /gptoss/ },
  { name: 'Llama 3', source: 'llama3', group: 'Open models', detail: 'with 3.1’s chat format', aliases: /llama3/ },
  { name: 'DeepSeek-V3', source: 'deepseek_v3', group: 'Open models', detail: '', aliases: /deepseekv3/ },
  { name: 'GPT-2', source: 'gpt2', group: 'Open models', detail: '' },
  ...EMBEDDINGS.split(' ').map((name) => ofOpenAi(name, 'OpenAI’s embeddings')),
  ...VOCABULARIES.split(' ').map((name) => ({ name, source: name, group: 'Vocabularies', detail: '' })),
]

/** 'GPT 4o', 'gpt4o' and 'gpt-4o' are one name. */
const keyOf = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '')

export const BUILT_IN: readonly Entry[] = [
  ...FEATURED,
  ...[...VARIANTS.split(' '), ...MODEL_NAMES.keys()]
    .filter((name) => !FEATURED.some((entry) => keyOf(entry.name) === keyOf(name)))
    .map((name) => ofOpenAi(name, 'OpenAI’s other models')),
]

/** The model that a name means, which may be a dated version or a fine-tune that no list has. */
export function entryNamed(given: string): Entry | undefined {
  const name = given
    .trim()
    .toLowerCase()
    .replace(/^openai\//, '')
  const key = keyOf(name)
  const listed = BUILT_IN.find((entry) => keyOf(entry.name) === key || entry.aliases?.test(key))
  return listed ?? (vocabularyOfModel(name) === undefined ? undefined : ofOpenAi(name))
}

/** The best comes first: one of that very name, and then those that have it in theirs. */
export function search(own: readonly Entry[], query: string): Entry[] {
  const key = keyOf(query)
  const all = [...own, ...BUILT_IN]
  if (key === '') return all
  const exact = all.filter(({ name }) => keyOf(name) === key)
  const byName = all.filter(({ name }) => keyOf(name).includes(key))
  const byDetail = all.filter(({ group, detail }) => keyOf(`${group} ${detail}`).includes(key))
  const found = [...new Set([...exact, ...byName, ...byDetail])]
  return found.length > 0 ? found : [entryNamed(query) ?? []].flat()
}
