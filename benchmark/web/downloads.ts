// What a page has to download, as it lies and as a server compresses it.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { brotliCompressSync, gzipSync } from 'node:zlib'

import { KB } from '../inputs'
import { table } from '../table'
import { ROOT } from '../workspace'

const FILES = {
  'The small engine': 'lite.wasm',
  'The full engine': 'engine.wasm',
  '`o200k_base`': 'o200k_base.mjs',
  '`cl100k_base`': 'cl100k_base.mjs',
}

export function downloadTable(): string {
  const rows = Object.entries(FILES).map(([label, name]) => {
    const bytes = readFileSync(join(ROOT, 'dist', 'web', name))
    const forms = [bytes, gzipSync(bytes, { level: 9 }), brotliCompressSync(bytes)]
    return [label, ...forms.map(({ length }) => (length / KB).toFixed(0))]
  })
  return table(['Download, KB', 'As it is', 'gzip', 'brotli'], rows)
}
