// Listens to a caller's AbortSignal. A server shares one among all its calls, and Node warns of a leak from the
// eleventh listener on. So each signal gets one listener of ours, however many calls wait for it.

const waiting = new WeakMap<AbortSignal, { reactions: Set<() => void>; listener: () => void }>()

/** Calls `react` when the signal fires, until the function that this returns is called. */
export function onAbort(signal: AbortSignal | undefined, react: () => void): () => void {
  if (signal === undefined) return () => {}
  let entry = waiting.get(signal)
  if (entry === undefined) {
    const reactions = new Set<() => void>()
    entry = { reactions, listener: () => reactions.forEach((one) => one()) }
    waiting.set(signal, entry)
    signal.addEventListener('abort', entry.listener)
  }
  const { reactions, listener } = entry
  reactions.add(react)
  return () => {
    if (!reactions.delete(react) || reactions.size > 0) return
    waiting.delete(signal)
    signal.removeEventListener('abort', listener)
  }
}
