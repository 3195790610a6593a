// A call of a library's, as the loop that is timed and as the loop that is checked.

import type { Digester } from './texts'

type Later<T> = T | Promise<T>

export interface Steps<Item, Result> {
  /** What each call is given. It is made off the clock. */
  items(texts: string[]): Later<Item[]>
  call(item: Item): Later<Result>
  /** Adds what must equal the reference's output. It throws if anything else in the result is wrong. */
  digest(digester: Digester, result: Result, item: Item): void
}

export interface Loop {
  /** Gives the work of one turn. */
  prepare(texts: string[]): Promise<() => Promise<void>>
  check(texts: string[], digester: Digester): Promise<void>
}

/** Each result is dropped at once, as an application that has used it would. A synchronous call pays for no await. */
async function callEach<Item>(call: (item: Item) => unknown, items: Item[]): Promise<void> {
  for (const item of items) {
    const result = call(item)
    if (result instanceof Promise) await result
  }
}

export function loopOf<Item, Result>({ items, call, digest }: Steps<Item, Result>): Loop {
  return {
    async prepare(texts) {
      const ready = await items(texts)
      return () => callEach(call, ready)
    },
    async check(texts, digester) {
      for (const item of await items(texts)) digest(digester, await call(item), item)
    },
  }
}
