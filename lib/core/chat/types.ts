// What the methods for chats take and give.

/**
 * A message as any SDK holds it: of OpenAI's Chat Completions or Responses, Anthropic, Gemini, the AI SDK or LangChain.
 * Only the field that tells the shape is named here, so that each SDK's own types fit whatever their version.
 */
export type ChatInput =
  | ChatMessage
  // An item of Responses, or one of LangChain's messages. A reference to an item may have only its id.
  | WithMore<{ type: string } | { id: string } | { _getType(): string }>
  // Gemini's content.
  | WithMore<{ role?: string; parts?: readonly object[] }>
  // LangChain's pair of a role and a content.
  | readonly [role: string, content: string | readonly object[]]

/** An interface fits the first of these, and an object literal with more fields the second. */
type WithMore<T> = T | (T & Record<string, unknown>)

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
  /** `arguments` is an object or its JSON, whichever the template wants. */
  function: { name: string; arguments: object | string }
}

export interface ChatOptions {
  /** Ends with the start of the assistant's turn. Default false. */
  addGenerationPrompt?: boolean
  /** Ends inside the last message, for the model to go on with: in its `content`, or in the field that this names. */
  continueFinalMessage?: boolean | string
  /** The tools of any SDK: a list, or the AI SDK's object that has them by name. */
  tools?: readonly object[] | Readonly<Record<string, object | undefined>>
  /** What goes before the messages: Anthropic's or the AI SDK's `system`, `instructions` or `systemInstruction`. */
  system?: string | object | null
  /** Gives the template the messages as they are, for exactly transformers' result. Default false. */
  verbatim?: boolean
  /** Throws where a part of the input is left out, in place of a warning. Default false. */
  strict?: boolean
  /** What a count adds for each image whose cost is not known. It also ends the warnings that images are not counted. */
  imageTokens?: number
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
  /** What is left out: whole turns, which is the default, or also the older calls and results inside a turn. */
  drop?: 'turns' | 'steps'
}

/** The same as for the first prompt, but `addGenerationPrompt` is true by default. */
export type ContinueChatOptions = Omit<ChatOptions, 'continueFinalMessage'>

export interface DetailedChat {
  ids: Uint32Array
  /** What `applyChatTemplate` gives. */
  text: string
  /** For each id, 1 if the assistant generates it, and otherwise 0. */
  assistantMask: Uint8Array
  /** For each message, where its turn starts and ends among the ids. It is empty if the template leaves it out. */
  messageSpans: [start: number, end: number][]
}
