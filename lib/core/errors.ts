// The one error class.

export type ErrorCode =
  | 'ERR_ABORTED'
  | 'ERR_BUFFER_TOO_SMALL'
  | 'ERR_CANNOT_SAVE'
  | 'ERR_CHAT_TEMPLATE'
  | 'ERR_FILE'
  | 'ERR_HUB'
  | 'ERR_INTERNAL'
  | 'ERR_INVALID_ARGUMENT'
  | 'ERR_INVALID_CORPUS'
  | 'ERR_INVALID_MODEL'
  | 'ERR_INVALID_PATTERN'
  | 'ERR_LIMIT'
  | 'ERR_NEEDS_FULL_ENGINE'
  | 'ERR_NEEDS_NODE'
  | 'ERR_NO_BINARY'
  | 'ERR_PATTERN_LIMIT'
  | 'ERR_PATTERN_REQUIRED'
  | 'ERR_UNENCODABLE'
  | 'ERR_UNKNOWN_FORMAT'
  | 'ERR_UNKNOWN_MODEL'
  | 'ERR_UNKNOWN_TOKEN_ID'
  | 'ERR_UNSUPPORTED_MODEL'

/** Every error that lexmill throws. `code` is stable; the message names the cause and the fix. */
export class TokenizerError extends Error {
  /** What went wrong, for a program to tell. docs/api.md lists the codes. */
  readonly code: ErrorCode

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options)
    this.code = code
    // Code that handles aborts knows them by this name.
    this.name = code === 'ERR_ABORTED' ? 'AbortError' : 'TokenizerError'
  }
}

/** A value as an error message shows it: short, and with no control characters. */
export function shown(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value)
  if (typeof value === 'function') return 'a function'
  if (typeof value !== 'object' || value === null) return String(value)
  return Array.isArray(value) ? 'an array' : `an object (${Object.prototype.toString.call(value).slice(8, -1)})`
}

export function invalid(name: string, expected: string, value: unknown): TokenizerError {
  return new TokenizerError('ERR_INVALID_ARGUMENT', `${name} must be ${expected}, not ${shown(value)}`)
}

export function aborted(signal: AbortSignal): TokenizerError {
  return new TokenizerError('ERR_ABORTED', 'the operation was aborted', { cause: signal.reason })
}

export function needsFull(what: string): never {
  const message = `${what} needs the full engine: load the tokenizer with 'lexmill/web', not 'lexmill/web/lite'`
  throw new TokenizerError('ERR_NEEDS_FULL_ENGINE', message)
}

export const lacking = (): never => needsFull('a call for chats, replies, rules or edits')
