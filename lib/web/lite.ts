// The public API of `lexmill/web/lite`.

import type { HubOptions } from '../core/hub-types.js'
import type { Tokenizer } from '../core/tokenizer.js'
import type { LoadOptions } from '../core/types.js'
import { ready } from './connect.js'
import type { Source } from './load/sources.js'
import { open } from './open.js'

export * from './api.js'

/**
 * A tokenizer by its name ('o200k_base', 'gpt-4o'), or from a rank file as a URL, bytes, a File or a Response. Other
 * formats, chats, rules and edits throw `ERR_NEEDS_FULL_ENGINE`.
 */
export function load(source: Source | Promise<Source>, options?: LoadOptions & HubOptions): Promise<Tokenizer> {
  return open('lite', source, options)
}

/** Readies the calls that are not async, such as `Tokenizer.fromBytes`. `load` does this by itself. */
export function init(): Promise<void> {
  return ready('lite')
}
