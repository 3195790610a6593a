// What the methods for a model's reply take and give.

import type { ChatOptions } from '../chat/types.js'
import type { DecodeOptions, Ids, StreamDecodeOptions } from '../types.js'

/** Pass the options that the prompt was made with. `tools` gives the arguments their types. */
export interface ResponseOptions extends ChatOptions {
  /** What the model was given. It may have opened the reasoning, or hold a prefill. Default: a generation prompt. */
  prompt?: Ids | string
  /** As for `streamDecoder`. It applies to a reply of ids. */
  stop?: StreamDecodeOptions['stop']
  unknownIds?: DecodeOptions['unknownIds']
  /** In place of the model's `response_template`. With null, the format is worked out from the chat template. */
  responseTemplate?: object | null
}

/** As OpenAI's API gives it, so it can be appended to the chat. A `response_template` may add fields. */
export interface ResponseMessage {
  role: 'assistant'
  /** Null if there are only calls. */
  content: string | null
  reasoning_content?: string
  tool_calls?: ResponseToolCall[]
}

export interface ResponseToolCall {
  id: string
  type: 'function'
  /** `arguments` is JSON, unless one of the problems names this call. */
  function: { name: string; arguments: string }
}

/** 'length' says that the reply ended before the model ended its turn. */
export type FinishReason = 'stop' | 'tool_calls' | 'length'

export interface ResponseProblem {
  /**
   * - `cutOff`: the reply ends inside a call or a marker.
   * - `malformed`: a call or a field is not as the format has it.
   * - `unknownTool`: the call is to none of the `tools`.
   * - `ambiguous`: the format cannot show what the model meant by this text, so it is taken as it stands.
   * - `strayMarker`: one of the format's markers stands where it means nothing, and is kept as text.
   * - `leftOut`: this text is in no field of the message, such as what follows the end of the turn.
   */
  kind: 'cutOff' | 'malformed' | 'unknownTool' | 'ambiguous' | 'strayMarker' | 'leftOut'
  /** That part of the reply, as the model wrote it. */
  text: string
  /** The place in `tool_calls`, if it is about one of them. */
  call?: number
}

export interface ParsedResponse {
  message: ResponseMessage
  finishReason: FinishReason
  /** Empty for a sound reply. */
  problems: ResponseProblem[]
}

/** The `delta` of one of OpenAI's chunks. It has one of these fields. */
export interface ResponseDelta {
  content?: string
  reasoning_content?: string
  /** A call's first delta has its id and its name. */
  tool_calls?: { index: number; id?: string; type?: 'function'; function: { name?: string; arguments: string } }[]
}

/** Gives a message in parts, and never takes one back. */
export interface ResponseParser {
  /** The deltas that these ids, or this text, settle. There may be none. */
  push(part: number | Ids | string): ResponseDelta[]
  /** Ends the reply, and gives what was held back. */
  flush(): ResponseDelta[]
  /** Whether the model has ended its turn, or a stop string has come. */
  readonly stopped: boolean
  /** These three are as `parseResponse` gives them once `flush` has been called, and until then of the reply so far. */
  readonly message: ResponseMessage
  readonly finishReason: FinishReason
  readonly problems: ResponseProblem[]
}
