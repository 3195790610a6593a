// What a pane and its worker say to each other. There is one question under way at a time.

export interface Input {
  text: string
  /** Whether the text is JSON of a chat's messages. */
  isChat: boolean
  parseSpecialTokens: boolean
  addGenerationPrompt: boolean
}

export interface Question {
  /** A built-in's name, or a model's files. Without it, the last model that loaded. */
  model?: string | File[]
  /** Without it, the last one. */
  input?: Input
  page: number
}

export interface View {
  tokens: number
  characters: number
  page: number
  html: string
  ids: string
}

export interface Answer {
  /** Whether the question's model has loaded. */
  isLoaded: boolean
  view?: View
  fault?: string
}

/** How many tokens are drawn at once. */
export const PAGE_TOKENS = 2000
