// The options of the hub's calls.

import type { Abortable } from './types.js'

export interface ConnectionOptions extends Abortable {
  /** Default: HF_TOKEN, or else the token that `hf auth login` saved. `false` sends none. */
  token?: string | boolean
  /** Default: HF_ENDPOINT, or else Hugging Face's own hub. */
  endpoint?: string | URL
  /** The milliseconds that a server may stay silent. Default: 10,000 for a download and 60,000 for an upload. */
  timeout?: number
}

export interface HubOptions extends ConnectionOptions {
  /** A branch, a tag or a commit hash. Default: 'main'. */
  revision?: string
  /** The folder of the repository that holds the tokenizer. */
  subfolder?: string
  /** The model's file. Default: the most complete one there is. */
  file?: string
  /** Default: HF_HUB_CACHE, or else `hub` under HF_HOME. */
  cacheDir?: string | URL
  /** Use only the cache. Default: HF_HUB_OFFLINE. */
  offline?: boolean
  /** How often a request that failed is made again. Default 5. */
  retries?: number
}

export interface UploadOptions extends ConnectionOptions {
  /** Default: 'main'. */
  branch?: string
  /** The commit's message. */
  message?: string
  /** Whether to create the repository and the branch if they are missing. Default: true. */
  create?: boolean
  /** For a repository that this call creates. One that exists keeps its visibility. */
  private?: boolean
}
