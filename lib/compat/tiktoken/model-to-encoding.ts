// `tiktoken/model_to_encoding.json`.

import { MODEL_NAMES, vocabularyOfModel } from '../../core/load/model-names.js'

/** Those that the package lists and that lexmill knows only by their prefix. */
const VERSIONS = `gpt-3.5-turbo-0301 gpt-3.5-turbo-0613 gpt-3.5-turbo-1106 gpt-3.5-turbo-0125 gpt-3.5-turbo-16k
  gpt-3.5-turbo-16k-0613 gpt-3.5-turbo-instruct gpt-3.5-turbo-instruct-0914 gpt-4-0314 gpt-4-0613
  gpt-4-32k gpt-4-32k-0314 gpt-4-32k-0613 gpt-4-turbo gpt-4-turbo-2024-04-09 gpt-4-turbo-preview
  gpt-4-1106-preview gpt-4-0125-preview gpt-4-vision-preview gpt-4o-2024-05-13 gpt-4o-2024-08-06
  gpt-4o-2024-11-20 gpt-4o-mini-2024-07-18 gpt-4o-mini gpt-4o-search-preview
  gpt-4o-search-preview-2025-03-11 gpt-4o-mini-search-preview gpt-4o-mini-search-preview-2025-03-11
  gpt-4o-audio-preview gpt-4o-audio-preview-2024-12-17 gpt-4o-audio-preview-2024-10-01
  gpt-4o-mini-audio-preview gpt-4o-mini-audio-preview-2024-12-17 o1-2024-12-17 o1-mini
  o1-mini-2024-09-12 o1-preview o1-preview-2024-09-12 o1-pro o1-pro-2025-03-19 o3-2025-04-16 o3-mini
  o3-mini-2025-01-31 o4-mini-2025-04-16 chatgpt-4o-latest gpt-4o-realtime
  gpt-4o-realtime-preview-2024-10-01 gpt-4o-realtime-preview-2024-12-17 gpt-4o-mini-realtime-preview
  gpt-4o-mini-realtime-preview-2024-12-17 gpt-4.1-2025-04-14 gpt-4.1-mini gpt-4.1-mini-2025-04-14
  gpt-4.1-nano gpt-4.1-nano-2025-04-14 gpt-4.5-preview gpt-4.5-preview-2025-02-27 gpt-5-2025-08-07
  gpt-5-nano gpt-5-nano-2025-08-07 gpt-5-mini gpt-5-mini-2025-08-07 gpt-5-chat-latest`

const versions = VERSIONS.split(/\s+/).map((model) => [model, vocabularyOfModel(model)])

export = Object.fromEntries([['gpt2', 'gpt2'], ...MODEL_NAMES, ...versions]) as Record<string, string>
