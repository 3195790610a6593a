// The messages that a template is given to write, and the chats around them.

import type { ChatOptions } from '../../chat/types.js'

export type Arguments = Record<string, unknown>

export interface SampleCall {
  readonly name: string
  readonly id: string
  readonly values: Arguments
}

export interface Sample {
  readonly reasoning?: string
  readonly content?: string
  readonly calls?: readonly SampleCall[]
}

/** Gives undefined where the template refuses. */
export type Render = (
  messages: object[],
  options: Pick<ChatOptions, 'tools' | 'addGenerationPrompt' | 'verbatim'>,
) => string | undefined

// Each text of a sample has a word that no template has.
export const THOUGHT = 'qzxthought'
export const ANSWER = 'qzxanswer'
export const VALUE = 'qzxvalue'
export const RESULT = 'qzxresult'
const QUESTION = 'qzxquestion'
const NEXT_QUESTION = 'qzxnext'

/** It shows whether a template escapes a string, or wraps one that has a tag in it. */
export const AWKWARD = `${VALUE}<"a'\n\\b&é`

/** A value of each kind, under keys that sort in this order. */
export const VALUES = {
  qzxkeya: VALUE,
  qzxkeyb: AWKWARD,
  qzxkeyc: 90417,
  qzxkeyd: 90417.5,
  qzxkeye: true,
  qzxkeyf: [VALUE, 1, false, null, { qzxinner: 'two' }],
  qzxkeyg: { qzxinner: [VALUE, 2] },
  qzxkeyh: '0417',
}

const TYPES = ['string', 'string', 'integer', 'number', 'boolean', 'array', 'object', 'string']
const NAMES = ['qzxfirst', 'qzxsecond']

export const TOOLS = NAMES.map((name) => {
  const properties = Object.keys(VALUES).map((key, at) => [key, { type: TYPES[at], description: 'qzxmeaning' }])
  const parameters = { type: 'object', properties: Object.fromEntries(properties), required: [] }
  return { type: 'function', function: { name, description: 'qzxabout', parameters } }
})

/** Mistral's templates take only ids of nine letters and digits. */
export const plainId = (_name: string, at: number): string => `qzxid000${at}`

/** Kimi's templates write only the id, and its models put the name in it. */
export const namingId = (name: string, at: number): string => `functions.${name}:${at}`

export function callsWith(all: readonly Arguments[], idOf = plainId): SampleCall[] {
  return all.map((values, at) => ({ name: NAMES[at]!, id: idOf(NAMES[at]!, at), values }))
}

function messageOf({ reasoning, content = '', calls }: Sample): object {
  const toolCalls = calls?.map(({ id, name, values }) => ({
    id,
    type: 'function',
    function: { name, arguments: values },
  }))
  // Cohere's templates have the reasoning in front of a call as its plan.
  return {
    role: 'assistant',
    content,
    reasoning_content: reasoning,
    tool_plan: calls && reasoning,
    tool_calls: toolCalls,
  }
}

/** Renders the samples, and gives what comes after the user's text. */
export class Sampler {
  readonly #render: Render
  readonly #question = { role: 'user', content: QUESTION }
  /** A template that refuses tools is asked without. */
  readonly #tools: object[] | undefined
  /** What some templates write of the tools after the user's text. */
  readonly #listing: string
  readonly showsTools: boolean
  /** The generation prompt, after the end of the user's turn. Undefined if the template shows no user's text. */
  readonly prompt: string | undefined

  constructor(render: Render) {
    const withTools = render([this.#question], { tools: TOOLS, addGenerationPrompt: true })
    this.#render = render
    this.#tools = withTools === undefined ? undefined : TOOLS
    this.showsTools = withTools?.includes(NAMES[0]!) ?? false
    const prompt = after(withTools ?? render([this.#question], { addGenerationPrompt: true }), QUESTION)
    this.#listing = /^[^]*qzx\w*/.exec(prompt ?? '')?.[0] ?? ''
    this.prompt = prompt?.slice(this.#listing.length)
  }

  #tail(messages: object[], options?: Parameters<Render>[1]): string | undefined {
    const tail = after(this.#render([this.#question, ...messages], { tools: this.#tools, ...options }), QUESTION)
    return tail?.startsWith(this.#listing) ? tail.slice(this.#listing.length) : tail
  }

  /** What ends the user's turn. */
  userEnd(): string | undefined {
    return this.#tail([])
  }

  /** As the last message of the chat. */
  last(sample: Sample, verbatim = false): string | undefined {
    return this.#tail([messageOf(sample)], { verbatim })
  }

  /** From the end of an answer's text to the user's next. */
  afterAnswer(): string | undefined {
    const tail = this.#tail([messageOf({ content: ANSWER }), { role: 'user', content: NEXT_QUESTION }])
    return after(tail, ANSWER)?.split(NEXT_QUESTION)[0]
  }

  /** With the call's result, and then the generation prompt or an answer. */
  answered(call: SampleCall, answer?: Sample): string | undefined {
    const result = { role: 'tool', tool_call_id: call.id, name: call.name, content: RESULT }
    const more = answer === undefined ? [] : [messageOf(answer)]
    return this.#tail([messageOf({ calls: [call] }), result, ...more], { addGenerationPrompt: answer === undefined })
  }
}

/** What follows the last place of a word. */
export function after(text: string | undefined, word: string): string | undefined {
  const at = text?.lastIndexOf(word) ?? -1
  return at < 0 ? undefined : text!.slice(at + word.length)
}
