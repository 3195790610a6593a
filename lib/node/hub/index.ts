// The Hugging Face hub: the only part of lexmill that uses the network. It loads on first use.

export { download } from './download.js'
export { upload } from './upload.js'
