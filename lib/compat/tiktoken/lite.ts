// `tiktoken/lite` and `js-tiktoken/lite`. They differ from the main module only in a bundle, where they bring no vocabulary.

export * from '../tiktoken.js'
