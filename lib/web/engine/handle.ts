// A value in an instance's memory, as JavaScript holds it.

import type { Instance } from './instance.js'

/** How to make a tokenizer again: from its model's handle, by these calls. */
export interface Recipe {
  model(): Handle
  steps: readonly (readonly [name: string, args: unknown[]])[]
}

/** The value itself. It has no way back to its handle, so that keeping it does not keep that from being collected. */
export class Slot {
  isFreed = false
  /** The encoders and the streams of a tokenizer, the oldest first. They are freed with it. */
  readonly dependents: Slot[] = []
  isStream = false
  /** How far a stream had got when it was freed. */
  savedState: Uint8Array | undefined

  constructor(
    readonly instance: Instance,
    readonly pointer: number,
    readonly finalizer: number,
  ) {}
}

export class Handle {
  recipe: Recipe | undefined
  /** Makes the value again, once it has been freed or its instance has broken. Undefined if its state is lost then. */
  remake: (() => Handle | undefined) | undefined
  /** The handle that the value was made for. It may be freed when that one is collected. */
  owner: Handle = this

  constructor(public slot: Slot) {}

  get isLost(): boolean {
    return this.slot.isFreed || this.slot.instance.isBroken
  }

  standFor(other: Handle): void {
    this.owner = other
    this.slot = other.slot
  }
}
