// The Tokenizer class: the API's surface. Each method checks its arguments and hands over.

import type {
  ChatEstimateOptions,
  ChatInput,
  ChatOptions,
  ContinueChatOptions,
  DetailedChat,
  FitChatOptions,
} from './chat/types.js'
import * as check from './check.js'
import type { CorpusCount, CountFilesOptions, Paths } from './corpus-types.js'
import type { Definition } from './definition.js'
import { count, encode, encodeInto, encodeToArray, fits } from './encode/sync.js'
import { Encoders, MAX_NBEST } from './encode/plans.js'
import { invalid, TokenizerError } from './errors.js'
import type { HubOptions, UploadOptions } from './hub-types.js'
import type { Encoding } from './detailed/encoding.js'
import type { Layouts } from './detailed/layout.js'
import { adding, inheriting, loadBytes, loadDefinition } from './load/index.js'
import { host, native, rethrow, type TokenizerHandle } from './binding.js'
import { vet } from './options/names.js'
import type { ParsedResponse, ResponseOptions, ResponseParser } from './reply/types.js'
import type { Rule, RuleMatch, RuleName } from './rules/ready.js'
import { loadNamed } from './load/registry.js'
import type * as api from './types.js'
import type { ChatModel } from './encoders.js'
import { large } from './large-modules.js'

/** Proof that a constructor call is our own. */
const INTERNAL = Symbol('lexmill')

/** The native side of a tokenizer, for the rest of `lib/`; undefined for any other value. */
export let handleOf: (value: unknown) => TokenizerHandle | undefined

/** A tokenizer around a handle, likewise. */
export let tokenizerOf: (handle: TokenizerHandle, name?: string) => Tokenizer

export function checkTokenizer(value: unknown, name: string): TokenizerHandle {
  const handle = handleOf(value)
  if (handle === undefined) throw invalid(name, 'a Tokenizer', value)
  return handle
}

/** The last step of every way to load. */
export function loaded(handle: TokenizerHandle, options: api.LoadOptions | undefined, name?: string): Tokenizer {
  const hasAgentTokens = check.flag(options?.agentTokens, 'agentTokens')
  return tokenizerOf(hasAgentTokens ? inheriting(handle, agents().withAgentTokens(handle)) : handle, name)
}

// These load on first use, to keep `require('lexmill')` quick.
let decodeModule: typeof import('./decode/index.js') | undefined
const decoding = (): typeof import('./decode/index.js') => (decodeModule ??= require('./decode/index.js'))!
const sources = (): typeof import('./async/sources.js') => require('./async/sources.js')
const agents = (): typeof import('./load/agent-tokens.js') => require('./load/agent-tokens.js')
const job = (): typeof import('./encode/batch.js') => require('./encode/batch.js')
const streaming = (): typeof import('./encode/stream.js') => require('./encode/stream.js')
const budgets = (): typeof import('./budgets.js') => require('./budgets.js')
const detailed = (): typeof import('./detailed/index.js') => require('./detailed/index.js')
const layouts = (): typeof import('./detailed/layout.js') => require('./detailed/layout.js')
const tensors = (): typeof import('./detailed/tensors.js') => require('./detailed/tensors.js')
const sequences = (): typeof import('./vocabulary/sequences.js') => require('./vocabulary/sequences.js')
const vocabulary = (): typeof import('./vocabulary/lists.js') => require('./vocabulary/lists.js')
const editing = (): typeof import('./vocabulary/edit.js') => require('./vocabulary/edit.js')
const idBytes = (): typeof import('./decode/id-bytes.js') => require('./decode/id-bytes.js')
const ruling = (): typeof import('./rules/index.js') => require('./rules/index.js')

/** `get` and `has` also know the aliases, which are not listed. */
function frozenMap<K, V>(entries: [K, V][], aliases: [K, V][]): ReadonlyMap<K, V> {
  const value = (): never => {
    throw new TokenizerError('ERR_INVALID_ARGUMENT', 'a tokenizer cannot be changed: use withSpecialTokens')
  }
  const all = new Map([...entries, ...aliases])
  const get = { value: all.get.bind(all) }
  const has = { value: all.has.bind(all) }
  return Object.defineProperties(new Map(entries), { get, has, set: { value }, delete: { value }, clear: { value } })
}

/** A model's tokenizer. It is immutable and safe to share, and nothing needs freeing. */
export class Tokenizer {
  readonly #handle: TokenizerHandle
  readonly #encoders: Encoders
  /** The name that it was loaded by, or empty. */
  readonly #name: string
  #layouts: Layouts | undefined
  #forChats: ChatModel | undefined
  #stopIds: readonly number[] | undefined
  #symbols: number | undefined
  #specialTokens: ReadonlyMap<string, number> | undefined

