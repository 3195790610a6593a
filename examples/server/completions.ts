// OpenAI's chat completions in front of any function from ids to ids. All that differs between models comes from the
// tokenizer: the prompt, the ids that end a turn, and how reasoning and calls are spelled.

import { randomUUID } from 'node:crypto'

import { type ChatInput, type ResponseDelta, type ResponseParser, type Tokenizer, TokenizerError } from 'lexmill'

/** Gives the ids that the model samples after the prompt. It is closed at the end of the turn. */
export type Generate = (
  prompt: Uint32Array,
  context: { request: CompletionRequest; stopIds: readonly number[]; signal: AbortSignal },
) => AsyncIterable<number> | Iterable<number>

/** The fields that are read here. The others, such as `temperature`, are for `Generate`. */
export interface CompletionRequest {
  model?: string
  messages: ChatInput[]
  tools?: object[]
  tool_choice?: unknown
  stop?: string | string[] | null
  max_tokens?: number | null
  max_completion_tokens?: number | null
  n?: number | null
  stream?: boolean | null
  stream_options?: { include_usage?: boolean } | null
  chat_template_kwargs?: Record<string, unknown>
}

const DEFAULT_MAX_TOKENS = 16_384

function refuse(message: string): never {
  throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
}

/** A variable that names a token could write control tokens, so a client may set only switches and short words. */
function variablesOf({ chat_template_kwargs: given }: CompletionRequest): Record<string, unknown> | undefined {
  const isSafe = ([name, value]: [string, unknown]): boolean =>
    !name.endsWith('_token') && /^\w{1,20}$/.test(String(value))
  if (!Object.entries(given ?? {}).every(isSafe))
    refuse('chat_template_kwargs may hold only switches, numbers and single words')
  return given ?? undefined
}

export class Completion {
  readonly #request: CompletionRequest
  readonly #prompt: Uint32Array
  readonly #parser: ResponseParser
  readonly #ids: AsyncIterable<number> | Iterable<number>
  readonly #maxTokens: number
  readonly #head: { id: string; created: number; model: string }
  #sampled = 0

  /** Throws for a request that cannot be served, before anything has been sent. */
  constructor(tokenizer: Tokenizer, generate: Generate, request: CompletionRequest, signal: AbortSignal) {
    const { messages, stop, tool_choice: choice } = request
    if ((request.n ?? 1) !== 1) refuse('n must be 1')
    // To force a call takes a grammar in the sampler.
    if (choice && choice !== 'auto' && choice !== 'none') refuse("tool_choice must be 'auto' or 'none'")
    this.#maxTokens = request.max_completion_tokens ?? request.max_tokens ?? DEFAULT_MAX_TOKENS
    if (!Number.isInteger(this.#maxTokens) || this.#maxTokens < 1) refuse('max_tokens must be a whole number above 0')

    const tools = choice === 'none' ? undefined : request.tools
    const variables = variablesOf(request)
    this.#request = request
    // A part that the template leaves out is a warning in this server's log. With `strict` the client gets an error.
    this.#prompt = tokenizer.encodeChat(messages, { tools, variables, addGenerationPrompt: true })
    this.#parser = tokenizer.responseParser({ tools: tools ?? [], variables, stop, prompt: this.#prompt })
    this.#ids = generate(this.#prompt, { request, stopIds: tokenizer.stopIds, signal })
    this.#head = { id: `chatcmpl-${randomUUID()}`, created: Math.floor(Date.now() / 1000), model: request.model ?? '' }
  }

  async *#deltas(): AsyncGenerator<ResponseDelta> {
    for await (const id of this.#ids) {
      this.#sampled++
      yield* this.#parser.push(id)
      if (this.#parser.stopped || this.#sampled === this.#maxTokens) break
    }
    yield* this.#parser.flush()
  }

  /** What a choice has once the reply is over. `problems` is no field of OpenAI's, and their clients pass it on. */
  #ending(): object {
    const { finishReason, problems } = this.#parser
    return { index: 0, finish_reason: finishReason, ...(problems.length > 0 && { problems }) }
  }

  #usage(): object {
    const asked = this.#prompt.length
    return { prompt_tokens: asked, completion_tokens: this.#sampled, total_tokens: asked + this.#sampled }
  }

  async whole(): Promise<string> {
    for await (const _ of this.#deltas());
    const choices = [{ ...this.#ending(), message: this.#parser.message, logprobs: null }]
    return JSON.stringify({ ...this.#head, object: 'chat.completion', choices, usage: this.#usage() })
  }

  /** As server-sent events. */
  async *events(): AsyncGenerator<string> {
    const event = (fields: object): string =>
      `data: ${JSON.stringify({ ...this.#head, object: 'chat.completion.chunk', ...fields })}\n\n`
    const ofDelta = (delta: object): string => event({ choices: [{ index: 0, delta, finish_reason: null }] })
    yield ofDelta({ role: 'assistant' })
    for await (const delta of this.#deltas()) yield ofDelta(delta)
    yield event({ choices: [{ ...this.#ending(), delta: {} }] })
    if (this.#request.stream_options?.include_usage) yield event({ choices: [], usage: this.#usage() })
    yield 'data: [DONE]\n\n'
  }
}
