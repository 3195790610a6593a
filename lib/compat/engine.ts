// How the drop-ins get a tokenizer, on whichever engine the host has.

import { Tokenizer } from '../core/tokenizer.js'
import type { LoadOptions } from '../core/types.js'
import { DROP_IN_HOST } from './connect.js'

export function tokenizerNamed(name: string): Tokenizer {
  DROP_IN_HOST.start()
  return Tokenizer.fromPretrained(name)
}

export function tokenizerFrom(bytes: Uint8Array, options: LoadOptions): Tokenizer {
  DROP_IN_HOST.start()
  return Tokenizer.fromBytes(bytes, options)
}
