// Reads a caller's iterable, sync or async, so that an abort does not have to wait for its next item.

import { invalid } from '../errors.js'
import type { Turns } from './turns.js'

export type Source<T> = AsyncIterable<T> | Iterable<T>

export function isAsync<T>(source: Source<T>): source is AsyncIterable<T> {
  return typeof (source as Partial<AsyncIterable<T>> | undefined)?.[Symbol.asyncIterator] === 'function'
}

export function checkSource<T>(source: Source<T>, name: string): Source<T> {
  if (isAsync(source) || typeof source?.[Symbol.iterator] === 'function') return source
  throw invalid(name, 'an iterable or an async iterable', source)
}

export function abortable<T>(source: Source<T>, turns: Turns): Source<T> {
  if (!isAsync(source)) return source
  const iterator = source[Symbol.asyncIterator]()
  const next = async (): Promise<IteratorResult<T>> => {
    try {
      return await turns.wait(Promise.resolve(iterator.next()))
    } catch (error) {
      // Not awaited: a source that is stalled would not answer this either.
      Promise.resolve(iterator.return?.()).catch(() => {})
      throw error
    }
  }
  return { [Symbol.asyncIterator]: () => ({ next, return: iterator.return?.bind(iterator) }) }
}
