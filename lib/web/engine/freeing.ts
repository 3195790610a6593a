// Frees the values in one instance's memory.
//
// JavaScript tells of a handle that has been collected only in a later turn of the event loop, and a plain loop of a
// million calls has none. So only the newest values are kept. An older one is freed whether or not it is in use, and
// is made again if it turns out to be.

import { Handle, type Slot } from './handle.js'

/** A derived tokenizer can be as large as its model. */
const MOST_DERIVED = 16
/** For each tokenizer. These are small, and take microseconds to make again. */
const MOST_DEPENDENTS = 256

export class Freeing {
  readonly #release: (slot: Slot) => void
  readonly #derived: Slot[] = []
  /** Workers with an old compatibility date have none. */
  readonly #collected =
    typeof FinalizationRegistry === 'undefined' ? undefined : new FinalizationRegistry<Slot>((slot) => this.free(slot))

  constructor(release: (slot: Slot) => void) {
    this.#release = release
  }

  free(slot: Slot): void {
    if (slot.isFreed || slot.instance.isBroken) return
    for (const dependent of slot.dependents.splice(0)) this.free(dependent)
    if (slot.isStream) slot.savedState = slot.instance.call('streamState', [new Handle(slot)]) as Uint8Array
    this.#collected?.unregister(slot)
    slot.isFreed = true
    this.#release(slot)
  }

  freeWhenCollected(handle: Handle): void {
    this.#collected?.register(handle, handle.slot, handle.slot)
  }

  /** Also frees a tokenizer once enough newer ones have come. */
  addDerived({ slot }: Handle): void {
    if (this.#derived.push(slot) > MOST_DERIVED) this.free(this.#derived.shift()!)
  }

  /** Likewise for an encoder or a stream, which its tokenizer looks after in place of the collector. */
  addDependent(tokenizer: Handle, { slot }: Handle): void {
    this.#collected?.unregister(slot)
    const { dependents } = tokenizer.slot
    if (dependents.push(slot) > MOST_DEPENDENTS) this.free(dependents.shift()!)
  }
}
