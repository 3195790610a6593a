// Hands a batch to the worker pool in tasks, so that the calling thread only ever copies a little at a time.

import { TokenizerError } from '../errors.js'
import { rethrow } from '../binding.js'
import { Turns } from './turns.js'

/** The most that one task is given, and the most tasks that are under way. */
const TASK_ITEMS = 128
const TASK_UNITS = 1 << 18
const TASKS = 4

export interface Work<Item, Answer, Result> {
  /** What an error calls the list. */
  name: string
  count: number
  /** An item as the addon takes it, and the length of its text. */
  prepare(at: number): [item: Item, units: number]
  start(items: Item[], first: number): Promise<Answer[]>
  finish(answer: Answer, at: number): Result
}

export async function inTasks<Item, Answer, Result>(
  { name, count, prepare, start, finish }: Work<Item, Answer, Result>,
  signal: AbortSignal | undefined,
): Promise<Result[]> {
  const prepared = (at: number): [Item, number] => {
    try {
      return prepare(at)
    } catch (error) {
      if (!(error instanceof TokenizerError)) throw error
      throw new TokenizerError(error.code, `${name}[${at}]: ${error.message}`, { cause: error })
    }
  }
  const turns = new Turns(signal)
  const tasks: Promise<Answer[]>[] = []
  const results: Result[] = []
  for (let from = 0; from < count || tasks.length > 0; await turns.pause()) {
    if (from === count || tasks.length === TASKS) {
      for (const answer of await turns.wait(tasks.shift()!)) results.push(finish(answer, results.length))
      continue
    }
    const items: Item[] = []
    for (let units = 0; from + items.length < count && items.length < TASK_ITEMS && units < TASK_UNITS;) {
      const [item, size] = prepared(from + items.length)
      units += size
      items.push(item)
    }
    const task = start(items, from).catch(rethrow)
    // Once one task has failed, nothing awaits the later ones.
    task.catch(() => {})
    tasks.push(task)
    from += items.length
  }
  return results
}
