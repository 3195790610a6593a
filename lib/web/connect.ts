// Starts an engine, and connects the core to it and to a host that has only the web's own APIs.

import { type Binding, connect } from '../core/binding.js'
import { TokenizerError } from '../core/errors.js'
import type { Host } from '../core/host.js'
import { bindingOf } from './engine/binding.js'
import { loadFromHub } from './load/remote.js'
import { loadSource } from './load/sources.js'
import { needsNode } from './node-only.js'
import { canImport, type Engine, ENGINES, FILES } from './parts.js'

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
  loadPathAsync: (path, options) => ready(largest()).then(() => loadSource(path, options)),
  save: () => needsNode('save'),
  countFiles: () => needsNode('countFiles'),
  loadFromHub: (repo, options) => ready(largest()).then(() => loadFromHub(repo, options)),
  upload: () => needsNode('pushToHub'),
}

function notStarted(): never {
  throw new TokenizerError('ERR_NO_BINARY', "lexmill's engine has not started yet: first await load() or init()")
}

const builtInNames = (): string[] => Object.keys(FILES)
connect(new Proxy({} as Binding, { get: (_, name) => (name === 'builtInNames' ? builtInNames : notStarted) }), HOST)

/** The engine that new tokenizers get. Those that the small one has made stay with it when the full one starts. */
export let running: Engine | undefined

/** Whether what runs can do all that this engine does. */
export const isRunning = (engine: Engine): boolean => running === engine || running === 'full'

const largest = (): Engine => (running === 'full' || canImport(ENGINES.full) ? 'full' : 'lite')

export function start(compiled: WebAssembly.Module, engine: Engine = 'full'): void {
  if (isRunning(engine)) return
  connect(bindingOf(compiled), HOST)
  running = engine
}

type Compiler = (engine: Engine) => Promise<void>

/** Some hosts refuse a bundle that so much as names a way to compile, so only the others' entry points bring one. */
let compiler: Compiler = async () => notStarted()
const starting = new Map<Engine, Promise<void>>()

export function compileWith(given: Compiler): void {
  compiler = given
}

export async function ready(engine: Engine): Promise<void> {
  if (isRunning(engine)) return
  // It is forgotten in any case, so that a failure can be tried again.
  if (!starting.has(engine))
    starting.set(
      engine,
      compiler(engine).finally(() => starting.delete(engine)),
    )
  return starting.get(engine)
}