  /** The highest id plus one: the number of rows that an embedding table needs. */
  readonly vocabSize: number
  /** The algorithm that turns a piece of text into ids. */
  readonly modelType: api.ModelType
  /** False if a regex engine has to read all the text to split it, which is several times slower. */
  readonly fastPath: boolean
  /** The longest input that the model's config allows, if it says. Nothing here enforces it. */
  readonly maxLength: number | undefined
  /** The id that begins a text. This and the six below are undefined unless the model's files name such a token. */
  readonly bosId: number | undefined
  /** The id that ends a text. To end a chat model's turn, use `stopIds`. */
  readonly eosId: number | undefined
  /** The id that pads a row. */
  readonly padId: number | undefined
  /** The id for text that has no token. */
  readonly unkId: number | undefined
  /** The id that starts an encoder model's input, such as BERT's [CLS]. */
  readonly clsId: number | undefined
  /** The id between two texts of a pair, and after the last. */
  readonly sepId: number | undefined
  /** The id that hides a token from a masked language model. */
  readonly maskId: number | undefined

  private constructor(proof: typeof INTERNAL, handle: TokenizerHandle, name = '') {
    if (proof !== INTERNAL) {
      throw new TokenizerError('ERR_INVALID_ARGUMENT', 'use Tokenizer.fromPretrained or Tokenizer.fromFile, not new')
    }
    this.#handle = handle
    this.#name = name
    this.#encoders = new Encoders(handle)
    const facts = native.facts(handle)
    this.vocabSize = facts.vocabSize
    this.modelType = facts.modelType
    this.fastPath = facts.fastPath
    Object.freeze(Object.assign(this, facts))
  }

