// The 54 agent tokens, with the ids that splintr gives them.

import { TokenizerError } from '../errors.js'
import { adding } from './index.js'
import { native, type TokenizerHandle } from '../binding.js'

/** The text of each agent token by its name, in the order of their ids. The option `agentTokens` adds them. */
export const AGENT_TOKENS = Object.freeze({
  SYSTEM: '<|system|>',
  USER: '<|user|>',
  ASSISTANT: '<|assistant|>',
  IM_START: '<|im_start|>',
  IM_END: '<|im_end|>',
  THINK: '<|think|>',
  THINK_END: '<|/think|>',
  PLAN: '<|plan|>',
  PLAN_END: '<|/plan|>',
  STEP: '<|step|>',
  STEP_END: '<|/step|>',
  ACT: '<|act|>',
  ACT_END: '<|/act|>',
  OBSERVE: '<|observe|>',
  OBSERVE_END: '<|/observe|>',
  FUNCTION: '<|function|>',
  FUNCTION_END: '<|/function|>',
  RESULT: '<|result|>',
  RESULT_END: '<|/result|>',
  ERROR: '<|error|>',
  ERROR_END: '<|/error|>',
  CODE: '<|code|>',
  CODE_END: '<|/code|>',
  OUTPUT: '<|output|>',
  OUTPUT_END: '<|/output|>',
  LANG: '<|lang|>',
  LANG_END: '<|/lang|>',
  CONTEXT: '<|context|>',
  CONTEXT_END: '<|/context|>',
  QUOTE: '<|quote|>',
  QUOTE_END: '<|/quote|>',
  CITE: '<|cite|>',
  CITE_END: '<|/cite|>',
  SOURCE: '<|source|>',
  SOURCE_END: '<|/source|>',
  MEMORY: '<|memory|>',
  MEMORY_END: '<|/memory|>',
  RECALL: '<|recall|>',
  RECALL_END: '<|/recall|>',
  PAD: '<|pad|>',
  STOP: '<|stop|>',
  SEP: '<|sep|>',
  IMAGE: '<|image|>',
  IMAGE_END: '<|/image|>',
  AUDIO: '<|audio|>',
  AUDIO_END: '<|/audio|>',
  VIDEO: '<|video|>',
  VIDEO_END: '<|/video|>',
  TITLE: '<|title|>',
  TITLE_END: '<|/title|>',
  SECTION: '<|section|>',
  SECTION_END: '<|/section|>',
  SUMMARY: '<|summary|>',
  SUMMARY_END: '<|/summary|>',
} as const)

export type AgentTokenName = keyof typeof AGENT_TOKENS
export type AgentTokenIds = Readonly<Record<AgentTokenName, number>>

function countingFrom(first: number, apart: Partial<AgentTokenIds> = {}): AgentTokenIds {
  const ids = Object.fromEntries(Object.keys(AGENT_TOKENS).map((name, at) => [name, first + at]))
  return Object.freeze({ ...ids, ...apart }) as AgentTokenIds
}

/** Their ids by name, for each vocabulary that can have them. */
export const AGENT_TOKEN_IDS = Object.freeze({
  cl100k_base: countingFrom(100_277),
  o200k_base: countingFrom(200_019),
  llama3: countingFrom(128_300, {
    IMAGE: 128256,
    IMAGE_END: 128257,
    AUDIO: 128258,
    AUDIO_END: 128259,
    VIDEO: 128260,
    VIDEO_END: 128261,
  }),
  deepseek_v3: countingFrom(128_900),
})

/** A vocabulary is known by one of its special tokens, so that it may come from a file too. */
const MARKS: Record<keyof typeof AGENT_TOKEN_IDS, [token: string, id: number]> = {
  cl100k_base: ['<|endofprompt|>', 100_276],
  o200k_base: ['<|endofprompt|>', 200_018],
  llama3: ['<|eot_id|>', 128_009],
  deepseek_v3: ['<|EOT|>', 128_805],
}

/** What splintr calls some of a vocabulary's reserved tokens. */
const NAMES: Partial<Record<keyof typeof MARKS, [token: string, id: number][]>> = {
  llama3: [
    ['<|finetune_right_pad_id|>', 128_004],
    ['<|step_id|>', 128_005],
    ['<|eom_id|>', 128_008],
    ['<|python_tag|>', 128_010],
  ],
  deepseek_v3: [
    ['<think>', 128_798],
    ['</think>', 128_799],
  ],
}

/** The tokenizer with the agent tokens, unless it has no such ids or has given one to another token. */
export function withAgentTokens(tokenizer: TokenizerHandle): TokenizerHandle {
  const refuse = (reason: string): never => {
    throw new TokenizerError(
      'ERR_INVALID_ARGUMENT',
      `agentTokens cannot be used, as ${reason}: add your own with withSpecialTokens`,
    )
  }
  const known = Object.entries(MARKS).find(([, [token, id]]) => native.tokenToId(tokenizer, token) === id)
  const vocabulary = known?.[0] ?? refuse(`they have ids only in ${Object.keys(MARKS).join(', ')}`)
  const ids = Object.values(AGENT_TOKEN_IDS[vocabulary as keyof typeof MARKS])
  const owners = native.idsToTokens(tokenizer, Uint32Array.from(ids))
  const entries = Object.values(AGENT_TOKENS).map((token, at): [string, number] => {
    if ((owners[at] ?? token) !== token)
      refuse(`the id ${ids[at]} of ${token} is taken by ${JSON.stringify(owners[at])}`)
    return [token, ids[at]!]
  })
  const names =
    NAMES[vocabulary as keyof typeof MARKS]?.filter(([token]) => native.tokenToId(tokenizer, token) === null) ?? []
  return native.withTokens(native.withNames(tokenizer, names), adding().newSpecialTokens(Object.fromEntries(entries)))
}
