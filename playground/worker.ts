// Loads and tokenizes for one pane, off the page's thread.

import { type ChatMessage, load, type Tokenizer } from 'lexmill/web'

import { drawn } from '../lib/view/html.js'
import { type Placed, placed, segmentsOf } from '../lib/view/segments.js'
import { type Answer, type Input, PAGE_TOKENS, type Question, type View } from './protocol.js'

let tokenizer: Tokenizer | undefined
let input: Input | undefined
let encoded: [text: string, tokens: Placed] | undefined

function messagesIn(json: string): ChatMessage[] {
  try {
    return JSON.parse(json) as ChatMessage[]
  } catch (cause) {
    throw new Error(`the messages are not JSON: ${(cause as Error).message}`, { cause })
  }
}

function chat(model: Tokenizer, { text: json, addGenerationPrompt }: Input): [string, Placed] {
  const [messages, options] = [messagesIn(json), { addGenerationPrompt, now: new Date() }]
  const [text, ids] = [model.applyChatTemplate(messages, options), model.encodeChat(messages, options)]
  const plain = placed(model, text, { addSpecialTokens: false, parseSpecialTokens: true })
  if (`${plain.ids}` === `${ids}`) return [text, plain]
  // A message spells a control token, which `encodeChat` keeps as text.
  const decoded = model.decodeDetailed(ids)
  const [tokens, sequenceIds] = [Array.from(ids, (id) => model.idToToken(id) ?? ''), Array.from(ids, () => 0 as const)]
  return [decoded.text, { ids, tokens, offsets: decoded.offsets, sequenceIds }]
}

function view(model: Tokenizer, given: Input, wanted: number): View {
  const { parseSpecialTokens } = given
  encoded ??= given.isChat ? chat(model, given) : [given.text, placed(model, given.text, { parseSpecialTokens })]
  const [text, all] = encoded
  const page = Math.max(0, Math.min(wanted, Math.ceil(all.ids.length / PAGE_TOKENS) - 1))
  const [from, to] = [page * PAGE_TOKENS, Math.min(all.ids.length, (page + 1) * PAGE_TOKENS)]
  return {
    tokens: all.ids.length,
    characters: text.replace(/[\u{10000}-\u{10ffff}]/gu, '.').length,
    page,
    html: drawn(segmentsOf(model, text, all, from, to)),
    ids: all.ids.subarray(from, to).join(', '),
  }
}

async function answer(question: Question): Promise<Answer> {
  const result: Answer = { isLoaded: false }
  const fail = (error: unknown): void => void (result.fault ??= (error as Error).message)
  if (question.model !== undefined || question.input !== undefined) encoded = undefined
  input = question.input ?? input
  try {
    if (question.model !== undefined) [tokenizer, result.isLoaded] = [await load(question.model), true]
  } catch (error) {
    fail(error)
  }
  try {
    if (tokenizer && input) result.view = view(tokenizer, input, question.page)
  } catch (error) {
    fail(error)
  }
  return result
}

addEventListener('message', ({ data }: MessageEvent<Question>) => void answer(data).then((one) => postMessage(one)))
