// The Trainer class: the surface of training. Its calls run one after another, each off the main thread.

import * as check from '../../core/check.js'
import type { CorpusLabel, CorpusTotals, Paths, ReadOptions } from '../../core/corpus-types.js'
import { invalid, TokenizerError } from '../../core/errors.js'
import { native, rethrow, type TaskHandle, type TrainerHandle } from '../../core/binding.js'
import { vet } from '../../core/options/names.js'
import type { Source } from '../../core/async/sources.js'
import { handleOf, type Tokenizer, tokenizerOf } from '../../core/tokenizer.js'
import type { CorpusStatistics, TrainerOptions, TrainingCorpus, TrainingReport } from '../../core/train-types.js'
import type { Abortable, Ids, Text } from '../../core/types.js'
import { checkPath } from '../files/paths.js'

interface Warning {
  code: string
  message: string
}

// These load on first use, to keep `require('lexmill')` quick.
const corpus = (): typeof import('../corpus/index.js') => require('../corpus/index.js')
const feeding = (): typeof import('./feed.js') => require('./feed.js')
const checking = (): typeof import('./options.js') => require('./options.js')
const sequences = (): typeof import('../../core/vocabulary/sequences.js') =>
  require('../../core/vocabulary/sequences.js')
const sources = (): typeof import('../../core/async/sources.js') => require('../../core/async/sources.js')
const turns = (): typeof import('../../core/async/turns.js') => require('../../core/async/turns.js')
const tasks = (): typeof import('../task.js') => require('../task.js')

/** One corpus, as the addon takes it. */
function nativeFiles(paths: Paths, given: (ReadOptions & CorpusLabel) | undefined): object {
  const { docCap, maxChars, documents = 'lines', ...rest } = corpus().reading(given)
  if ((docCap ?? maxChars) !== undefined) {
    throw new TokenizerError('ERR_INVALID_ARGUMENT', 'docCap and maxChars are options of the Trainer: give them there')
  }
  const label = checking().nativeLabel(given)
  return { paths: corpus().corpusFiles(paths, given), options: { ...rest, documents }, label }
}

function labelOf(options: CorpusLabel | undefined): string {
  return JSON.stringify(checking().nativeLabel(vet(options, 'addTexts')))
}

/**
 * Trains a new tokenizer. It counts the pieces of all that is added, and trains from the counts. An `add` that fails
 * adds nothing.
 *
 * @example
 * const trainer = new Trainer({ vocabSize: 500 })
 * await trainer.addFiles('corpus/')
 * const trained = await trainer.train()
 * trained.vocabSize // => 500
 */
export class Trainer {
  readonly #handle: TrainerHandle
  readonly #options: TrainerOptions
  #queue: Promise<unknown> = Promise.resolve()

  /** @throws `ERR_INVALID_ARGUMENT` for options that cannot go together, or a `vocabSize` with no room for the alphabet. */
  constructor(options: TrainerOptions) {
    this.#handle = native.newTrainer(checking().nativeOptions(vet(options, 'Trainer')), handleOf(options.base))
    this.#options = { ...options }
  }

