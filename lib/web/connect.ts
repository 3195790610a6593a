// Starts the engine, and connects the core to it and to a host that has only the web's own APIs.

import { type Binding, connect } from '../core/binding.js'
import { TokenizerError } from '../core/errors.js'
import type { Host } from '../core/host.js'
import { bindingOf } from './engine/binding.js'
import { loadFromHub } from './load/remote.js'
import { loadSource } from './load/sources.js'
import { needsNode } from './node-only.js'
import { bytesOfPart, fetchPart, FILES } from './parts.js'

/** Browsers hold a timer back, to once a second in a hidden tab, and a message never. */
function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (!('document' in globalThis) || typeof MessageChannel === 'undefined') return void setTimeout(resolve)
    const { port1, port2 } = new MessageChannel()
    port1.addEventListener('message', () => resolve(port1.close()))
    port1.start()
    port2.postMessage(undefined)
  })
}

const HOST: Host = {
  warn: (message, code) => console.warn(`[${code}] TokenizerWarning: ${message}`),
  bytesOf: (text) => new TextEncoder().encode(text),
  textOf: (bytes) => new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes.slice()),
  nextTurn,
  loadPath: () => needsNode('Tokenizer.fromFile', 'await load() with a URL, a File or bytes'),
  loadPathAsync: (path, options) => init().then(() => loadSource(path, options)),
  save: () => needsNode('save'),
  countFiles: () => needsNode('countFiles'),
  loadFromHub: (repo, options) => init().then(() => loadFromHub(repo, options)),
  upload: () => needsNode('pushToHub'),
}

function notStarted(): never {
  throw new TokenizerError('ERR_NO_BINARY', "lexmill's engine has not started yet: first await load() or init()")
}

const builtInNames = (): string[] => Object.keys(FILES)
connect(new Proxy({} as Binding, { get: (_, name) => (name === 'builtInNames' ? builtInNames : notStarted) }), HOST)

let starting: Promise<void> | undefined

export function start(compiled: WebAssembly.Module): void {
  connect(bindingOf(compiled), HOST)
  starting = Promise.resolve()
}

async function compile(): Promise<void> {
  await fetchPart('engine')
  try {
    const plain = new Blob([bytesOfPart('engine')]).stream().pipeThrough(new DecompressionStream('gzip'))
    start(await WebAssembly.compile(await new Response(plain).arrayBuffer()))
  } catch (cause) {
    const message =
      `lexmill's engine could not be started (${(cause as Error).message}). It needs WebAssembly with SIMD, and if ` +
      "there is a Content-Security-Policy, 'wasm-unsafe-eval' in its script-src"
    throw new TokenizerError('ERR_NO_BINARY', message, { cause })
  }
}

/** Readies the calls that are not async, such as `Tokenizer.fromBytes`. `load` does this by itself. */
export function init(): Promise<void> {
  if (starting === undefined) {
    starting = compile()
    starting.catch(() => (starting = undefined))
  }
  return starting
}
