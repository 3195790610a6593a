// For hosts that may compile and import as they go. The parts are modules, so that a bundler cannot lose them as it can
// lose other files.

import { compile } from './compile.js'
import { compileWith } from './connect.js'
import { findWith } from './parts.js'

export function startOnDemand(): void {
  compileWith(compile)
  findWith({
    r50k_base: () => import('./entries/r50k_base.js'),
    p50k_base: () => import('./entries/p50k_base.js'),
    cl100k_base: () => import('./entries/cl100k_base.js'),
    o200k_base: () => import('./entries/o200k_base.js'),
    llama3: () => import('./entries/llama3.js'),
    deepseek_v3: () => import('./entries/deepseek_v3.js'),
  })
}
