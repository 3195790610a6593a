// `tiktoken/lite/init`. In a bundle it brings no vocabulary.

export * from '../init.js'
