// What the npm packages' tables hold besides their ranks. This needs no engine and no vocabulary.

/** The shape of js-tiktoken's `ranks/*` modules and of tiktoken's `encoders/*.json`. */
export interface TiktokenBPE {
  pat_str: string
  special_tokens: Record<string, number>
  bpe_ranks: string
}

/** js-tiktoken's spelling, which JavaScript can compile, and tiktoken's. */
const CONTRACTIONS = [
  "('s|'S|'t|'T|'re|'rE|'Re|'RE|'ve|'vE|'Ve|'VE|'m|'M|'ll|'lL|'Ll|'LL|'d|'D)",
  "(?i:'s|'t|'re|'ve|'m|'ll|'d)",
]

/** The small engine knows only tiktoken's spelling. The two differ in one thing: its `'s` also takes a long s, U+017F. */
export const respelled = (pattern: string): string => pattern.replaceAll(CONTRACTIONS[0]!, CONTRACTIONS[1]!)

const LEAD = String.raw`[^\r\n\p{L}\p{N}]?`
const UPPER = String.raw`[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]`
const LOWER = String.raw`[\p{Ll}\p{Lm}\p{Lo}\p{M}]`
const ending = (slash: string): string =>
  String.raw`\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n${slash}]*|\s*[\r\n]+|\s+(?!\S)|\s+`
const GPT2 = [String.raw`'s|'t|'re|'ve|'m|'ll|'d| ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+(?!\S)|\s+`]
const CL100K = CONTRACTIONS.map((one) => String.raw`${one}|${LEAD}\p{L}+|${ending('')}`)
const O200K = CONTRACTIONS.map(
  (one) => `${LEAD}${UPPER}*${LOWER}+${one}?|${LEAD}${UPPER}+${LOWER}*${one}?|${ending('/')}`,
)

const R50K_SHA256 = '79bfa2b34bc64d5ab2407f1b21067e2e203e3de840c55328f71af542a54eadb6'
const P50K_SHA256 = 'e23ec98d5839a941c3f9b4542d16aa752a5c369ca073d6da3193cfa409290c7c'

const END_OF_TEXT = '<|endoftext|>'
const GPT2_SPECIAL = { [END_OF_TEXT]: 50_256 }
const filling = (first: number): Record<string, number> => ({
  '<|fim_prefix|>': first,
  '<|fim_middle|>': first + 1,
  '<|fim_suffix|>': first + 2,
})

interface Facts {
  /** The name of OpenAI's rank file. */
  file: string
  /** As the npm packages spell it, js-tiktoken first. */
  patterns: string[]
  specialTokens: Record<string, number>
  /** Of their `bpe_ranks`. */
  sha256: string
}

const R50K = { file: 'r50k_base', patterns: GPT2, specialTokens: GPT2_SPECIAL, sha256: R50K_SHA256 }
const P50K = { ...R50K, file: 'p50k_base', sha256: P50K_SHA256 }

export type TableName = 'gpt2' | 'r50k_base' | 'p50k_base' | 'p50k_edit' | 'cl100k_base' | 'o200k_base'

export const TABLES: Record<TableName, Facts> = {
  gpt2: R50K,
  r50k_base: R50K,
  p50k_base: P50K,
  p50k_edit: { ...P50K, specialTokens: { ...GPT2_SPECIAL, ...filling(50_281) } },
  cl100k_base: {
    file: 'cl100k_base',
    patterns: CL100K,
    specialTokens: { [END_OF_TEXT]: 100_257, ...filling(100_258), '<|endofprompt|>': 100_276 },
    sha256: '3d687fd92cd8fa61f6e26453365e1678e1c35674dd3fcb3d686235c46d16e118',
  },
  o200k_base: {
    file: 'o200k_base',
    patterns: O200K,
    specialTokens: { [END_OF_TEXT]: 199_999, '<|endofprompt|>': 200_018 },
    sha256: '46095c39ad133184da5315ac91dd491f39901e6d89a05f58f24717fd7cbf0523',
  },
}

export const TABLE_NAMES = Object.keys(TABLES) as TableName[]

export const OPENAI_FILES = 'https://openaipublic.blob.core.windows.net/'

export const ranksUrl = (name: TableName): string => `${OPENAI_FILES}encodings/${TABLES[name].file}.tiktoken`
