// Bundles the peers that a page cannot import as they lie, each with o200k_base and its quickest call.

import { buildSync } from 'esbuild'

import { cachePath, PEERS } from '../workspace'

const PROGRAMS = {
  'js-tiktoken': `import { Tiktoken } from 'js-tiktoken/lite'
    import ranks from 'js-tiktoken/ranks/o200k_base'
    const tokenizer = new Tiktoken(ranks)
    export const encode = (text) => tokenizer.encode(text, [], [])`,
  'gpt-tokenizer': `export { encode } from 'gpt-tokenizer/encoding/o200k_base'`,
  tiktoken: `import { init, Tiktoken } from 'tiktoken/lite/init'
    import ranks from 'tiktoken/encoders/o200k_base.json'
    export async function open(engine) {
      await init((imports) => WebAssembly.instantiate(engine, imports))
      const tokenizer = new Tiktoken(ranks.bpe_ranks, ranks.special_tokens, ranks.pat_str)
      return (text) => tokenizer.encode_ordinary(text)
    }`,
}

export function bundlePeers(): void {
  for (const [name, contents] of Object.entries(PROGRAMS)) {
    const outfile = cachePath('web', `${name}.mjs`)
    buildSync({ stdin: { contents, resolveDir: PEERS }, bundle: true, minify: true, format: 'esm', outfile })
  }
}