  static {
    handleOf = (value) => (typeof value === 'object' && value !== null && #handle in value ? value.#handle : undefined)
    tokenizerOf = (handle, name) => new Tokenizer(INTERNAL, handle, name)
  }

  /**
   * A built-in vocabulary ('o200k_base'), a model's name ('gpt-4o') or a registered name. It uses no network.
   *
   * @throws `ERR_UNKNOWN_MODEL` for a name that is none of those.
   * @example
   * Tokenizer.fromPretrained('gpt-4o').vocabSize // => 200019
   */
  static fromPretrained(name: string, options?: api.LoadOptions): Tokenizer {
    return loaded(loadNamed(name, vet(options, 'fromFile')), options, name)
  }

  /**
   * A file or a model's folder in any supported format, gzipped or not, recognised by content.
   *
   * @throws `ERR_FILE` if it cannot be read, and `ERR_UNKNOWN_FORMAT` or `ERR_INVALID_MODEL` if it is no sound model.
   * @example
   * const qwen = Tokenizer.fromFile('./Qwen3-8B/')
   */
  static fromFile(path: string | URL, options?: api.LoadOptions): Tokenizer {
    return loaded(host.loadPath(path, vet(options, 'fromFile')), options)
  }

  /** `fromFile`, off the main thread. */
  static async load(path: string | URL, options?: api.LoadOptions): Promise<Tokenizer> {
    return loaded(await host.loadPathAsync(path, vet(options, 'fromFile')), options)
  }

  /** The bytes of a model's file, or of its files: a vocabulary and its merges, configs, a chat template. */
  static fromBytes(bytes: Uint8Array | readonly Uint8Array[], options?: api.LoadOptions): Tokenizer {
    return loaded(loadBytes(bytes, vet(options, 'fromFile')), options)
  }

  /** A pipeline put together from typed parts, in tokenizer.json's shape. */
  static fromDefinition(definition: Definition, options?: api.LoadOptions): Tokenizer {
    return loaded(loadDefinition(definition, vet(options, 'fromFile')), options)
  }

  /**
   * Downloads a repository's tokenizer into the standard cache, unless it is there, and loads it.
   *
   * @throws `ERR_HUB` if a request fails, or the repository is gated and no `token` opens it.
   * @example
   * const fromTheHub = await Tokenizer.fromHub('Qwen/Qwen3-8B')
   */
  static async fromHub(repo: string, options?: api.LoadOptions & HubOptions): Promise<Tokenizer> {
    return loaded(await host.loadFromHub(repo, vet(options, 'fromHub')), options)
  }

  /**
   * The ids of a text, with whatever the model's template adds. A special token in the text stays text, unless
   * `parseSpecialTokens` is set.
   *
   * @throws `ERR_UNENCODABLE` if the model has no token for some of it, and no unknown token.
   * @example
   * Tokenizer.fromPretrained('gpt-4o').encode('Hello, world') // => [13225, 11, 2375]
   */
  encode(text: api.Text, options?: api.EncodeOptions): Uint32Array {
    return encode(this.#encoders.plan(options), check.text(text))
  }

  /** The ids as a plain array, as JSON wants them. For a short text it is quicker than `encode`. */
  encodeToArray(text: api.Text, options?: api.EncodeOptions): number[] {
    return encodeToArray(this.#encoders.plan(options), check.text(text))
  }

  /**
   * Writes the ids into the caller's array and returns their count. It is the quickest way for one text.
   *
   * @throws `ERR_BUFFER_TOO_SMALL` if they do not fit. It has then written nothing.
   * @example
   * Tokenizer.fromPretrained('gpt-4o').encodeInto('Hello, world', new Uint32Array(100)) // => 3
   */
  encodeInto(text: api.Text, out: Uint32Array, options?: api.EncodeOptions): number {
    if (check.typedArrayName(out) !== 'Uint32Array') throw invalid('out', 'a Uint32Array', out)
    return encodeInto(this.#encoders.plan(options), check.text(text), out)
  }

  /**
   * `encode` on the worker pool, so that the event loop stays free. One large text is spread over all its threads.
   *
   * @throws `ERR_ABORTED` if the signal fires.
   */
  async encodeAsync(text: api.Text, options?: api.EncodeOptions & api.Abortable): Promise<Uint32Array> {
    const [ids] = await job().run(
      job().arrays,
      this.#encoders.plan(options, 'encodeBatch'),
      [check.text(text)],
      check.signal(options),
    )
    return ids!
  }

  /**
   * The ids of each text, from the worker pool.
   *
   * @throws `ERR_ABORTED` if the signal fires.
   * @example
   * const batch = await Tokenizer.fromPretrained('gpt-4o').encodeBatch(['Hello', ', world'])
   * batch[1] // => [11, 2375]
   */
  async encodeBatch(texts: readonly api.Text[], options?: api.EncodeOptions & api.Abortable): Promise<Uint32Array[]> {
    return job().run(job().arrays, this.#encoders.plan(options, 'encodeBatch'), texts, check.signal(options))
  }

  /** `encodeBatch` with no promise. The worker pool does the work, while the calling thread waits. */
  encodeBatchSync(texts: readonly api.Text[], options?: api.EncodeOptions): Uint32Array[] {
    return job().runSync(job().arrays, this.#encoders.plan(options), texts)
  }

  /** All the ids in one array, which is the fastest way for many short texts. */
  async encodeBatchFlat(
    texts: readonly api.Text[],
    options?: api.EncodeOptions & api.Abortable,
  ): Promise<api.FlatBatch> {
    return job().run(job().flat, this.#encoders.plan(options, 'encodeBatch'), texts, check.signal(options))
  }

  /**
   * The ids of a text that comes in parts, in bounded memory. The joined output equals `encode` of the joined input,
   * wherever that was cut.
   *
   * @example
   * const streamed = []
   * for await (const some of Tokenizer.fromPretrained('gpt-4o').encodeStream(['Hel', 'lo'])) streamed.push(...some)
   * streamed // => [13225]
   */
  encodeStream(
    source: AsyncIterable<api.Text> | Iterable<api.Text>,
    options?: api.EncodeOptions & api.Abortable,
  ): AsyncIterable<Uint32Array> {
    const plan = this.#encoders.plan(options, 'encodeBatch')
    if (plan.reverse) throw new TokenizerError('ERR_INVALID_ARGUMENT', 'a stream cannot be reversed: use encodeAsync')
    return streaming().encodeStream(
      plan,
      check.isText(source) ? [source] : sources().checkSource(source, 'source'),
      options,
    )
  }

  /**
   * Always equals `encode(text, options).length`.
   *
   * @example
   * Tokenizer.fromPretrained('gpt-4o').count('Hello, world') // => 3
   */
  count(text: api.Text, options?: api.EncodeOptions): number {
    return count(this.#encoders.plan(options), check.text(text))
  }

  /** The `count` of each text, from the worker pool. */
  async countBatch(texts: readonly api.Text[], options?: api.EncodeOptions & api.Abortable): Promise<Uint32Array> {
    return job().run(job().counts, this.#encoders.plan(options, 'encodeBatch'), texts, check.signal(options))
  }

  /** The tokens in corpus files and folders, counted off the main thread. It also gives lengths, and filters by them. */
  async countFiles(paths: Paths, options?: CountFilesOptions): Promise<CorpusCount> {
    return host.countFiles(this.#encoders.plan(options, 'countFiles'), this.#chatModel, paths, options)
  }

  /** Whether the count is at most `maxTokens`. It stops as soon as the answer is known. */
  fits(text: api.Text, maxTokens: number, options?: api.EncodeOptions): boolean {
    const most = maxTokens === Infinity ? maxTokens : check.integer(maxTokens, 'maxTokens', 0)
    return fits(this.#encoders.plan(options), check.text(text), most)
  }

  /** `count`, as if every `<|name|>` in the text were one special token. For prompts written for a tuned model. */
  countOptimistic(text: string, options?: api.EncodeOptions): number {
    const plan = this.#encoders.plan({
      ...check.object(options),
      parseSpecialTokens: options?.parseSpecialTokens ?? true,
    })
    return new (budgets().Budget)(plan).countOptimistic(check.string(text, 'text'))
  }

  /** How many bytes of the text have no token, and are dropped or become the unknown one. */
  countMissing(text: api.Text): number {
    return native.countMissing(this.#encoders.plan(undefined).encoder, check.text(text))
  }

  /** What the rules find, in the order of the text. */
  findMatches(text: string, options?: Pick<api.EncodeOptions, 'parseSpecialTokens'>): RuleMatch[] {
    return ruling().findMatches(this.#handle, this.#encoders.plan(options), check.string(text, 'text'))
  }

  /** How many matches there are under each rule's name. */
  countMatches(text: string, options?: Pick<api.EncodeOptions, 'parseSpecialTokens'>): Record<string, number> {
    return ruling().countMatches(this.#handle, this.#encoders.plan(options), check.string(text, 'text'))
  }

  /** How many tokens the template puts around a text, or a pair. */
  countAddedTokens(options?: api.EncodeOptions & { pair?: boolean }): number {
    return native.addedCount(
      this.#encoders.plan(options, 'countAddedTokens').encoder,
      check.flag(options?.pair, 'pair') ?? false,
    )
  }

  /**
   * A prefix of the text, or a suffix, in whole characters, whose own count is at most `maxTokens`.
   *
   * @example
   * Tokenizer.fromPretrained('gpt-4o').truncate('Hello, world', 1, { keep: 'end' }) // => " world"
   */
  truncate(text: string, maxTokens: number, options?: api.EncodeOptions & { keep?: 'start' | 'end' }): string {
    return new (budgets().Budget)(this.#encoders.plan(options, 'truncate')).truncate(
      check.string(text, 'text'),
      maxTokens,
      options?.keep,
    )
  }

  /**
   * Slices of the text, each with at most `maxTokens`. Cuts prefer the ends of paragraphs, sentences and words. They
   * cover all of it, except whitespace that could only be a chunk by itself.
   *
   * @example
   * const chunks = Tokenizer.fromPretrained('gpt-4o').chunk('It rose. It fell.', { maxTokens: 4 })
   * chunks.map((chunk) => chunk.text) // => ["It rose.", " It fell."]
   */
  chunk(text: string, options: api.ChunkOptions & { format: 'markdown' }): api.MarkdownChunk[]
  chunk(text: string, options: api.ChunkOptions): api.Chunk[]
  chunk(text: string, options: api.ChunkOptions): api.Chunk[] {
    const budget = new (budgets().Budget)(this.#encoders.plan(options, 'chunk'))
    return budget.chunk(check.string(text, 'text'), check.object(options))
  }

  get #layout(): Layouts {
    return (this.#layouts ??= new (layouts().Layouts)(this.#handle, this.padId ?? this.eosId, this.maxLength))
  }

  /**
   * Ids with offsets, words, masks, truncation and padding. An array is a text that is already split into words.
   *
   * @example
   * Tokenizer.fromPretrained('gpt-4o').encodeDetailed('Hello, world').offsets // => [[0, 5], [5, 6], [6, 12]]
   */
  encodeDetailed(text: string | readonly string[], options?: api.DetailedOptions): Encoding {
    return detailed().encodeDetailed(
      this.#handle,
      this.#encoders.plan(options, 'encodeDetailed'),
      this.#layout,
      text,
      options,
    )
  }

  /** `encodeDetailed` of each input, on the worker pool. Padding is to the batch's longest row. */
  async encodeDetailedBatch(
    inputs: readonly api.DetailedInput[],
    options?: api.DetailedBatchOptions,
  ): Promise<Encoding[]> {
    const plan = this.#encoders.plan(options, 'encodeDetailedBatch')
    return detailed().encodeDetailedBatch(this.#handle, plan, this.#layout, inputs, options)
  }

  /**
   * A padded batch of texts, pairs or chats, as tensors for ONNX Runtime and its like.
   *
   * @throws `ERR_INVALID_ARGUMENT` if the rows differ in length and cannot be padded.
   * @example
   * const { dims } = await Tokenizer.fromPretrained('gpt-4o').encodeForModel(['Hello', 'Hello, world'])
   * dims // => [2, 3]
   */
  encodeForModel(
    inputs: api.ModelBatch,
    options: api.ModelOptions & { dtype?: 'int64'; labels: 'causal' },
  ): Promise<api.LabelledInputs<BigInt64Array>>
  encodeForModel(
    inputs: api.ModelBatch,
    options: api.ModelOptions & { dtype: 'int32'; labels: 'causal' },
  ): Promise<api.LabelledInputs<Int32Array>>
  encodeForModel(
    inputs: api.ModelBatch,
    options?: api.ModelOptions & { dtype?: 'int64' },
  ): Promise<api.ModelInputs<BigInt64Array>>
  encodeForModel(
    inputs: api.ModelBatch,
    options: api.ModelOptions & { dtype: 'int32' },
  ): Promise<api.ModelInputs<Int32Array>>
  encodeForModel(inputs: api.ModelBatch, options?: api.ModelOptions): Promise<api.ModelInputs>
  async encodeForModel(inputs: api.ModelBatch, options?: api.ModelOptions): Promise<api.ModelInputs> {
    const plan = this.#encoders.plan(options, 'encodeForModel')
    const bare = this.#encoders.plan(
      { ...options, addSpecialTokens: false, bos: false, eos: false, reverse: false },
      'encodeForModel',
    )
    const maker = { tokenizer: this.#handle, plan, bare, layouts: this.#layout, chatModel: () => this.#chatModel }
    return tensors().encodeForModel(maker, inputs, options)
  }

  /** The tokens of `encode`, spelled as the vocabulary spells them: 'Ġworld', '▁world', '##ing'. */
  tokenize(text: api.Text, options?: api.TokenizeOptions): string[] {
    const plan = this.#encoders.plan(options, 'tokenize')
    if (check.flag(options?.unknownAsText, 'unknownAsText')) {
      const tokens = native.tokensWithUnknown(plan.encoder, check.text(text), plan.seed)
      return plan.reverse ? tokens.reverse() : tokens
    }
    return native.idsToTokens(this.#handle, encode(plan, check.text(text))).map((token) => token ?? '')
  }

  /** The text as the normalizer leaves it. */
  normalize(text: api.Text): string {
    return native.normalize(this.#handle, check.text(text))
  }

  /** The pieces that the model is given, after added tokens, normalizing and splitting, spelled like its tokens. */
  split(text: api.Text, options?: Pick<api.EncodeOptions, 'parseSpecialTokens'>): string[] {
    return native.split(this.#encoders.plan(options).encoder, check.text(text))
  }

  /** For BPE: each piece of a short text, as its tokens at the start and after each merge. */
  traceMerges(text: string, options?: Pick<api.EncodeOptions, 'parseSpecialTokens'>): string[][][] {
    return vocabulary().traceMerges(this.#handle, this.#encoders.plan(options), check.string(text, 'text'))
  }

  /** For a tokenizer that was trained with `symbols`: the ids of a sequence of integers. */
  encodeSequence(sequence: api.Ids, options?: api.EncodeOptions): Uint32Array {
    return this.encode(
      sequences().sequenceText(sequence, (this.#symbols ??= sequences().symbolsOf(this)), 'sequence'),
      options,
    )
  }

  /** The inverse of `encodeSequence`. Special tokens are left out. */
  decodeSequence(ids: api.Ids): Uint32Array {
    this.#symbols ??= sequences().symbolsOf(this)
    return sequences().textSequence(this.decode(ids, { skipSpecialTokens: true }))
  }

  /** For a Unigram model: up to `count` segmentations, the likeliest first, each with its log probability. */
  encodeNBest(
    text: api.Text,
    count: number,
    options?: Omit<api.EncodeOptions, 'sample' | 'longestMatch'>,
  ): { ids: Uint32Array; score: number }[] {
    const { encoder, reverse } = this.#encoders.plan(options)
    const ranked = native.bestOf(encoder, check.text(text), check.integer(count, 'count', 1, MAX_NBEST))
    return ranked.map(([ids, score]) => ({ ids: reverse ? ids.reverse() : ids, score }))
  }

  /**
   * The text of ids. Bytes that are not UTF-8 read as U+FFFD, so use `streamDecoder` for ids that come one by one.
   *
   * @throws `ERR_UNKNOWN_TOKEN_ID` for an id that the vocabulary lacks, unless `unknownIds` is 'skip'.
   * @example
   * Tokenizer.fromPretrained('gpt-4o').decode([13225, 11, 2375]) // => "Hello, world"
   */
  decode(ids: api.Ids | number | bigint, options?: api.TextDecodeOptions): string {
    const plan = decoding().decodePlan(options, 'decode')
    const text = native.decode(this.#handle, decoding().idArray(decoding().listOf(ids), plan), plan.settings)
    return plan.cleanUp ? decoding().cleanedUp(text) : text
  }

  /** The bytes of ids, which need not be whole characters. */
  decodeBytes(ids: api.Ids | number | bigint, options?: api.DecodeOptions): api.Bytes {
    const plan = decoding().decodePlan(options)
    return native.decodeBytes(
      this.#handle,
      decoding().idArray(decoding().listOf(ids), plan),
      plan.settings,
    ) as api.Bytes
  }

  /** The `decode` of each list of ids, with the event loop kept free. */
  async decodeBatch(batch: readonly api.Ids[], options?: api.TextDecodeOptions & api.Abortable): Promise<string[]> {
    return decoding().decodeBatch(
      this.#handle,
      batch,
      decoding().decodePlan(options, 'decodeBatch'),
      check.signal(options),
    )
  }

  /** The text, and the part of it that each id gave. */
  decodeDetailed(ids: api.Ids, options?: api.DecodeOptions): { text: string; offsets: api.Span[] } {
    const plan = decoding().decodePlan(options)
    const [text, spans] = native.decodeDetailed(
      this.#handle,
      decoding().idArray(ids, { ...plan, keepPlaces: true }),
      plan.settings,
    )
    return { text, offsets: Array.from({ length: spans.length / 2 }, (_, at) => [spans[2 * at]!, spans[2 * at + 1]!]) }
  }

  /** `decode`, for tokens as `tokenize` spells them, also with `unknownAsText`. */
  decodeTokens(tokens: readonly string[], options?: api.TextDecodeOptions): string {
    return vocabulary().decodeTokens(this, tokens, options)
  }

  /** Ids as little-endian bytes, for storing or sending. */
  packIds(ids: api.Ids, options?: api.IdBytesOptions): api.Bytes {
    return idBytes().packIds(
      decoding().idArray(ids, decoding().decodePlan(undefined)),
      this.vocabSize,
      vet(options, 'packIds'),
    ) as api.Bytes
  }

  /** The inverse of `packIds`. */
  unpackIds(bytes: Uint8Array, options?: api.IdBytesOptions): Uint32Array {
    return idBytes().unpackIds(bytes, this.vocabSize, vet(options, 'packIds'))
  }

  /**
   * Decodes ids as a model samples them. Each `push` gives whole characters, and never takes one back.
   *
   * @example
   * const decoder = Tokenizer.fromPretrained('gpt-4o').streamDecoder()
   * decoder.push(13225) + decoder.push(11) + decoder.flush() // => "Hello,"
   */
  streamDecoder(options?: api.StreamDecodeOptions): api.StreamDecoder {
    return new (decoding().NativeStreamDecoder)(this.#handle, options)
  }

  /** `streamDecoder` as an async iterable. It ends at a stop string or a stop id, and then closes the source. */
  decodeStream(
    ids: AsyncIterable<number | api.Ids> | Iterable<number | api.Ids>,
    options?: api.StreamDecodeOptions,
  ): AsyncIterable<string> {
    return decoding().decodeStream(this.streamDecoder(options), sources().checkSource(ids, 'ids'))
  }

  get #chatModel(): ChatModel {
    return (this.#forChats ??= {
      tokenizer: this.#handle,
      name: this.#name,
      encoder: this.#encoders.plan({ addSpecialTokens: false, parseSpecialTokens: true }).encoder,
      textEncoder: () => this.#encoders.plan({ addSpecialTokens: false }).encoder,
    })
  }

  /** The text that the model's Jinja template makes of the messages. To encode them, use `encodeChat`. */
  applyChatTemplate(messages: readonly ChatInput[], options?: ChatOptions): string {
    return large.chats().applyChatTemplate(this.#handle, messages, vet(options, 'encodeChat'))
  }

  /**
   * The ids of a chat, by the model's template. Control tokens come from the template alone: nothing inside a message
   * can become one.
   *
   * @throws `ERR_CHAT_TEMPLATE` if the model has no template, or that refuses the messages.
   * @example
   * const llama = Tokenizer.fromPretrained('llama3')
   * const prompt = llama.encodeChat([{ role: 'user', content: 'Hello' }], { addGenerationPrompt: true })
   * prompt[0] === llama.bosId // => true
   */
  encodeChat(messages: readonly ChatInput[], options?: ChatOptions): Uint32Array {
    return large.chats().encodeChat(this.#chatModel, messages, vet(options, 'encodeChat'))
  }

  /** `encodeChat` on the worker pool. The messages are copied before it returns. */
  async encodeChatAsync(messages: readonly ChatInput[], options?: ChatOptions & api.Abortable): Promise<Uint32Array> {
    const signal = check.signal(options)
    return large.chats().encodeChatAsync(this.#chatModel, messages, vet(options, 'encodeChatDetailedBatch'), signal)
  }

  /**
   * The next prompt of a chat. `ids` are the last prompt and what the model sampled, and the result starts with them
   * untouched. `messages` are only those that came after.
   *
   * @throws `ERR_CHAT_TEMPLATE` if the template would need the earlier messages.
   */
  continueChat(ids: api.Ids, messages: readonly ChatInput[], options?: ContinueChatOptions): Uint32Array {
    const sampled = decoding().idArray(ids, decoding().decodePlan(undefined))
    return large.chats().continueChat(this.#chatModel, sampled, messages, vet(options, 'continueChat'))
  }

  /** For fine-tuning: the ids, their text, the assistant's mask and each message's span. */
  encodeChatDetailed(messages: readonly ChatInput[], options?: ChatOptions): DetailedChat {
    return large.chats().encodeChatDetailed(this.#chatModel, messages, vet(options, 'encodeChat'))
  }

  /** `encodeChatDetailed` of each chat, on the worker pool. Leave the chats unchanged until it is done. */
  async encodeChatDetailedBatch(
    chats: readonly (readonly ChatInput[])[],
    options?: ChatOptions & api.Abortable,
  ): Promise<DetailedChat[]> {
    return large
      .chats()
      .encodeChatDetailedBatch(this.#chatModel, chats, vet(options, 'encodeChatDetailedBatch'), check.signal(options))
  }

  /**
   * The length of `encodeChat`. For OpenAI's hosted models it is `estimateChatTokens`.
   *
   * @throws `ERR_CHAT_TEMPLATE` as `encodeChat` does.
   * @example
   * const hello = [{ role: 'user', content: 'Hello' }]
   * const counter = Tokenizer.fromPretrained('llama3')
   * counter.countChat(hello) === counter.encodeChat(hello).length // => true
   */
  countChat(messages: readonly ChatInput[], options?: ChatEstimateOptions): number {
    return large.chats().countChat(this.#chatModel, messages, vet(options, 'countChat'))
  }

  /**
   * The leading system messages, and as many of the newest turns or steps as `countChat` finds within `maxTokens`.
   *
   * @throws `ERR_LIMIT` if even the system messages and the last turn are over it.
   * @example
   * const kept = Tokenizer.fromPretrained('gpt-4o').fitChat([{ role: 'user', content: 'Hello' }], { maxTokens: 100 })
   * kept.length // => 1
   */
  fitChat<T extends ChatInput>(messages: readonly T[], options: FitChatOptions): T[] {
    return large.chats().fitChat(this.#chatModel, messages, vet(options, 'fitChat'))
  }

  /** An estimate of what OpenAI's hosted models count for these messages. Their real format is not published. */
  estimateChatTokens(messages: readonly ChatInput[], options?: ChatEstimateOptions): number {
    return large.chats().estimateChatTokens(this.#chatModel, messages, vet(options, 'countChat'))
  }

  /** The ids that end the model's turn, the lowest first: from its files, and from its chat template. */
  get stopIds(): readonly number[] {
    const source = native.hasChatTemplate(this.#handle) ? large.replies() : native
    return (this.#stopIds ??= Object.freeze(source.stopIds(this.#handle)))
  }

  /**
   * Reads the ids that a model sampled, or their text, as an assistant's message with its reasoning and calls.
   *
   * @example
   * const { message } = Tokenizer.fromPretrained('llama3').parseResponse('At noon.<|eot_id|>')
   * message.content // => "At noon."
   */
  parseResponse(response: api.Ids | string, options?: ResponseOptions): ParsedResponse {
    return large.replies().parseResponse(this.#handle, response, vet(options, 'parseResponse'))
  }

  /** `parseResponse`, for a reply that is still being sampled. */
  responseParser(options?: ResponseOptions): ResponseParser {
    return large.replies().responseParser(this.#handle, vet(options, 'parseResponse'))
  }

  /** The id of each special token, by its text. */
  get specialTokens(): ReadonlyMap<string, number> {
    return (this.#specialTokens ??= frozenMap(
      native.specialTokens(this.#handle),
      native.specialTokens(this.#handle, true),
    ))
  }

  /** The tokens that have a name, under transformers' names: `{ eos_token: '</s>', image_token: '<image>' }`. */
  get specialTokensMap(): Readonly<Record<string, string>> {
    return Object.freeze(Object.fromEntries(native.namedTokens(this.#handle)))
  }

  /** A string is looked up as a spelling ('Ġworld') and then as text (' world'); bytes only as text. */
  tokenToId(token: api.Text): number | undefined {
    return native.tokenToId(this.#handle, check.text(token, 'token')) ?? undefined
  }

  /** The token as the vocabulary spells it, such as 'Ġworld'. */
  idToToken(id: number): string | undefined {
    return this.#has(id) ? (native.idsToTokens(this.#handle, Uint32Array.of(id))[0] ?? undefined) : undefined
  }

  /** What the token decodes to in the middle of a text. */
  idToBytes(id: number): api.Bytes | undefined {
    return this.#has(id) ? ((native.idToBytes(this.#handle, id) as api.Bytes | null) ?? undefined) : undefined
  }

  /** What sort of token an id is. */
  idToKind(id: number): api.TokenKind | undefined {
    return this.#has(id) ? (native.idToKind(this.#handle, id) ?? undefined) : undefined
  }

  /** The ids whose `idToBytes` starts with these bytes, the lowest first. Special tokens are left out. */
  idsStartingWith(prefix: api.Text): Uint32Array {
    return native.idsStartingWith(this.#handle, check.text(prefix, 'prefix'))
  }

  /** Every token, in the order of the ids. */
  listTokens(): api.TokenInfo[] {
    return vocabulary().listTokens(this.#handle)
  }

  /** BPE's merges, the first to be made first. Other models have none. */
  listMerges(): api.MergeRule[] {
    return vocabulary().listMerges(this.#handle)
  }

  /** By id, the bytes of text that each token stands for, and 0 for a special one. It turns loss into bits per byte. */
  tokenByteLengths(): Uint32Array {
    return native.byteLengths(this.#handle)
  }

  /** The regex that goes with this tokenizer's rank file, if it splits by one. */
  get pattern(): string | undefined {
    return native.tiktokenPattern(this.#handle) ?? undefined
  }

  #has(id: number): boolean {
    if (!Number.isInteger(id)) throw invalid('id', 'a whole number', id)
    return id >= 0 && id < this.vocabSize
  }

  #derived(handle: TokenizerHandle): Tokenizer {
    return new Tokenizer(INTERNAL, inheriting(this.#handle, handle))
  }

  /** A tokenizer that has this token, and its id there. */
  #having(token: string | number): [TokenizerHandle, number] {
    const isNew = typeof token === 'string' && this.tokenToId(token) === undefined
    const base = isNew ? this.withSpecialTokens([token]) : this
    const id = typeof token === 'string' ? base.tokenToId(token)! : token
    if (!Number.isInteger(id) || base.idToKind(id) === undefined)
      throw invalid('token', 'a string, or an id of this vocabulary', token)
    return [base.#handle, id]
  }

  /** A new tokenizer with these special tokens too. Existing ids never change. An object gives explicit ids. */
  withSpecialTokens(tokens: readonly string[] | Record<string, number>): Tokenizer {
    return this.#derived(native.withTokens(this.#handle, adding().newSpecialTokens(tokens)))
  }

  /** A new tokenizer that finds these tokens in any text, before it splits it. Existing ids never change. */
  withTokens(tokens: readonly (string | api.AddedToken)[]): Tokenizer {
    return this.#derived(native.withTokens(this.#handle, adding().newTokens(tokens)))
  }

  /** A new tokenizer that pads with this token or id. A string that is no token yet is added as a special one. */
  withPadToken(token: string | number): Tokenizer {
    return this.#derived(native.withPad(...this.#having(token)))
  }

  /**
   * A new tokenizer whose `eosId`, and a chat template's `eos_token`, is this token or id. It joins `stopIds`, and what
   * `encode` adds stays as it is.
   */
  withEosToken(token: string | number): Tokenizer {
    return this.#derived(native.withEos(...this.#having(token)))
  }

  /** A new tokenizer with this Jinja template, or these by name, in the place of its own. `save` writes them. */
  withChatTemplate(template: string | Readonly<Record<string, string>>): Tokenizer {
    return this.#derived(native.withChatTemplates(this.#handle, large.chats().templatesAsJson(template)))
  }

  /**
   * The tokenizer for a translation model's output, which is transformers' `text_target`. mBART, NLLB and M2M-100 take
   * a language's code, by default their config's `tgt_lang`. Most models have one tokenizer for both sides.
   */
  forTarget(language?: string): Tokenizer {
    const code = language === undefined ? undefined : check.nonEmptyString(language, 'language')
    return this.#derived(native.forTarget(this.#handle, code))
  }

  /** A new tokenizer that also runs these rules on the text, before it is normalized. A name is one of `RULES`. */
  withRules(rules: readonly (Rule | RuleName)[]): Tokenizer {
    return this.#derived(native.withRules(this.#handle, JSON.stringify(ruling().nativeRules(rules))))
  }

  /** A new tokenizer with the model's own vocabulary changed. Ids stay unless they are renumbered. */
  edit(edit: api.VocabularyEdit): Tokenizer {
    return this.#derived(native.edit(this.#handle, editing().nativeEdit(this, edit)))
  }

  /**
   * Atomic. A folder, or a path that ends with a slash, also gets a tokenizer_config.json. Other files there that would
   * change what it loads as are renamed, with a warning.
   *
   * @throws `ERR_CANNOT_SAVE` if the `format` cannot give the very same ids, and `ERR_FILE` if the path cannot be written.
   * @example
   * Tokenizer.fromPretrained('gpt2').save('gpt2/')
   */
  save(path: string | URL, options?: api.SaveOptions): void {
    host.save(this.#handle, path, vet(options, 'save'))
  }

  /** Uploads what `save` would write to a folder, in one commit. */
  async pushToHub(
    repo: string,
    options?: api.SaveOptions & UploadOptions,
  ): Promise<{ commit: string; files: string[] }> {
    const saved = await native.saveAsync(this.#handle, check.format(vet(options, 'pushToHub'))).catch(rethrow)
    const commit = await host.upload(repo, saved.files, options)
    for (const warning of saved.warnings) host.warn(`${repo}: ${warning}`, 'LEXMILL_SAVED_AS')
    return commit
  }
}
