// One instance of the engine, with a memory of its own.

import { rethrow } from '../../core/binding.js'
import { lacking, TokenizerError } from '../../core/errors.js'
import { copies } from './copies.js'
import { Freeing } from './freeing.js'
import { Handle, Slot } from './handle.js'
import { nodeApi } from './node-api.js'
import { Scope } from './scope.js'

/** Node-API wants both pointers to be other than null, and nothing reads them. */
const ENV = 8
const CALL_INFO = 8

type Export = (...args: number[]) => number

export class Instance {
  readonly #scope = new Scope()
  readonly #functions = new Map<string, Export>()
  /** A trap stops the engine in mid-step, so that nothing in its memory can be trusted again. */
  isBroken = false
  readonly freeing: Freeing

  constructor(compiled: WebAssembly.Module) {
    const scope = this.#scope
    this.freeing = new Freeing(({ pointer, finalizer }) => table.get(finalizer)(ENV, pointer, 0))
    const env = {
      ...copies(scope),
      ...nodeApi(scope, {
        define: (name, callback) => void this.#functions.set(name, table.get(callback) as Export),
        wrap: (pointer, finalizer) => {
          const handle = new Handle(new Slot(this, pointer, finalizer))
          this.freeing.freeWhenCollected(handle)
          return handle
        },
        unwrap: (value) =>
          value instanceof Handle && value.slot.instance === this && !value.isLost ? value.slot.pointer : undefined,
      }),
    }
    const { exports } = new WebAssembly.Instance(compiled, { env })
    const table = exports.__indirect_function_table as WebAssembly.Table
    scope.memory = exports.memory as WebAssembly.Memory
    for (const [name, register] of Object.entries(exports))
      if (name.startsWith('__napi_register__')) (register as Export)()
    ;(exports.napi_register_wasm_v1 as Export)(ENV, scope.hold({}))
    scope.letGo(1)
    this.call('start', [Math.random()])
  }

  get names(): string[] {
    return [...this.#functions.keys()]
  }

  /** Whatever it throws is a TokenizerError. */
  call(name: string, args: unknown[]): unknown {
    const scope = this.#scope
    const run = this.#functions.get(name) ?? lacking()
    const first = (scope.first = scope.used)
    scope.argumentCount = args.length
    for (const value of args) scope.hold(value)
    try {
      const result = scope.values[run(ENV, CALL_INFO)]
      if (scope.error === undefined) return result
    } catch (cause) {
      this.isBroken = true
      throw trapped(cause, scope.panic)
    } finally {
      scope.letGo(first)
    }
    const { error } = scope
    scope.error = undefined
    return rethrow(error)
  }
}

function trapped(cause: unknown, panic: string | undefined): TokenizerError {
  if (panic !== undefined && panic !== 'capacity overflow') {
    return new TokenizerError('ERR_INTERNAL', `a fault in lexmill, please report it: ${panic}`, { cause })
  }
  const message = /stack|recursion|out of bounds/i.test(String(cause))
    ? "the nesting is too deep for WebAssembly's stack: flatten the chat template or the value"
    : 'WebAssembly has run out of memory: use encodeStream, smaller batches or a smaller model'
  return new TokenizerError('ERR_LIMIT', message, { cause })
}
