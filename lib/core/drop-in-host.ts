// What the drop-ins for tiktoken and gpt-tokenizer ask of the runtime, beyond what the core does.

export interface DropInHost {
  /** Makes the engine ready, at once. Importing a module does not, so that one that is never used cannot fail. */
  start(): void
  /** Whether a built-in vocabulary is at hand. A bundle has only those that it imports. */
  hasVocabulary(name: string): boolean
  /** In hex. Undefined where it cannot be had without waiting. */
  sha256(text: string): string | undefined
  /** Whether the engine may be the small one, which has no regexes and no `estimateChatTokens`. */
  isLite: boolean
}
