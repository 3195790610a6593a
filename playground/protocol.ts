// What a pane and its worker say to each other. A worker loads one model, and has one question under way at a time.

export interface Model {
  /** What the page calls it. No two models have the same. */
  name: string
  /** A name that lexmill knows, or the model's files. */
  source: string | File[]
}

export interface Input {
  text: string
  /** Whether the text is the JSON of a chat request. */
  isRequest: boolean
  parseSpecialTokens: boolean
  addGenerationPrompt: boolean
}

export interface Loaded {
  vocabSize: number
  /** What had to be assumed. */
  notes: string[]
}

export interface PlacedToken {
  /** Its place among all the tokens, from 1. */
  number: number
  id: number
  readable: string
}

/** One page of the tokens. */
export interface Drawing {
  page: number
  html: string
  /** For each `span` of the HTML, its tokens. */
  spans: PlacedToken[][]
  /** Those of all pages. */
  ids: Uint32Array
}

export interface Count {
  tokens: number
  /** Only a text has these: its length, and how many of the tokens the model puts around it. */
  characters?: number
  added?: number
  /** An estimate has none. */
  drawing?: Drawing
  /** What the count leaves out. */
  notes: string[]
  /** Whether there may be more notes, which only a new worker can give. See left-out.ts. */
  mayLackNotes?: boolean
  /** The model that the request itself names. */
  requestedModel?: string
}

export type Question = { model: Model } | { input: Input; page: number }

/** A fault is in words for the page's user. */
export type Answer = { value: Loaded | Count } | { fault: string }

/** How many tokens are drawn at once. */
export const PAGE_TOKENS = 2000
