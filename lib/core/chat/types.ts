// What the methods for chats take and give.

/** The template sees every field under its own name, so fields beyond these are passed on too. */
export type ChatMessage = ChatFields | (ChatFields & Record<string, unknown>)

export interface ChatFields {
  role: string
  /** Text, or parts such as `{ type: 'text', text }` for the templates that take them. */
  content?: string | readonly object[] | object | null
  name?: string
  tool_calls?: readonly ChatToolCall[] | readonly object[] | null
  tool_call_id?: string
}

export interface ChatToolCall {
  id?: string
  type?: string
  /** Most templates expect `arguments` to be an object, and some its JSON. */
  function: { name: string; arguments: object | string }
}

export interface ChatOptions {
  /** Ends with the start of the assistant's turn. Default false. */
  addGenerationPrompt?: boolean
  /** Ends inside the last message, for the model to go on with: in its `content`, or in the field that this names. */
  continueFinalMessage?: boolean | string
  /** JSON schemas of functions, as OpenAI's API takes them. */
  tools?: readonly object[]
  /** Jinja source, or the name of one of the model's templates. */
  template?: string
  /** More variables for the template. Only those whose names end in `_token` can hold control tokens. */
  variables?: Record<string, unknown>
  /** What the template's strftime_now reads, in local time. Default: the present. */
  now?: Date
}

/** For OpenAI's hosted models. The fields of a request are taken under the API's own names too. */
export interface ChatEstimateOptions extends ChatOptions {
  toolChoice?: string | object
  tool_choice?: string | object
  functions?: readonly object[]
  function_call?: string | object
}

export interface FitChatOptions extends ChatEstimateOptions {
  /** The most tokens that the chat may have. */
  maxTokens: number
}

export interface DetailedChat {
  ids: Uint32Array
  /** What `applyChatTemplate` gives. */
  text: string
  /** For each id, 1 if the assistant generates it, and otherwise 0. */
  assistantMask: Uint8Array
  /** For each message, where its turn starts and ends among the ids. It is empty if the template leaves it out. */
  messageSpans: [start: number, end: number][]
}
