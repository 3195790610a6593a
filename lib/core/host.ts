// What the core asks of the runtime around it. Paths come as the caller gave them, and the host checks them.

import type { NamedBytes, TokenizerHandle } from '../../index.js'
import type { CorpusCount, CountFilesOptions, Paths } from './corpus-types.js'
import type { HubOptions, UploadOptions } from './hub-types.js'
import type { LoadOptions, SaveOptions } from './types.js'
import type { ChatModel, Plan } from './encoders.js'

export interface Host {
  warn(message: string, code: string): void
  /** To UTF-8 and back. jsdom has no TextEncoder. */
  bytesOf(text: string): Uint8Array
  textOf(bytes: Uint8Array): string
  /** Settles in a later turn of the event loop, after timers and I/O have had theirs. */
  nextTurn(): Promise<void>
  loadPath(path: string | URL, options: LoadOptions | undefined): TokenizerHandle
  loadPathAsync(path: string | URL, options: LoadOptions | undefined): Promise<TokenizerHandle>
  save(tokenizer: TokenizerHandle, path: string | URL, options: SaveOptions | undefined): void
  countFiles(plan: Plan, model: ChatModel, paths: Paths, options: CountFilesOptions | undefined): Promise<CorpusCount>
  loadFromHub(repo: string, options: (HubOptions & LoadOptions) | undefined): Promise<TokenizerHandle>
  upload(
    repo: string,
    files: NamedBytes[],
    options: UploadOptions | undefined,
  ): Promise<{ commit: string; files: string[] }>
}
