// Connects the core to the addon and to Node. Every entry point imports this first.

import { type Binding, connect, rethrow } from '../core/binding.js'
import { TokenizerError } from '../core/errors.js'
import { loadLargeWith } from '../core/large-modules.js'

// These load on first use, since a built-in vocabulary needs no file.
const loading = (): typeof import('./files/load.js') => require('./files/load.js')
const saving = (): typeof import('./files/save.js') => require('./files/save.js')
const counting = (): typeof import('./corpus/count.js') => require('./corpus/count.js')
const hub = (): typeof import('./hub/index.js') => require('./hub/index.js')
// Test runners replace the global timers with fakes, or leave them out.
const { setImmediate } = require('node:timers') as typeof import('node:timers')

function addon(): Binding {
  try {
    return require('../../index.js') as Binding
  } catch (cause) {
    const message =
      `lexmill's native binary for ${process.platform}-${process.arch} could not be loaded. Install again with ` +
      'optional dependencies on, which bring it in node_modules/@lexmill; if you use a bundler, mark "lexmill" as ' +
      'external, and ship that folder too; in Electron, unpack *.node from the asar archive; in a clone, run npm run build'
    throw new TokenizerError('ERR_NO_BINARY', message, { cause })
  }
}

function guarded(call: (...args: unknown[]) => unknown): (...args: unknown[]) => unknown {
  return (...args) => {
    try {
      return call(...args)
    } catch (error) {
      return rethrow(error)
    }
  }
}

/** Node queues a warning until the next tick, so a plain loop would pile up copies of one. */
const queuedWarnings = new Set<string>()

function warn(message: string, code: string): void {
  if (queuedWarnings.has(message)) return
  queuedWarnings.add(message)
  void Promise.resolve().then(() => queuedWarnings.delete(message))
  process.emitWarning(message, { type: 'TokenizerWarning', code })
}

const functions = Object.entries(addon()).map(([name, one]) => [
  name,
  typeof one === 'function' ? guarded(one as never) : one,
])

connect(Object.fromEntries(functions) as Binding, {
  warn,
  bytesOf: (text) => Buffer.from(text),
  textOf: (bytes) => Buffer.from(bytes).toString(),
  nextTurn: () => new Promise(setImmediate),
  loadPath: (path, options) => loading().loadPath(path, options),
  loadPathAsync: (path, options) => loading().loadPathAsync(path, options),
  save: (tokenizer, path, options) => saving().save(tokenizer, path, options),
  countFiles: (plan, model, paths, options) => counting().countFiles(plan, model, paths, options),
  loadFromHub: (repo, options) => hub().loadFromHub(repo, options),
  upload: (repo, files, options) => hub().upload(repo, files, options),
})

loadLargeWith({ chats: () => require('../core/chat/index.js'), replies: () => require('../core/reply/index.js') })
