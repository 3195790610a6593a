// Asks a server for the files that `choose` picks, and picks again whenever one proves absent.

import { choose, type Wanted } from './choose.js'

/** How many requests run at once. */
const GROUP = 8

export async function inGroups<T>(items: T[], task: (item: T) => Promise<void>): Promise<void> {
  for (let at = 0; at < items.length; at += GROUP) await Promise.all(items.slice(at, at + GROUP).map(task))
}

/** What `ask` gives for each chosen file, the main one first. A name for which it gives nothing leaves `names`. */
export async function gather<T>(
  names: Set<string>,
  wanted: Wanted,
  ask: (name: string) => Promise<T | undefined>,
): Promise<T[]> {
  const found = new Map<string, T>()
  for (;;) {
    const chosen = choose(names, wanted)
    // What goes with a main file is worth asking for once that file is known to exist.
    const next = found.has(chosen[0]!) ? chosen.filter((name) => !found.has(name)) : chosen.slice(0, 1)
    if (next.length === 0) return chosen.map((name) => found.get(name)!)
    await inGroups(next, async (name) => {
      const file = await ask(name)
      if (file === undefined) names.delete(name)
      else found.set(name, file)
    })
  }
}
