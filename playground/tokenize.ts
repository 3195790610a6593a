// Counts a text or a request with one model, and draws a page of its tokens.

import type { ChatInput, ChatOptions, Tokenizer } from 'lexmill/web'

import { vocabularyOfModel } from '../lib/core/load/model-names.js'
import { drawn } from '../lib/view/html.js'
import { type Placed, placed, segmentsOf } from '../lib/view/segments.js'
import { withLosses } from './left-out.js'
import { type Count, type Drawing, type Input, type Model, PAGE_TOKENS } from './protocol.js'
import { requestIn } from './request.js'
import { noChatFormat, Refusal } from './wording.js'

interface Encoded {
  text: string
  tokens: Placed
}

export interface Tokenized {
  count: Count
  /** An estimate has no tokens. */
  encoded?: Encoded
}

/** These share the vocabulary of OpenAI's chat models, and take no chat. */
const NOT_FOR_CHAT = /embedding|davinci|babbage|instruct/

function isHosted({ source }: Model): boolean {
  return typeof source === 'string' && ['o200k_base', 'cl100k_base'].includes(vocabularyOfModel(source) ?? source)
}

function encodeChat(tokenizer: Tokenizer, messages: ChatInput[], options: ChatOptions): Encoded {
  const ids = tokenizer.encodeChat(messages, options)
  const text = tokenizer.applyChatTemplate(messages, options)
  const plain = placed(tokenizer, text, { addSpecialTokens: false, parseSpecialTokens: true })
  if (`${plain.ids}` === `${ids}`) return { text, tokens: plain }
  // A message spells a control token, which `encodeChat` keeps as text.
  const decoded = tokenizer.decodeDetailed(ids)
  const tokens = Array.from(ids, (id) => tokenizer.idToToken(id) ?? '')
  const sequenceIds = Array.from(ids, () => 0 as const)
  return { text: decoded.text, tokens: { ids, tokens, offsets: decoded.offsets, sequenceIds } }
}

function ofRequest(tokenizer: Tokenizer, model: Model, { text, addGenerationPrompt }: Input): Tokenized {
  if (typeof model.source === 'string' && NOT_FOR_CHAT.test(model.source)) throw new Refusal(noChatFormat(model))
  const { messages, options, model: requestedModel, unread } = requestIn(text)
  // An open model's prompt has no place for a choice of tool. Both of its renders must see the same time.
  const { system, tools, variables } = options
  const forTemplate = { system, tools, variables, addGenerationPrompt, now: new Date() }
  const { result, notes, mayLackNotes } = withLosses((strict) =>
    isHosted(model)
      ? tokenizer.estimateChatTokens(messages, { ...options, strict })
      : encodeChat(tokenizer, messages, { ...forTemplate, strict }),
  )
  if (unread.length > 0) {
    const fields = unread.map((field) => `“${field}”`).join(', ')
    notes.push(`Not counted, though a provider may add tokens for ${unread.length > 1 ? 'them' : 'it'}: ${fields}.`)
  }
  const told = { notes, mayLackNotes, requestedModel }
  if (typeof result === 'number') return { count: { tokens: result, ...told } }
  return { count: { tokens: result.tokens.ids.length, ...told }, encoded: result }
}

function ofText(tokenizer: Tokenizer, { text, parseSpecialTokens }: Input): Tokenized {
  const tokens = placed(tokenizer, text, { parseSpecialTokens })
  const characters = text.replace(/[\u{10000}-\u{10ffff}]/gu, '.').length
  const added = tokens.sequenceIds.filter((sequence) => sequence === null).length
  return { count: { tokens: tokens.ids.length, characters, added, notes: [] }, encoded: { text, tokens } }
}

export const tokenize = (tokenizer: Tokenizer, model: Model, input: Input): Tokenized =>
  input.isRequest ? ofRequest(tokenizer, model, input) : ofText(tokenizer, input)

/** The page that is nearest to the one that is wanted. */
export function draw(tokenizer: Tokenizer, { text, tokens }: Encoded, wanted: number): Drawing {
  const { ids } = tokens
  const page = Math.max(0, Math.min(wanted, Math.ceil(ids.length / PAGE_TOKENS) - 1))
  const from = page * PAGE_TOKENS
  const segments = segmentsOf(tokenizer, text, tokens, from, Math.min(ids.length, from + PAGE_TOKENS))
  let number = from
  const spans = segments
    .filter((segment) => segment.tokens.length > 0)
    .map((segment) => segment.tokens.map(({ id, readable }) => ({ number: ++number, id, readable })))
  return { page, html: drawn(segments), spans, ids }
}
