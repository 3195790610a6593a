// What each model takes in a process, as a host counts it: the whole of WebAssembly's memory, and what JavaScript keeps.

import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'

import { NONE, table } from '../table'
import { DATA, ROOT } from '../workspace'

const BUILT_IN = ['r50k_base', 'cl100k_base', 'o200k_base', 'llama3', 'deepseek_v3']
const FILES = ['bert-base-uncased', 't5-small', 'qwen3', 'gemma3']

/** In MiB, after some text beyond ASCII has been encoded and decoded, since that builds more tables. */
function memoryOf(entry: string, source: string): string {
  const program = `import { readFileSync } from 'node:fs'
    const memories = []
    WebAssembly.Instance = class extends WebAssembly.Instance {
      constructor(...args) { memories.push(super(...args).exports.memory) }
    }
    const kept = () => (gc(), gc(), process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers)
    const before = kept()
    const tokenizer = await (await import('${entry}')).load(${source})
    tokenizer.decode(tokenizer.encode('Grüße aus 東京, wörtlich. '.repeat(200)))
    await new Promise((resolve) => setTimeout(resolve, 50))
    const bytes = memories.reduce((sum, memory) => sum + memory.buffer.byteLength, kept() - before)
    console.log(tokenizer && Math.ceil(bytes / 2 ** 20))`
  const flags = ['--expose-gc', '--input-type=module', '-e', program]
  return String(execFileSync(process.execPath, flags, { cwd: ROOT })).trim()
}

export function memoryTable(): string {
  const rows = BUILT_IN.map((name) => [
    name,
    ...['lexmill/web/lite', 'lexmill/web'].map((entry) => memoryOf(entry, `'${name}'`)),
  ])
  for (const name of FILES) {
    const stem = join(DATA ?? '', 'models', 'huggingface', name, 'tokenizer.json')
    const path = [stem, `${stem}.gz`].find(existsSync)
    if (path === undefined) continue
    const stored = `readFileSync(${JSON.stringify(path)})`
    const plain = path === stem ? stored : `(await import('node:zlib')).gunzipSync(${stored})`
    rows.push([`${name}'s tokenizer.json`, NONE, memoryOf('lexmill/web', plain)])
  }
  return table(['Memory, MiB', 'lexmill/web/lite', 'lexmill/web'], rows)
}
