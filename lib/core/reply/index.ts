// The way back from a model: the ids that end its turn, and its reply as a message.
//
//   ids ─ parser ─ text that knows its tokens ─┬─ grammar/, which learn/ makes of the chat template ─┬─ writer ─ deltas
//                                              └─ template/, for a response_template ────────────────┘

import { native, type TokenizerHandle } from '../binding.js'
import { request } from '../chat/request.js'
import * as check from '../check.js'
import { decodePlan, idArray } from '../decode/index.js'
import { invalid, TokenizerError } from '../errors.js'
import type { Ids } from '../types.js'
import type { Grammar } from './grammar/index.js'
import { GrammarReader } from './grammar/reader.js'
import type { Format } from './learn/index.js'
import { modelOf } from './model.js'
import { Parser, type Reader } from './parser.js'
import { fromTurnStart } from './prefill.js'
import { TemplateReader } from './template/reader.js'
import { ownTemplate, readTemplate } from './template/spec.js'
import type { ParsedResponse, ResponseOptions, ResponseParser } from './types.js'
import { Tools } from './values/tools.js'
import { Writer } from './writer.js'

/** More ids than any decoder looks back at. */
const CONTEXT_IDS = 8

export function stopIds(tokenizer: TokenizerHandle): number[] {
  const ids = native.stopIds(tokenizer)
  // A model may have one template for chats with tools, and another for those without.
  for (const hasTools of native.hasChatTemplate(tokenizer) ? [false, true] : []) {
    try {
      ids.push(...modelOf(tokenizer, {}, hasTools).stopIds)
    } catch (error) {
      // A broken template has no ids to add, and every call for a chat says what is wrong with it.
      if (!(error instanceof TokenizerError) || error.code === 'ERR_INTERNAL') throw error
    }
  }
  return [...new Set(ids)].sort((a, b) => a - b)
}

function toolsOf(options: ResponseOptions): Tools {
  const tools = options.tools ?? (options.variables?.tools as ResponseOptions['tools'])
  if (tools === undefined || tools === null) return new Tools(undefined)
  const read: unknown = JSON.parse(native.chatTools(request([], { tools })))
  return new Tools(Array.isArray(read) ? read : [])
}

function grammarOf({ grammar, calls }: Format, tools: Tools): Grammar {
  const refuse = (cause: string, other = ''): never => {
    const fix = `describe the format in \`responseTemplate\`, as transformers takes it${other}`
    throw new TokenizerError('ERR_CHAT_TEMPLATE', `the reply cannot be parsed, since ${cause}: ${fix}`)
  }
  if (grammar === undefined) return refuse("lexmill cannot find an assistant's answer in what the chat template writes")
  const withoutCalls = ', or pass `tools: []` to read only the content and the reasoning'
  if (calls === 'unknown' && (tools.count > 0 || !tools.areKnown)) {
    refuse('lexmill does not understand how the chat template writes tool calls', withoutCalls)
  }
  if (calls === 'unwritten' && tools.count > 0) {
    refuse('the chat template lists the tools but writes no calls, so it does not show their format', withoutCalls)
  }
  return grammar
}

export function responseParser(tokenizer: TokenizerHandle, given: ResponseOptions | undefined): ResponseParser {
  const options = check.object(given)
  const { prompt: givenPrompt, responseTemplate } = options
  const prompt =
    typeof givenPrompt === 'string' || givenPrompt === undefined
      ? givenPrompt
      : idArray(givenPrompt, decodePlan(undefined), 'prompt')
  const tools = toolsOf(options)
  const writer = new Writer(tools)
  const template = responseTemplate === undefined ? ownTemplate(tokenizer) : readTemplate(responseTemplate)
  const model = modelOf(tokenizer, options, tools.count > 0, template !== undefined)

  let reader: Reader
  if (template === undefined) {
    const { turn } = model.format!
    const grammar = grammarOf(model.format!, tools)
    reader = new GrammarReader(grammar, tools, writer, fromTurnStart(prompt, turn, grammar, model))
  } else {
    reader = new TemplateReader(template, tools, writer, model, prompt)
  }
  // The first token of a reply loses its space in some decoders, which is wrong after a prefill.
  const isPrefilled =
    typeof prompt === 'object' && template === undefined && reader.input.text.slice(reader.input.at).trim() !== ''
  const before = isPrefilled ? prompt.subarray(-CONTEXT_IDS) : undefined
  return new Parser(reader, writer, model, options, before)
}

export function parseResponse(
  tokenizer: TokenizerHandle,
  reply: Ids | string,
  options: ResponseOptions | undefined,
): ParsedResponse {
  if (typeof reply !== 'string' && (typeof reply !== 'object' || reply === null))
    throw invalid('the reply', 'a string or an array of token ids', reply)
  const parser = responseParser(tokenizer, options)
  parser.push(reply)
  parser.flush()
  const { message, finishReason, problems } = parser
  return { message, finishReason, problems }
}
