// The options that each call takes. Any other name gets a warning: to throw would break programs that pass one today.

import type { ChatEstimateOptions, ChatOptions } from '../chat/types.js'
import type {
  CompareOptions,
  CorpusLabel,
  CorpusOptions,
  CountFilesOptions,
  JoinOptions,
  PackOptions,
  PruneOptions,
} from '../corpus-types.js'
import type { HubOptions, UploadOptions } from '../hub-types.js'
import type { ResponseOptions } from '../reply/types.js'
import type * as api from '../types.js'

/** The compiler checks that the list is whole. */
const all =
  <T>() =>
  <const K extends readonly (keyof T & string)[]>(
    ...names: K & ([keyof T] extends [K[number]] ? unknown : never)
  ): readonly string[] =>
    names

const ENCODE = all<api.EncodeOptions>()(
  'addSpecialTokens',
  'parseSpecialTokens',
  'bos',
  'eos',
  'reverse',
  'sample',
  'longestMatch',
  'continuation',
)
const LAYOUT = all<api.LayoutOptions>()('truncation', 'padding', 'maxLength')
const MODEL = all<Omit<api.ModelOptions, keyof (api.EncodeOptions & api.LayoutOptions)>>()(
  'dtype',
  'labels',
  'isSplitIntoWords',
  'overflow',
  'chat',
  'assistantMask',
  'signal',
)
const DECODE = all<api.TextDecodeOptions>()('skipSpecialTokens', 'unknownIds', 'ignoreIds', 'cleanUpSpaces', 'reverse')
const DECODE_FORWARDS = DECODE.filter((name) => name !== 'reverse')
const LOAD = all<api.LoadOptions>()(
  'format',
  'lowercase',
  'pattern',
  'config',
  'specialTokens',
  'agentTokens',
  'cacheBytes',
)
const HUB = all<HubOptions>()(
  'revision',
  'subfolder',
  'file',
  'cacheDir',
  'offline',
  'retries',
  'token',
  'endpoint',
  'timeout',
  'signal',
)
const UPLOAD = all<UploadOptions>()('branch', 'message', 'create', 'private', 'token', 'endpoint', 'timeout', 'signal')
const CHAT = all<ChatOptions>()(
  'addGenerationPrompt',
  'continueFinalMessage',
  'tools',
  'system',
  'template',
  'variables',
  'now',
  'verbatim',
  'strict',
  'imageTokens',
)
const ESTIMATE = all<Omit<ChatEstimateOptions, keyof ChatOptions>>()(
  'toolChoice',
  'tool_choice',
  'functions',
  'function_call',
)
const RESPONSE = all<Omit<ResponseOptions, keyof ChatOptions>>()('prompt', 'stop', 'unknownIds', 'responseTemplate')
const CORPUS = all<CorpusOptions>()(
  'inputFormat',
  'field',
  'quotes',
  'documents',
  'encoding',
  'onInvalid',
  'verbatim',
  'onSkip',
  'docCap',
  'maxChars',
)
const JOIN = all<JoinOptions>()(
  'out',
  'shardTokens',
  'overwrite',
  'format',
  'sequenceLength',
  'packing',
  'tooLong',
  'shuffle',
  'seed',
  'onProgress',
  'signal',
)
const PACK = all<Omit<PackOptions, keyof (JoinOptions & CorpusOptions)>>()(
  'holdOut',
  'dtype',
  'separator',
  'separatorFirst',
  'addSpecialTokens',
  'parseSpecialTokens',
  'chat',
)
const COUNT = all<Omit<CountFilesOptions, keyof (CorpusOptions & api.EncodeOptions)>>()(
  'chat',
  'lengths',
  'out',
  'countField',
  'minTokens',
  'maxTokens',
  'onProgress',
  'signal',
)
// Their type names the Tokenizer, which imports this file, so lib/node/train/options.ts checks that this list is whole.
// prettier-ignore
export const TRAIN = [
  'vocabSize', 'model', 'preset', 'base', 'extend', 'byteLevel', 'pattern', 'split', 'splitByScript', 'normalize',
  'lowercase', 'rules', 'wordMarker', 'prefix', 'suffix', 'characterCoverage', 'maxAlphabet', 'initialAlphabet',
  'byteFallback', 'specialTokens', 'userDefinedSymbols', 'unkToken', 'minFrequency', 'maxTokenLength', 'seedSize',
  'emIterations', 'shrinkFactor', 'symbols', 'onProgress', 'onWarning', 'docCap', 'maxChars', 'allScripts',
  'superwords', 'superwordStart', 'superwordBytes', 'parity', 'parityRatios', 'parityWindow', 'sharedMerges',
  'splitDigits', 'whitespacePieces',
] as const
const LABEL = all<CorpusLabel>()('weight', 'language', 'parallel')
const COMPARE = all<Omit<CompareOptions, keyof CorpusOptions>>()('byFile', 'unused', 'parallel', 'signal')
const PRUNE = all<Omit<PruneOptions, keyof CorpusOptions>>()('minCount', 'signal')

