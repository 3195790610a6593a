// The Hugging Face hub: the only part of lexmill that uses the network. It loads on first use.

export { download } from './hub/download.js'
export type { HubOptions, UploadOptions } from './hub/settings.js'
export { upload } from './hub/upload.js'
