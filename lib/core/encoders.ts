// The native encoders that a call works with. `encode/plans.ts` and the Tokenizer make them.

import type { EncoderHandle, TokenizerHandle } from '../../index.js'

/** A native encoder for one choice of options, and what is left for TypeScript to do. */
export interface Plan {
  readonly encoder: EncoderHandle
  readonly reverse: boolean
  readonly seed: number | undefined
}

/** What a chat is encoded with. */
export interface ChatModel {
  tokenizer: TokenizerHandle
  /** The name that it was loaded by, or empty. OpenAI's models differ in what an image costs. */
  name: string
  /** It finds all special tokens, and adds none. */
  encoder: EncoderHandle
  /** One that neither finds nor adds them. */
  textEncoder(): EncoderHandle
}
