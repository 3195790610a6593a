// lexmill's errors and warnings, in words for the page's user. Its own name a cause and then advise a programmer, so
// the cause is kept and the advice is the page's.

import type { Model } from './protocol.js'

/** An error whose message is for the page's user already. */
export class Refusal extends Error {}

const WHAT_OPENS = 'Open a model’s folder, or its tokenizer.json, .model or GGUF file.'

/** The start of advice, or a name from the API. */
const FOR_PROGRAMMERS =
  /`|^(pass|set|use|give|name|load|check|mend|fetch|rewrite|to load|if it is|if you|unless)\b|\bpass (it|its|the)\b/i

/** 'messages[2].content' is 'message 3’s content', and 'content[0]' is 'part 1'. */
const withPlaces = (message: string): string =>
  message
    .replace(
      /\b(message|tool)s\[(\d+)\](\.)?/g,
      (_, noun: string, at: string, dot?: string) => `${noun} ${Number(at) + 1}${dot ? '’s ' : ''}`,
    )
    .replace(
      /\b(?:content|parts)\[(\d+)\](\.)?/g,
      (_, at: string, dot?: string) => `part ${Number(at) + 1}${dot ? '’s ' : ''}`,
    )

/** The clauses before the first that is for a programmer. */
function causeIn(message: string): string {
  const clauses = withPlaces(message.replace(/^cannot (load|read) .*?: /, '')).split(/(?<=[.:;]) /)
  const end = clauses.findIndex((clause) => FOR_PROGRAMMERS.test(clause))
  return clauses
    .slice(0, end < 0 ? undefined : end)
    .join(' ')
    .replace(/[.:;]$/, '')
}

const sentence = (text: string): string => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`
const because = (what: string, message: string): string => `${[what, causeIn(message)].filter(Boolean).join(': ')}.`

function partsOf(error: unknown): { code: string; message: string } {
  const { code, message } = Object(error) as { code?: unknown; message?: unknown }
  return { code: String(code), message: String(message ?? error) }
}

function unknownFormat(name: string, message: string): string {
  if (message.includes('several models')) return `${because(`${name} is not one model`, message)} Open one of them.`
  // The first bytes of a picture say nothing to anyone.
  const hasCause = !/it starts with|holds no known/.test(message)
  const what = `No tokenizer was found in ${name}`
  return `${hasCause ? because(what, message) : `${what}.`} ${WHAT_OPENS}`
}

export function loadFault(error: unknown, { name, source }: Model): string {
  const { code, message } = partsOf(error)
  if (typeof WebAssembly === 'undefined') return 'This page needs WebAssembly, which is turned off in this browser.'
  if (code === 'ERR_NO_BINARY') {
    return 'The tokenizer could not be downloaded or started. Check your connection, and that your browser is up to date.'
  }
  if (typeof source === 'string') return `${name} could not be downloaded. Check your connection, and try again.`
  if (message.includes('have the same name')) return 'These are the files of several models. Open one at a time.'
  if (message.includes('merges have no ids')) return `${name} is half of a model. Open it together with its vocab.json.`
  switch (code) {
    case 'ERR_UNKNOWN_FORMAT':
      return unknownFormat(name, message)
    case 'ERR_PATTERN_REQUIRED':
      return `${name} does not say how to split a text in a way that this page knows. Open the model’s tokenizer.json.`
    case 'ERR_INVALID_MODEL':
      return `${because(`${name} is damaged`, message)} Download it again.`
    case 'ERR_LIMIT':
      return `${name} is too large for a tokenizer. ${WHAT_OPENS}`
    case 'ERR_FILE':
      return `${name} could not be read. If it has been moved or changed, open it again.`
    default:
      return because(`${name} cannot be used here`, message)
  }
}

export function noChatFormat({ name, source }: Model): string {
  const otherwise = 'Choose a chat model such as gpt-4o or Llama 3, or choose Text above.'
  if (typeof source === 'string') return `${name} is not a chat model, so it cannot take a request. ${otherwise}`
  return `No chat format came with ${name}. If it is a chat model, open its whole folder. ${otherwise}`
}

export function countFault(error: unknown, model: Model): string {
  if (error instanceof Refusal) return error.message
  const { code, message } = partsOf(error)
  if (message.includes('has no chat template')) return noChatFormat(model)
  switch (code) {
    case 'ERR_INVALID_ARGUMENT':
      // What this quotes is a field of the request.
      return because('This request cannot be read', message.replaceAll('`', ''))
    case 'ERR_CHAT_TEMPLATE':
      return because(`${model.name} does not take this request`, message)
    case 'ERR_LIMIT':
    case 'ERR_PATTERN_LIMIT':
      return `This is more than ${model.name} can work through in a browser. Try a shorter part of it.`
    default:
      return because(`${model.name} cannot count this`, message)
  }
}

/** Of a warning that a part of a chat was left out. Its advice follows the last colon, and the rest may quote anything. */
export function leftOutNote(warning: string): string {
  const whole = warning.replace(/\. With strict: true.*$/, '')
  const end = whole.lastIndexOf(': ')
  return sentence(withPlaces(end < 0 ? whole : whole.slice(0, end)).replace('the chat template', 'this model’s format'))
}

/** Of a warning that a model's files left something unsaid. */
export function assumedNote(warning: string): string {
  if (warning.includes('stopIds'))
    return 'One of its settings files is damaged, and was passed over. No id depends on it.'
  // It starts with the file's name, which the pane has already.
  return because('Something had to be guessed', warning.replace(/^.*?\.gguf: /i, ''))
}
