// The four kinds of model, from data or from their vocabulary files.

import { readFile } from 'node:fs/promises'

import * as check from '../../core/check.js'
import type * as json from '../../core/definition.js'
import { TokenizerError } from '../../core/errors.js'
import { Tokenizer } from '../../core/tokenizer.js'
import { type Optional, optionsOf } from './options.js'
import { Part } from './part.js'
import { checkPath, fileError } from '../../node/files/paths.js'

type Vocab = Record<string, number>
export type Merges = [string, string][]

export class Model extends Part<json.Model> {}

export interface BpeOptions {
  /** Not read: the engine sizes its own cache. */
  cacheCapacity?: number
  dropout?: number
  unkToken?: string
  continuingSubwordPrefix?: string
  endOfWordSuffix?: string
  fuseUnk?: boolean
  byteFallback?: boolean
}

export interface UnigramOptions {
  unkId?: number
  byteFallback?: boolean
}

export interface WordLevelOptions {
  unkToken?: string
}

export interface WordPieceOptions {
  unkToken?: string
  continuingSubwordPrefix?: string
  maxInputCharsPerWord?: number
}

/** A copy that the engine has accepted, so that a bad model fails where it is made. */
function checked(model: json.Model): Model {
  Tokenizer.fromDefinition({ model })
  return new Model(JSON.parse(JSON.stringify(model)) as typeof model)
}

function read(path: string): Promise<string> {
  return readFile(checkPath(path), 'utf8').catch((cause: unknown) => Promise.reject(fileError('read', path, cause)))
}

async function readLines(path: string): Promise<string[]> {
  const lines = (await read(path)).split(/\r?\n/)
  return lines.at(-1) === '' ? lines.slice(0, -1) : lines
}

async function readVocab(path: string): Promise<Vocab> {
  const text = await read(path)
  try {
    return JSON.parse(text) as Vocab
  } catch (cause) {
    throw new TokenizerError('ERR_INVALID_MODEL', `cannot load ${path}: it is not JSON`, { cause })
  }
}

export class BPE {
  static empty(): Model {
    return BPE.init({}, [])
  }

  static init(vocab: Vocab, merges: Merges, options?: Optional<BpeOptions>): Model {
    const given = optionsOf(options)
    return checked({
      type: 'BPE',
      dropout: given.dropout === undefined ? null : check.number(given.dropout, 'dropout', 0, 1),
      unk_token: given.unkToken ?? null,
      continuing_subword_prefix: given.continuingSubwordPrefix ?? null,
      end_of_word_suffix: given.endOfWordSuffix ?? null,
      fuse_unk: given.fuseUnk ?? false,
      byte_fallback: given.byteFallback ?? false,
      ignore_merges: false,
      vocab,
      merges,
    })
  }

  static async fromFile(vocab: string, merges: string, options?: Optional<BpeOptions>): Promise<Model> {
    const [tokens, lines] = await Promise.all([readVocab(vocab), readLines(merges)])
    const pairs = lines.filter((line) => !line.startsWith('#version')).map((line) => line.split(' '))
    return BPE.init(tokens, pairs as Merges, options)
  }
}
export type Bpe = BPE
export const Bpe = BPE

export class Unigram {
  static empty(): Model {
    return Unigram.init([['<unk>', 0]], { unkId: 0 })
  }

  static init(vocab: [string, number][], options?: Optional<UnigramOptions>): Model {
    const { unkId = null, byteFallback = false } = optionsOf(options)
    return checked({ type: 'Unigram', unk_id: unkId, vocab, byte_fallback: byteFallback })
  }
}

export class WordLevel {
  static empty(): Model {
    return WordLevel.init({})
  }

  static init(vocab: Vocab, options?: Optional<WordLevelOptions>): Model {
    return checked({ type: 'WordLevel', vocab, unk_token: optionsOf(options).unkToken ?? '<unk>' })
  }

  static async fromFile(vocab: string, options?: Optional<WordLevelOptions>): Promise<Model> {
    return WordLevel.init(await readVocab(vocab), options)
  }
}

export class WordPiece {
  static empty(): Model {
    return WordPiece.init({})
  }

  static init(vocab: Vocab, options?: Optional<WordPieceOptions>): Model {
    const { unkToken = '[UNK]', continuingSubwordPrefix = '##', maxInputCharsPerWord = 100 } = optionsOf(options)
    return checked({
      type: 'WordPiece',
      unk_token: unkToken,
      continuing_subword_prefix: continuingSubwordPrefix,
      max_input_chars_per_word: maxInputCharsPerWord,
      vocab,
    })
  }

  static async fromFile(vocab: string, options?: Optional<WordPieceOptions>): Promise<Model> {
    const lines = await readLines(vocab)
    return WordPiece.init(Object.fromEntries(lines.map((line, id) => [line.trimEnd(), id])), options)
  }
}
