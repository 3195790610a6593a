// The typed parts of `Tokenizer.fromDefinition`. Their shape is tokenizer.json's, so a parsed file is a definition.

/** `Regex` is in Oniguruma's dialect, as in tokenizer.json. `TiktokenRegex` is our own addition. */
export type Pattern = { String: string } | { Regex: string } | { TiktokenRegex: string }

export type SplitBehavior = 'Removed' | 'Isolated' | 'MergedWithPrevious' | 'MergedWithNext' | 'Contiguous'

interface ByteLevel {
  type: 'ByteLevel'
  /** Each of these is true by default. */
  add_prefix_space?: boolean
  trim_offsets?: boolean
  use_regex?: boolean
}

interface Metaspace {
  type: 'Metaspace'
  /** Default '▁'. */
  replacement?: string
  /** Default 'always'. */
  prepend_scheme?: 'always' | 'first' | 'never'
  /** Default true. */
  split?: boolean
}

interface Replace {
  type: 'Replace'
  pattern: Pattern
  content: string
}

export type Normalizer =
  | { type: 'Sequence'; normalizers: readonly Normalizer[] }
  | { type: 'NFC' | 'NFD' | 'NFKC' | 'NFKD' | 'Lowercase' | 'StripAccents' | 'Nmt' | 'ByteLevel' }
  | {
      type: 'BertNormalizer'
      clean_text: boolean
      handle_chinese_chars: boolean
      strip_accents?: boolean | null
      lowercase: boolean
    }
  | { type: 'Strip'; strip_left: boolean; strip_right: boolean }
  | { type: 'Precompiled'; precompiled_charsmap: string }
  | { type: 'Prepend'; prepend: string }
  | Replace

export type PreTokenizer =
  | { type: 'Sequence'; pretokenizers: readonly PreTokenizer[] }
  | { type: 'BertPreTokenizer' | 'Whitespace' | 'WhitespaceSplit' | 'UnicodeScripts' }
  | { type: 'CharDelimiterSplit'; delimiter: string }
  | { type: 'Digits'; individual_digits: boolean }
  | { type: 'FixedLength'; length?: number }
  | { type: 'Punctuation'; behavior?: SplitBehavior }
  | { type: 'Split'; pattern: Pattern; behavior: SplitBehavior; invert?: boolean }
  | ByteLevel
  | Metaspace

export type Model =
  | {
      type: 'BPE'
      vocab: Record<string, number>
      merges: readonly (string | readonly [string, string])[]
      dropout?: number | null
      unk_token?: string | null
      continuing_subword_prefix?: string | null
      end_of_word_suffix?: string | null
      fuse_unk?: boolean
      byte_fallback?: boolean
      ignore_merges?: boolean
    }
  | {
      type: 'Unigram'
      vocab: readonly (readonly [token: string, score: number])[]
      unk_id?: number | null
      byte_fallback?: boolean
    }
  | {
      type: 'WordPiece'
      vocab: Record<string, number>
      unk_token: string
      continuing_subword_prefix?: string
      max_input_chars_per_word?: number
    }
  | { type: 'WordLevel'; vocab: Record<string, number>; unk_token: string }

export type TemplateSlot =
  { Sequence: { id: 'A' | 'B'; type_id: number } } | { SpecialToken: { id: string; type_id: number } }

type TokenAndId = readonly [token: string, id: number]

export type PostProcessor =
  | { type: 'Sequence'; processors: readonly PostProcessor[] }
  | { type: 'BertProcessing'; cls: TokenAndId; sep: TokenAndId }
  | { type: 'RobertaProcessing'; cls: TokenAndId; sep: TokenAndId; trim_offsets: boolean; add_prefix_space: boolean }
  | {
      type: 'TemplateProcessing'
      single: readonly TemplateSlot[]
      pair: readonly TemplateSlot[]
      special_tokens: Record<string, { id: string; ids: readonly number[]; tokens: readonly string[] }>
    }
  | ByteLevel

export type Decoder =
  | { type: 'Sequence'; decoders: readonly Decoder[] }
  | { type: 'ByteFallback' | 'Fuse' }
  | { type: 'BPEDecoder'; suffix: string }
  | { type: 'CTC'; pad_token: string; word_delimiter_token: string; cleanup: boolean }
  | { type: 'Strip'; content: string; start: number; stop: number }
  | { type: 'WordPiece'; prefix: string; cleanup: boolean }
  | ByteLevel
  | Metaspace
  | Replace

export interface Definition {
  version?: '1.0'
  model: Model
  /** A token has its id in the model's vocabulary, or else the next free one: `id` is not read. */
  added_tokens?: readonly {
    id?: number
    content: string
    special?: boolean
    single_word?: boolean
    lstrip?: boolean
    rstrip?: boolean
    normalized?: boolean
  }[]
  normalizer?: Normalizer | null
  pre_tokenizer?: PreTokenizer | null
  post_processor?: PostProcessor | null
  /** With none, tokens are joined by spaces. */
  decoder?: Decoder | null
  /** These two are kept for `save`, and never change `encode` or `count`. */
  truncation?: object | null
  padding?: object | null
}
