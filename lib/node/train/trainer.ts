// The Trainer class: the surface of training. Its calls run one after another, each off the main thread.

import * as check from '../../core/check.js'
import type { CorpusTotals, Paths, ReadOptions } from '../../core/corpus-types.js'
import { invalid, TokenizerError } from '../../core/errors.js'
import { native, rethrow, type TaskHandle, type TrainerHandle } from '../../core/binding.js'
import { vet } from '../../core/options/names.js'
import type { Source } from '../../core/async/sources.js'
import { handleOf, type Tokenizer, tokenizerOf } from '../../core/tokenizer.js'
import type { CorpusStatistics, TrainerOptions, TrainingReport } from '../../core/train-types.js'
import type { Abortable, Ids, Text } from '../../core/types.js'
import { checkPath } from '../files/paths.js'

// These load on first use, to keep `require('lexmill')` quick.
const corpus = (): typeof import('../corpus/index.js') => require('../corpus/index.js')
const feeding = (): typeof import('./feed.js') => require('./feed.js')
const checking = (): typeof import('./options.js') => require('./options.js')
const sequences = (): typeof import('../../core/vocabulary/sequences.js') =>
  require('../../core/vocabulary/sequences.js')
const sources = (): typeof import('../../core/async/sources.js') => require('../../core/async/sources.js')
const turns = (): typeof import('../../core/async/turns.js') => require('../../core/async/turns.js')
const tasks = (): typeof import('../task.js') => require('../task.js')

/** Counts the pieces of all that is added, and trains from the counts. An `add` that fails adds nothing. */
export class Trainer {
  readonly #handle: TrainerHandle
  readonly #options: TrainerOptions
  #queue: Promise<unknown> = Promise.resolve()

  constructor(options: TrainerOptions) {
    this.#handle = native.newTrainer(checking().nativeOptions(vet(options, 'Trainer')), handleOf(options.base))
    this.#options = { ...options }
  }

  async #run<T>(
    options: Abortable | undefined,
    work: (task: TaskHandle, stopped: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const [signal, earlier] = [check.signal(options), this.#queue]
    const watched = { signal, onProgress: this.#options.onProgress }
    const result = new (turns().Turns)(signal).wait(earlier).then(() => tasks().runTask(watched, work))
    this.#queue = Promise.allSettled([earlier, result]).then(() => {})
    return result
  }

  #expect(sequences: boolean): void {
    if (sequences === (this.#options.symbols !== undefined)) return
    const message = sequences
      ? 'addSequences needs the option `symbols`: how many different integers there are'
      : 'a trainer with `symbols` takes addSequences, not text'
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
  }

  /** Text, JSON, CSV and Parquet files, or folders of them, gzip or zstd too. Resolves to what was read. */
  async addFiles(paths: Paths, options?: ReadOptions & Abortable): Promise<CorpusTotals> {
    this.#expect(false)
    const { docCap, maxChars, documents = 'lines', ...rest } = corpus().reading(vet(options, 'readCorpus'))
    if ((docCap ?? maxChars) !== undefined) {
      throw new TokenizerError(
        'ERR_INVALID_ARGUMENT',
        'docCap and maxChars are options of the Trainer: give them there',
      )
    }
    const [files, settings] = [corpus().corpusFiles(paths, options), JSON.stringify({ ...rest, documents })]
    return this.#run(options, (task) => tasks().parsed(native.trainerAddFiles(this.#handle, task, files, settings)))
  }

  /** Each text is a document. It stops taking them at `maxChars`, so the iterable may be endless. */
  async addTexts(texts: Iterable<Text> | AsyncIterable<Text>, options?: Abortable): Promise<CorpusTotals> {
    this.#expect(false)
    return this.#feed(check.isText(texts) ? [texts] : sources().checkSource(texts, 'texts'), check.text, options)
  }

  /** For a trainer with `symbols`. */
  async addSequences(all: Iterable<Ids> | AsyncIterable<Ids>, options?: Abortable): Promise<CorpusTotals> {
    this.#expect(true)
    if (typeof all === 'string') throw invalid('sequences', 'an iterable of arrays of integers', all)
    const textOf = (sequence: Ids, name: string): string =>
      sequences().sequenceText(sequence, this.#options.symbols!, name)
    return this.#feed(sources().checkSource(all, 'sequences'), textOf, options)
  }

  #feed<T>(source: Source<T>, textOf: (item: T, name: string) => Text, options?: Abortable): Promise<CorpusTotals> {
    return this.#run(options, (task, stopped) => feeding().feed(this.#handle, task, source, textOf, stopped))
  }

  /** Adds files from `saveCounts`, of trainers that split text as this one does. */
  async addCounts(paths: Paths, options?: Abortable): Promise<CorpusTotals> {
    const files = corpus().corpusFiles(paths, undefined)
    return this.#run(options, (task) => tasks().parsed(native.trainerAddCounts(this.#handle, task, files)))
  }

  /** Atomic. The same corpus always gives the same file. */
  async saveCounts(path: string | URL, options?: Abortable): Promise<void> {
    const target = checkPath(path)
    await this.#run(options, (task) => native.trainerSaveCounts(this.#handle, task, target).catch(rethrow))
  }

  /** The counts stay, so more can be added and trained on. */
  async train(options?: Abortable): Promise<Tokenizer> {
    const [handle, missing] = await this.#run(options, (task) => native.trainerTrain(this.#handle, task).catch(rethrow))
    const { vocabSize, onWarning } = this.#options
    if (missing > 0) {
      const message =
        `the corpus gave only ${vocabSize - missing} of the ${vocabSize} tokens that were asked for: ` +
        'add more text, or lower vocabSize or minFrequency'
      if (onWarning) onWarning(message)
      else process.emitWarning(message, { type: 'LexmillWarning', code: 'LEXMILL_FEWER_TOKENS' })
    }
    return tokenizerOf(handle)
  }

  /** Of all that has been added so far. */
  async statistics(): Promise<CorpusStatistics> {
    return this.#run(undefined, () => tasks().parsed(native.trainerStatistics(this.#handle)))
  }

  /** On the tokenizer that `train` last gave. */
  async report(): Promise<TrainingReport> {
    return this.#run(undefined, () => tasks().parsed(native.trainerReport(this.#handle)))
  }
}
