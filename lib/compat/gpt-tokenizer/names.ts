// The constants that every module of gpt-tokenizer exports.

export * from './constants.js'
export * from './special-tokens.js'
