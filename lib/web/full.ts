// The public API of `lexmill/web`.

import type { HubOptions } from '../core/hub-types.js'
import { loadLargeWith } from '../core/large-modules.js'
import type { Tokenizer } from '../core/tokenizer.js'
import type { LoadOptions } from '../core/types.js'
import { ready } from './connect.js'
import type { Source } from './load/sources.js'
import { open } from './open.js'

export * from './api.js'

// They are run on first use.
loadLargeWith({ chats: () => require('../core/chat/index.js'), replies: () => require('../core/reply/index.js') })

/**
 * A tokenizer by its name ('o200k_base', 'gpt-4o'), from a hub ('Qwen/Qwen3-8B'), from a URL, which is a folder's if it
 * ends with a slash, or from a model's files as bytes, Files or Responses.
 */
export function load(source: Source | Promise<Source>, options?: LoadOptions & HubOptions): Promise<Tokenizer> {
  return open('full', source, options)
}

/** Readies the calls that are not async, such as `Tokenizer.fromBytes`. `load` does this by itself. */
export function init(): Promise<void> {
  return ready('full')
}
