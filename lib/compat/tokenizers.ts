// `lexmill/tokenizers`: stands in for the npm package tokenizers.

import '../node/connect.js'

export * from './tokenizers/components.js'
export { Encoding, JsEncoding, mergeEncodings, slice } from './tokenizers/encoding.js'
export * from './tokenizers/models.js'
export {
  JsSplitDelimiterBehavior,
  PaddingDirection,
  TruncationDirection,
  TruncationDirection as JsTruncationDirection,
  TruncationStrategy,
  TruncationStrategy as JsTruncationStrategy,
} from './tokenizers/options.js'
export type { PaddingOptions, TruncationOptions } from './tokenizers/options.js'
export * from './tokenizers/processors.js'
export * from './tokenizers/tokenizer.js'