/** Calls that take the same options go under the name of one of them. */
export const OPTION_NAMES = {
  encode: ENCODE,
  encodeBatch: [...ENCODE, 'signal'],
  encodeDetailed: [...ENCODE, ...LAYOUT, 'pair', 'offsetUnit'],
  encodeDetailedBatch: [...ENCODE, ...LAYOUT, 'isSplitIntoWords', 'overflow', 'offsetUnit', 'signal'],
  encodeForModel: [...ENCODE, ...LAYOUT, ...MODEL],
  tokenize: [...ENCODE, 'unknownAsText'],
  countAddedTokens: [...ENCODE, 'pair'],
  truncate: [...ENCODE, 'keep'],
  chunk: [...ENCODE, 'maxTokens', 'overlap', 'format'],
  decode: DECODE,
  decodeBatch: [...DECODE, 'signal'],
  decodeBytes: DECODE_FORWARDS,
  streamDecoder: [...DECODE_FORWARDS, 'prompt', 'stop', 'stopIds'],
  packIds: ['width'],
  encodeChat: CHAT,
  encodeChatDetailedBatch: [...CHAT, 'signal'],
  countChat: [...CHAT, ...ESTIMATE],
  fitChat: [...CHAT, ...ESTIMATE, 'maxTokens', 'drop'],
  continueChat: CHAT.filter((name) => name !== 'continueFinalMessage'),
  parseResponse: [...CHAT, ...RESPONSE],
  fromFile: LOAD,
  fromHub: [...LOAD, ...HUB],
  save: ['format'],
  pushToHub: ['format', ...UPLOAD],
  readCorpus: [...CORPUS, 'signal'],
  countFiles: [...ENCODE, ...CORPUS, ...COUNT],
  pack: [...JOIN, ...CORPUS, ...PACK],
  joinPacks: JOIN,
  compare: [...CORPUS, ...COMPARE],
  prune: [...CORPUS, ...PRUNE],
  Trainer: TRAIN as readonly string[],
  addFiles: [...CORPUS, ...LABEL, 'signal'],
  addTexts: [...LABEL, 'signal'],
  addCorpora: ['signal'],
  'a corpus': [...CORPUS, ...LABEL, 'paths'],
  configure: ['threads'],
  truncation: all<api.TruncationOptions>()('maxLength', 'stride', 'side', 'strategy'),
  padding: all<api.PaddingOptions>()('length', 'multipleOf', 'side', 'id', 'typeId'),
  sample: all<api.SampleOptions>()('dropout', 'alpha', 'nbest', 'seed'),
} satisfies Record<string, readonly string[]>

export type Call = keyof typeof OPTION_NAMES

/** It loads on the first mistake. */
const advice = (): typeof import('./advice.js') => require('./advice.js')

/** Gives the options back. Whether they are an object is for their reader to check. */
export function vet<T>(options: T, call: Call): T {
  if (typeof options !== 'object' || Array.isArray(options)) return options
  for (const name in options) {
    if (!OPTION_NAMES[call].includes(name) && options[name] !== undefined) advice().warnOfOption(name, call)
  }
  return options
}
