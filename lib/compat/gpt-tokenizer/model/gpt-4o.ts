import { GptEncoding } from '../api.js'

const api = new GptEncoding('o200k_base', 'gpt-4o')

export * from '../names.js'
export default api
// prettier-ignore
export const {
  clearMergeCache, countChatCompletionTokens, countTokens, createIncrementalCounter, decode, decodeAsync,
  decodeAsyncGenerator, decodeGenerator, encode, encodeChat, encodeChatGenerator, encodeGenerator, estimateCost,
  isWithinTokenLimit, setMergeCacheSize, vocabularySize,
} = api
