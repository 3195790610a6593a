// What the parts of one reading by a response_template share.

import type { Tools } from '../values/tools.js'
import type { Writer } from '../writer.js'
import type { DefusedText } from './defused-text.js'

export interface Reading {
  readonly input: DefusedText
  readonly tools: Tools
  readonly writer: Writer
  /** The fields that have been read so far, by the template's names. */
  readonly output: Map<string, unknown>
}
