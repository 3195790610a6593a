// The page's end of a worker. Each model gets a new one, so an answer can only be of that model, a slow load can be
// given up, and a failed download can be tried again: a browser remembers a failed import for as long as its worker lives.

import type { Answer, Count, Input, Loaded, Model, Question } from './protocol.js'

const NO_WORKER = 'A part of this page could not be downloaded, or has stopped. Check your connection, and try again.'

export class Counter {
  readonly #worker = new Worker('worker.js', { type: 'module' })
  #settle: ((answer: Answer) => void) | undefined

  constructor() {
    this.#worker.addEventListener('message', ({ data }: MessageEvent<Answer>) => this.#settle?.(data))
    this.#worker.addEventListener('error', () => this.#settle?.({ fault: NO_WORKER }))
  }

  load(model: Model): Promise<Loaded> {
    return this.#ask({ model })
  }

  count(input: Input, page: number): Promise<Count> {
    return this.#ask({ input, page })
  }

  /** The question that is under way never settles, so nothing that waits for it goes on. */
  stop(): void {
    this.#settle = undefined
    this.#worker.terminate()
  }

  #ask<T extends Loaded | Count>(question: Question): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#settle = (answer) => ('fault' in answer ? reject(new Error(answer.fault)) : resolve(answer.value as T))
      this.#worker.postMessage(question)
    })
  }
}
