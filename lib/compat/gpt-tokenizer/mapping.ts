// `gpt-tokenizer/mapping`: which encoding and which layout of a chat each model has. It needs no engine.

import { ImSep } from './special-tokens.js'

export const gpt2 = 'gpt2'
export const p50k_base = 'p50k_base'
export const r50k_base = 'r50k_base'
export const p50k_edit = 'p50k_edit'
export const cl100k_base = 'cl100k_base'
export const o200k_base = 'o200k_base'
export const o200k_harmony = 'o200k_harmony'
export const DEFAULT_ENCODING = o200k_base
export const encodingNames = [gpt2, p50k_base, r50k_base, p50k_edit, cl100k_base, o200k_base, o200k_harmony] as const

export type EncodingName = (typeof encodingNames)[number]
export type ModelName = string
export type ChatModelName = string

export interface ChatParameters {
  messageSeparator: string
  roleSeparator: string
}

/** The models that do not have the default encoding. */
const MODELS = {
  cl100k_base: `babbage-002 davinci-002 gpt-3.5 gpt-3.5-0301 gpt-3.5-turbo gpt-3.5-turbo-0125 gpt-3.5-turbo-0613
    gpt-3.5-turbo-1106 gpt-3.5-turbo-16k-0613 gpt-3.5-turbo-instruct gpt-4 gpt-4-0125-preview gpt-4-0314
    gpt-4-0613 gpt-4-1106-preview gpt-4-1106-vision-preview gpt-4-32k gpt-4-turbo gpt-4-turbo-2024-04-09
    gpt-4-turbo-preview text-embedding-3-large text-embedding-3-small text-embedding-ada-002`,
  gpt2: `gpt-2 gpt2`,
  o200k_harmony: `gpt-oss-120b gpt-oss-20b`,
  p50k_base: `code-cushman-001 code-cushman-002 code-davinci-001 code-davinci-002 cushman-codex davinci-codex
    text-davinci-002 text-davinci-003`,
  p50k_edit: `code-davinci-edit-001 text-davinci-edit-001`,
  r50k_base: `ada babbage code-search-ada-code-001 code-search-ada-text-001 code-search-babbage-code-001
    code-search-babbage-text-001 curie davinci text-ada-001 text-babbage-001 text-curie-001
    text-davinci-001 text-search-ada-doc-001 text-search-ada-query-001 text-search-babbage-doc-001
    text-search-babbage-query-001 text-search-curie-doc-001 text-search-curie-query-001
    text-search-davinci-doc-001 text-search-davinci-query-001 text-similarity-ada-001
    text-similarity-babbage-001 text-similarity-curie-001 text-similarity-davinci-001`,
}

const CHAT_MODELS = `chat-latest chatgpt-4o-latest codex-mini-latest computer-use-preview computer-use-preview-2025-03-11
  daybreak-blue-latest daybreak-red-latest gpt-3.5 gpt-3.5-0301 gpt-3.5-turbo gpt-3.5-turbo-0125
  gpt-3.5-turbo-0613 gpt-3.5-turbo-1106 gpt-3.5-turbo-16k-0613 gpt-3.5-turbo-instruct gpt-4
  gpt-4-0125-preview gpt-4-0314 gpt-4-0613 gpt-4-1106-preview gpt-4-1106-vision-preview gpt-4-32k
  gpt-4-turbo gpt-4-turbo-2024-04-09 gpt-4-turbo-preview gpt-4.1 gpt-4.1-2025-04-14 gpt-4.1-mini
  gpt-4.1-mini-2025-04-14 gpt-4.1-nano gpt-4.1-nano-2025-04-14 gpt-4.5-preview
  gpt-4.5-preview-2025-02-27 gpt-4o gpt-4o-2024-05-13 gpt-4o-2024-08-06 gpt-4o-2024-11-20
  gpt-4o-audio-preview gpt-4o-audio-preview-2024-10-01 gpt-4o-audio-preview-2024-12-17
  gpt-4o-audio-preview-2025-06-03 gpt-4o-mini gpt-4o-mini-2024-07-18 gpt-4o-mini-audio-preview
  gpt-4o-mini-audio-preview-2024-12-17 gpt-4o-mini-search-preview gpt-4o-mini-search-preview-2025-03-11
  gpt-4o-search-preview gpt-4o-search-preview-2025-03-11 gpt-5 gpt-5-2025-08-07 gpt-5-chat-latest
  gpt-5-codex gpt-5-mini gpt-5-mini-2025-08-07 gpt-5-nano gpt-5-nano-2025-08-07 gpt-5-pro
  gpt-5-pro-2025-10-06 gpt-5.1 gpt-5.1-2025-11-13 gpt-5.1-chat-latest gpt-5.1-codex gpt-5.1-codex-max
  gpt-5.1-codex-mini gpt-5.2 gpt-5.2-2025-12-11 gpt-5.2-chat-latest gpt-5.2-codex gpt-5.2-pro
  gpt-5.2-pro-2025-12-11 gpt-5.3-chat-latest gpt-5.3-codex gpt-5.4 gpt-5.4-2026-03-05 gpt-5.4-mini
  gpt-5.4-mini-2026-03-17 gpt-5.4-nano gpt-5.4-nano-2026-03-17 gpt-5.4-pro gpt-5.4-pro-2026-03-05
  gpt-5.5 gpt-5.5-2026-04-23 gpt-5.5-pro gpt-5.5-pro-2026-04-23 gpt-5.6-cyber gpt-5.6-luna gpt-5.6-sol
  gpt-5.6-terra gpt-audio gpt-audio-1.5 gpt-audio-2025-08-28 gpt-audio-mini gpt-audio-mini-2025-10-06
  gpt-audio-mini-2025-12-15 gpt-image-1 gpt-oss-120b gpt-oss-20b o1 o1-2024-12-17 o1-mini
  o1-mini-2024-09-12 o1-preview o1-preview-2024-09-12 o1-pro o1-pro-2025-03-19 o3 o3-2025-04-16
  o3-deep-research o3-deep-research-2025-06-26 o3-mini o3-mini-2025-01-31 o3-pro o3-pro-2025-06-10
  o4-mini o4-mini-2025-04-16 o4-mini-deep-research o4-mini-deep-research-2025-06-26`

export const modelToEncodingMap: Record<ModelName, EncodingName> = Object.fromEntries(
  Object.entries(MODELS).flatMap(([name, models]) => models.split(/\s+/).map((model) => [model, name as EncodingName])),
)

const separatorsOf = (model: string): ChatParameters =>
  model.startsWith('gpt-3.5')
    ? { messageSeparator: '\n', roleSeparator: '\n' }
    : { messageSeparator: '', roleSeparator: ImSep }

export const chatModelParams: Record<ChatModelName, ChatParameters> = Object.fromEntries(
  CHAT_MODELS.split(/\s+/).map((model) => [model, separatorsOf(model)]),
)
