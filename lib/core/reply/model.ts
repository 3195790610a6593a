// What is known of how one model replies. Learning it takes milliseconds, so it is kept.

import { native, type TokenizerHandle } from '../binding.js'
import { toJson } from '../chat/messages.js'
import { request } from '../chat/request.js'
import type { ChatOptions } from '../chat/types.js'
import * as check from '../check.js'
import { TokenizerError } from '../errors.js'
import { type Format, learn } from './learn/index.js'
import type { Render } from './learn/samples.js'
import type { Marker, Vocabulary } from './parser.js'

/** For each tokenizer, so many pairs of a template and variables are kept. */
const KEPT = 16

const KNOWN = new WeakMap<TokenizerHandle, Map<string, Model>>()

/** These variables differ from chat to chat, and say nothing of the format. */
const OF_ONE_CHAT = ['tools', 'documents', 'add_generation_prompt']

export class Model implements Vocabulary {
  readonly tokenizer: TokenizerHandle
  readonly markers = new Map<number, Marker>()
  /** The control tokens by their spellings. */
  readonly tokens: ReadonlyMap<string, number>
  /** Undefined for a model that has no chat template. */
  readonly format: Format | undefined
  readonly stopIds: readonly number[]
  /** The spellings of the tokens that the model's files say it stops at. */
  readonly stopSpellings: readonly string[]

  constructor(tokenizer: TokenizerHandle, source: string | undefined, variables: Record<string, unknown>) {
    const controls = JSON.parse(native.controlTokens(tokenizer, source ?? '')) as [number, string][]
    const declared = native.stopIds(tokenizer)
    const stops = controls.filter(([id]) => declared.includes(id)).map(([, spelling]) => spelling)
    this.tokenizer = tokenizer
    this.stopSpellings = [...stops]
    this.tokens = new Map(controls.map(([id, spelling]) => [spelling, id]))

    if (source !== undefined) {
      // Whoever brings a template to a tokenizer that has no such tokens gets the usual ones.
      const { bosId, eosId } = native.facts(tokenizer)
      const all: Record<string, unknown> = {
        ...(bosId === undefined && { bos_token: '<s>' }),
        ...(eosId === undefined && { eos_token: '</s>' }),
        ...variables,
      }
      if (typeof all.eos_token === 'string' && all.eos_token.trim() !== '') stops.push(all.eos_token.trim())
      this.format = learn({
        render: renderer(tokenizer, source, all),
        source,
        tokens: new Set(this.tokens.keys()),
        stops,
      })
    }

    const written = this.format?.turn.stops.flatMap((spelling) => this.tokens.get(spelling) ?? []) ?? []
    this.stopIds = [...new Set([...declared, ...written])]
    for (const id of this.stopIds) this.markers.set(id, { spelling: undefined, isStop: true })
    for (const [id, spelling] of controls) this.markers.set(id, { spelling, isStop: this.stopIds.includes(id) })
  }
}

function renderer(tokenizer: TokenizerHandle, template: string, variables: Record<string, unknown>): Render {
  return (messages, options) => {
    const made = request(messages as { role: string }[], { template, variables, ...options })
    try {
      // The warnings are of the samples, and none of the caller's business.
      return native.renderChat(tokenizer, made)[0]
    } catch (error) {
      if (error instanceof TokenizerError && error.code === 'ERR_CHAT_TEMPLATE') return undefined
      throw error
    }
  }
}

/** With `mayLackTemplate`, a model that has none is no fault. */
export function modelOf(
  tokenizer: TokenizerHandle,
  options: ChatOptions,
  hasTools: boolean,
  mayLackTemplate = false,
): Model {
  const template = options.template === undefined ? undefined : check.string(options.template, 'template')
  const given = Object.entries(check.object(options.variables, 'variables'))
  const variables = Object.fromEntries(given.filter(([name]) => !OF_ONE_CHAT.includes(name)))
  const key = toJson([template, variables, hasTools, mayLackTemplate])
  const known = KNOWN.get(tokenizer) ?? new Map<string, Model>()
  KNOWN.set(tokenizer, known)

  const isWithout = mayLackTemplate && template === undefined && !native.hasChatTemplate(tokenizer)
  const model =
    known.get(key) ??
    new Model(tokenizer, isWithout ? undefined : native.chatTemplate(tokenizer, template, hasTools), variables)
  known.delete(key)
  known.set(key, model)
  if (known.size > KEPT) known.delete(known.keys().next().value!)
  return model
}
