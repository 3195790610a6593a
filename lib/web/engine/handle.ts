// A value in an instance's memory, as JavaScript holds it.

import type { Instance } from './instance.js'

/** How to make a handle again: from its model's, by these calls. */
export interface Recipe {
  model(): Handle
  steps: readonly (readonly [name: string, args: unknown[]])[]
}

export class Handle {
  recipe: Recipe | undefined
  /** The value is freed when the handle that it was made for is collected. */
  owner: Handle = this

  constructor(
    public instance: Instance,
    public pointer: number,
  ) {}

  standFor(other: Handle): Instance {
    this.owner = other
    this.pointer = other.pointer
    return (this.instance = other.instance)
  }
}