  async #run<T>(
    options: Abortable | undefined,
    work: (task: TaskHandle, stopped: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const signal = check.signal(options)
    const earlier = this.#queue
    const watched = { signal, onProgress: this.#options.onProgress }
    const result = new (turns().Turns)(signal).wait(earlier).then(async () => {
      const outcome = await tasks().runTask(watched, work)
      this.#passOnWarnings()
      return outcome
    })
    this.#queue = Promise.allSettled([earlier, result]).then(() => {})
    return result
  }

  #passOnWarnings(): void {
    const { onWarning } = this.#options
    for (const { code, message } of JSON.parse(native.trainerWarnings(this.#handle)) as Warning[]) {
      if (onWarning) onWarning(message)
      else process.emitWarning(message, { type: 'LexmillWarning', code })
    }
  }

  #expect(sequences: boolean): void {
    if (sequences === (this.#options.symbols !== undefined)) return
    const message = sequences
      ? 'addSequences needs the option `symbols`: how many different integers there are'
      : 'a trainer with `symbols` takes addSequences, not text'
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
  }

  /**
   * Adds text, JSON, CSV and Parquet files, or folders of them, gzip or zstd too. Resolves to what was read.
   *
   * @throws `ERR_FILE` for a path that cannot be read, and `ERR_INVALID_CORPUS` for a line or row that cannot.
   */
  async addFiles(paths: Paths, options?: ReadOptions & CorpusLabel & Abortable): Promise<CorpusTotals> {
    this.#expect(false)
    const files = JSON.stringify(nativeFiles(paths, vet(options, 'addFiles')))
    return this.#run(options, (task) => tasks().parsed(native.trainerAddFiles(this.#handle, task, files)))
  }

  /**
   * Several corpora at once. `maxChars` is shared evenly among them, and each one's share among its files, where
   * `addFiles` would stop at it.
   */
  async addCorpora(corpora: readonly TrainingCorpus[], options?: Abortable): Promise<CorpusTotals> {
    this.#expect(false)
    const each = Array.from(check.array(corpora, 'corpora'), (one, at) => {
      const given = check.object(vet(one, 'a corpus'), `corpora[${at}]`)
      if (given.paths === undefined) throw invalid(`corpora[${at}]`, 'an object with `paths`', one)
      return nativeFiles(given.paths, given)
    })
    const all = JSON.stringify(each)
    return this.#run(vet(options, 'addCorpora'), (task) =>
      tasks().parsed(native.trainerAddCorpora(this.#handle, task, all)),
    )
  }

  /** Each text is a document. It stops taking them at `maxChars`, so the iterable may be endless. */
  async addTexts(
    texts: Iterable<Text> | AsyncIterable<Text>,
    options?: CorpusLabel & Abortable,
  ): Promise<CorpusTotals> {
    this.#expect(false)
    return this.#feed(check.isText(texts) ? [texts] : sources().checkSource(texts, 'texts'), check.text, options)
  }

  /** Adds sequences of integers, for a trainer with `symbols`. */
  async addSequences(
    all: Iterable<Ids> | AsyncIterable<Ids>,
    options?: CorpusLabel & Abortable,
  ): Promise<CorpusTotals> {
    this.#expect(true)
    if (typeof all === 'string') throw invalid('sequences', 'an iterable of arrays of integers', all)
    const textOf = (sequence: Ids, name: string): string =>
      sequences().sequenceText(sequence, this.#options.symbols!, name)
    return this.#feed(sources().checkSource(all, 'sequences'), textOf, options)
  }

  #feed<T>(
    source: Source<T>,
    textOf: (item: T, name: string) => Text,
    options?: CorpusLabel & Abortable,
  ): Promise<CorpusTotals> {
    const label = labelOf(options)
    return this.#run(options, (task, stopped) => feeding().feed(this.#handle, task, label, source, textOf, stopped))
  }

  /** Adds files from `saveCounts`, of trainers that split text as this one does. */
  async addCounts(paths: Paths, options?: CorpusLabel & Abortable): Promise<CorpusTotals> {
    const files = corpus().corpusFiles(paths, undefined)
    const label = labelOf(options)
    return this.#run(options, (task) => tasks().parsed(native.trainerAddCounts(this.#handle, task, files, label)))
  }

  /** Saves the counts so far, atomically, for `addCounts`. The same corpus always gives the same file. */
  async saveCounts(path: string | URL, options?: Abortable): Promise<void> {
    const target = checkPath(path)
    await this.#run(options, (task) => native.trainerSaveCounts(this.#handle, task, target).catch(rethrow))
  }

  /** Learns a tokenizer from all that has been added. The counts stay, so more can be added and trained on. */
  async train(options?: Abortable): Promise<Tokenizer> {
    return tokenizerOf(await this.#run(options, (task) => native.trainerTrain(this.#handle, task).catch(rethrow)))
  }

  /** The size of all that has been added so far. */
  async statistics(): Promise<CorpusStatistics> {
    return this.#run(undefined, () => tasks().parsed(native.trainerStatistics(this.#handle)))
  }

  /** The merges and the compression of the tokenizer that `train` last gave. */
  async report(): Promise<TrainingReport> {
    return this.#run(undefined, () => tasks().parsed(native.trainerReport(this.#handle)))
  }
}
