// Which vocabulary each of OpenAI's models uses, as tiktoken 0.14 resolves it.

const EXACT = {
  o200k_base: `o1 o3 o4-mini gpt-5 gpt-4.1 gpt-4o`,
  cl100k_base: `gpt-4 gpt-3.5-turbo gpt-3.5 gpt-35-turbo davinci-002 babbage-002 text-embedding-ada-002
    text-embedding-3-small text-embedding-3-large`,
  p50k_base: `text-davinci-003 text-davinci-002 code-davinci-002 code-davinci-001 code-cushman-002
    code-cushman-001 davinci-codex cushman-codex`,
  r50k_base: `text-davinci-001 text-curie-001 text-babbage-001 text-ada-001 davinci curie babbage ada
    text-similarity-davinci-001 text-similarity-curie-001 text-similarity-babbage-001
    text-similarity-ada-001 text-search-davinci-doc-001 text-search-curie-doc-001
    text-search-babbage-doc-001 text-search-ada-doc-001 code-search-babbage-code-001
    code-search-ada-code-001`,
  p50k_edit: `text-davinci-edit-001 code-davinci-edit-001`,
  gpt2: `gpt-2`,
}

/** Dated versions and fine-tunes. */
const PREFIXES = {
  o200k_base: 'o1- o3- o4-mini- gpt-5 gpt-4.5- gpt-4.1- chatgpt-4o- gpt-4o- ft:gpt-4o',
  cl100k_base: 'gpt-4- gpt-3.5-turbo- gpt-35-turbo- ft:gpt-4 ft:gpt-3.5-turbo ft:davinci-002 ft:babbage-002',
  o200k_harmony: 'gpt-oss-',
}

function byName(table: Record<string, string>): [name: string, vocabulary: string][] {
  return Object.entries(table).flatMap(([vocabulary, names]) =>
    names.split(/\s+/).map((name): [string, string] => [name, vocabulary]),
  )
}

export const MODEL_NAMES: ReadonlyMap<string, string> = new Map(byName(EXACT))

// The longest first, so that 'ft:gpt-4o' wins over 'ft:gpt-4'.
const prefixes = byName(PREFIXES).sort(([a], [b]) => b.length - a.length)

/** The hosted models whose makers publish no tokenizer, and the call that counts for each. */
const UNPUBLISHED: [name: RegExp, maker: string, counter: string][] = [
  [/(^|[/.])claude\b/i, 'Anthropic', 'client.messages.countTokens'],
  [/(^|[/.])gemini\b/i, 'Google', 'ai.models.countTokens'],
]

/** Why there is no vocabulary for a model, if it is one of those. */
export function whyUnpublished(model: string): string | undefined {
  const [, maker, counter] = UNPUBLISHED.find(([name]) => name.test(model)) ?? []
  if (maker === undefined) return undefined
  return `${maker} does not publish its tokenizer. For the count, call ${counter} of its SDK. For a rough figure with no network, use 'o200k_base', and leave a wide margin`
}

export function vocabularyOfModel(model: string): string | undefined {
  // A fine-tune has its base model's vocabulary. tiktoken takes any 'ft:gpt-4' but 'ft:gpt-4o' for cl100k_base.
  const base = model.startsWith('ft:') ? vocabularyOfModel(model.split(':')[1]!) : undefined
  return base ?? MODEL_NAMES.get(model) ?? prefixes.find(([prefix]) => model.startsWith(prefix))?.[1]
}
