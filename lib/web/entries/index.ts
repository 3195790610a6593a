// `lexmill/web`. Its parts are modules, so that a bundler cannot lose them as it can lose other files.

import { findWith } from '../parts.js'

findWith({
  engine: () => import('./engine.js'),
  r50k_base: () => import('./r50k_base.js'),
  p50k_base: () => import('./p50k_base.js'),
  cl100k_base: () => import('./cl100k_base.js'),
  o200k_base: () => import('./o200k_base.js'),
  llama3: () => import('./llama3.js'),
  deepseek_v3: () => import('./deepseek_v3.js'),
})

export * from '../api.js'
