import { GptEncoding } from '../api.js'

const api = new GptEncoding('cl100k_base', 'gpt-3.5')

export * from '../names.js'
export default api
// prettier-ignore
export const {
  clearMergeCache, countChatCompletionTokens, countTokens, createIncrementalCounter, decode, decodeAsync,
  decodeAsyncGenerator, decodeGenerator, encode, encodeChat, encodeChatGenerator, encodeGenerator, estimateCost,
  isWithinTokenLimit, setMergeCacheSize, vocabularySize,
} = api
