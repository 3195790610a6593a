// The types of training. docs/training.md explains each option.

import type { Caps, CorpusLabel, CorpusTotals, Paths, ReadOptions } from './corpus-types.js'
import type { Rule, RuleName } from './rules/ready.js'
import type { Tokenizer } from './tokenizer.js'
import type { Progress } from './types.js'

export type TrainerModel = 'bpe' | 'unigram' | 'wordpiece' | 'wordlevel' | 'char' | 'mixed'

export type TrainerPreset =
  'byte-level-bpe' | 'char-bpe' | 'sentencepiece-bpe' | 'bert-wordpiece' | 'nanochat' | 'sentencepiece' | 'youtokentome'

export interface TrainerOptions extends Caps {
  /** With the special tokens and the alphabet, and with `extend`, the base's tokens. */
  vocabSize: number
  /** Default 'bpe': byte-level, lossless, with GPT-4's pattern. */
  model?: TrainerModel
  /** A set of these options. Any that you give as well wins. */
  preset?: TrainerPreset
  /** Trains with this tokenizer's stages, model type and added tokens. */
  base?: Tokenizer
  /** Keeps the base's vocabulary and ids too, and adds to them. */
  extend?: boolean
  /** With `extend`: also learns tokens that change the ids of scripts which the corpus only quotes. */
  allScripts?: boolean

  /** Learns subwords, and then tokens that span words. For byte-level BPE. */
  superwords?: boolean
  /** How many tokens the first stage learns, the 256 bytes among them. Default: 70% of `vocabSize`. */
  superwordStart?: number
  /** How much of the corpus the second stage learns from, as an even sample. Default 128 MiB. */
  superwordBytes?: number

  /** Each merge serves the language that is worst off. Each corpus then needs its `language`. */
  parity?: boolean
  /** With no parallel text: how much each language should be compressed, relative to the others. Default 1. */
  parityRatios?: Record<string, number>
  /** Among this many last merges, no language gets much over twice an even share. */
  parityWindow?: number
  /** With `parity`: this many merges come first that serve all languages together, as in plain BPE. */
  sharedMerges?: number

  /** Default: true for 'bpe', unless an option about characters is given. */
  byteLevel?: boolean
  /** A pattern's name ('gpt2', 'cl100k', 'o200k', 'llama3', 'qwen', 'nanochat'), or a regex in tiktoken's dialect. */
  pattern?: string | RegExp
  /** In place of a pattern. 'words' drops the whitespace between words. With 'none', tokens may span words. */
  split?: 'whitespace' | 'words' | 'punctuation' | 'none'
  /** Keeps letters of different scripts, and letters and signs, out of one token. Default: true for Unigram. */
  splitByScript?: boolean
  /** Each digit stays a token of its own. */
  splitDigits?: boolean
  /** For a SentencePiece model: keeps runs of spaces, and learns tokens of them. */
  whitespacePieces?: boolean
  normalize?: 'none' | 'nfc' | 'nfd' | 'nfkc' | 'nfkd' | 'bert'
  lowercase?: boolean
  /** As for `withRules`. They act on the corpus, and stay with the tokenizer. */
  rules?: readonly (Rule | RuleName)[]

  /** The character that stands for a space. Default '▁', unless there is a prefix or a suffix. */
  wordMarker?: string
  /** Marks a token that goes on with a word. Default '##' for WordPiece. */
  prefix?: string
  /** Marks a token that ends a word, as '</w>' does. */
  suffix?: string
  /** The share of the corpus's characters that get a token. Default: 1, or 0.9995 and all ASCII for Unigram. */
  characterCoverage?: number
  maxAlphabet?: number
  /** Characters that get a token even if the corpus lacks them. */
  initialAlphabet?: string | readonly string[]
  /** Spells other characters in tokens such as <0xE7>, instead of the unknown token. */
  byteFallback?: boolean

  /** They are cut out of the corpus before counting. An object gives explicit ids. */
  specialTokens?: readonly string[] | Record<string, number>
  /** For a SentencePiece model: pieces that are always kept whole, in plain text too, and gain no space. */
  userDefinedSymbols?: readonly string[]
  /** Default: '[UNK]' for WordPiece and word-level models, '<unk>' for others over characters. */
  unkToken?: string
  /** The least count of a pair, a word or a seed. */
  minFrequency?: number
  /** In characters, or in bytes for a byte-level model. Default: 16 for Unigram, and otherwise no limit. */
  maxTokenLength?: number

  /** Unigram: how many substrings it starts from. Default 1,000,000. */
  seedSize?: number
  /** Unigram: the rounds of EM between two prunings. Default 2. */
  emIterations?: number
  /** Unigram: the share of the tokens that each pruning keeps. Default 0.75. */
  shrinkFactor?: number

  /** Trains on sequences of the integers from 0 to `symbols - 1`, given to `addSequences`. */
  symbols?: number

  /** The phases are 'count' and 'load', and then 'merge', or 'seed' and 'prune'. */
  onProgress?: (progress: Progress) => void
  /** Default: `process.emitWarning`. */
  onWarning?: (message: string) => void
}

export interface TrainingCorpus extends ReadOptions, CorpusLabel {
  paths: Paths
}

export interface CorpusStatistics extends CorpusTotals {
  /** What splitting made of the documents. */
  pieces: number
  distinctPieces: number
  distinctCharacters: number
}

export interface TrainingReport {
  corpus: CorpusStatistics
  vocabSize: number
  alphabetSize: number
  specialTokens: number
  /** The share of the corpus's characters that have a token, or are in a word that has one. */
  characterCoverage: number
  /** Of the corpus, under the new tokenizer. */
  tokens: number
  unknownTokens: number
  bytesPerToken: number
  /** In the order in which they were learned, each with how often its parts were neighbours then. */
  merges: { left: string; right: string; id: number; count: number }[]
}

export interface Pruned {
  tokenizer: Tokenizer
  /** For each new id, the one that its token had: the rows to keep of a model's embeddings. */
  oldIds: Uint32Array
}
