// The engine's functions, spread over its instances.
//
// Each model that is loaded gets an instance of its own, which also holds all that derives from it. An instance's memory
// never shrinks, but the garbage collector knows its size and frees it whole, even in the midst of a loop of loads.
//
// A panic or a lack of memory breaks an instance. So each handle knows how it was made, and is made again when it is
// next used.

import type { Binding, NamedBytes } from '../../core/binding.js'
import { TokenizerError } from '../../core/errors.js'
import { needsNode } from '../node-only.js'
import { type BuiltIn, bytesOfPart, FILES, type Part } from '../parts.js'
import { Handle, type Recipe } from './handle.js'
import { Instance } from './instance.js'

type Call = (...args: never[]) => unknown

/** These make a handle that never changes from another. A job or a stream has a state, which is lost. */
const DERIVING = ['newEncoder', 'withTokens', 'withNames', 'withPad', 'withRules', 'edit']

/** Its instance, once that is a sound one. */
function homeOf(handle: Handle): Instance {
  if (!handle.instance.isBroken) return handle.instance
  if (handle.recipe === undefined) {
    const message = 'an error in another call to this tokenizer has ended this one: start it again'
    throw new TokenizerError('ERR_INTERNAL', message)
  }
  const { model, steps } = handle.recipe
  const step = (from: Handle, [name, args]: Recipe['steps'][number]): Handle =>
    from.instance.call(name, [from, ...args]) as Handle
  return handle.standFor(steps.reduce(step, model()))
}

/** `open` is called once now, and once more each time that its instance has broken. */
function modelHandle(open: () => Handle): Handle {
  let current = open()
  current.recipe = { model: () => (current.instance.isBroken ? (current = open()) : current), steps: [] }
  return current
}

function deriving(name: string): Call {
  return (parent: Handle, ...args: unknown[]) => {
    const [handle, { model, steps }] = [homeOf(parent).call(name, [parent, ...args]) as Handle, parent.recipe!]
    handle.recipe = { model, steps: [...steps, [name, args]] }
    return handle
  }
}

export function bindingOf(compiled: WebAssembly.Module): Binding {
  let common = new Instance(compiled)
  const shared = (): Instance => (common.isBroken ? (common = new Instance(compiled)) : common)

  /** Each memory reserves gigabytes of addresses, and those may run out. */
  function fresh(): Instance {
    try {
      return new Instance(compiled)
    } catch {
      return shared()
    }
  }

  function load(given: NamedBytes[], settings: unknown): [Handle, string[]] {
    const files = given.map(({ name, bytes }) => ({
      name,
      bytes: bytes.length > 0 ? new Uint8Array(bytes) : new Uint8Array(),
    }))
    let warnings: string[] = []
    const handle = modelHandle(() => {
      const opened = fresh().call('load', [files, settings]) as [Handle, string[]]
      warnings = opened[1]
      return opened[0]
    })
    return [handle, warnings]
  }

  const homes = new Map<Part, Instance>()
  function builtIn(name: BuiltIn, cacheBytes: number | undefined): Handle {
    const [part, file] = [FILES[name], bytesOfPart(FILES[name])]
    return modelHandle(() => {
      if (homes.get(part)?.isBroken ?? true) homes.set(part, fresh())
      return homes.get(part)!.call('builtIn', [name, cacheBytes, file]) as Handle
    })
  }

  /** Where the ids wait that did not fit their array. */
  let holding: Instance | undefined
  const own: { [Name in keyof Binding]?: Call } = {
    load,
    loadAsync: async (files: NamedBytes[], settings: unknown) => load(files, settings),
    builtIn,
    encode(encoder: Handle, text: unknown, out: Uint32Array, seed: unknown) {
      const count = homeOf(encoder).call('encode', [encoder, text, out, seed]) as number
      if (count > out.length) holding = encoder.instance
      return count
    },
    takeIds(out: Uint32Array) {
      holding?.call('takeIds', [out])
      holding = undefined
    },
    jobAbort: (job: Handle) => job.instance.isBroken || job.instance.call('jobAbort', [job]),
    saveAsync: () => needsNode('pushToHub'),
  }
  const plain =
    (name: string): Call =>
    (...args: unknown[]) =>
      (args[0] instanceof Handle ? homeOf(args[0]) : shared()).call(name, args)
  const all = common.names.map((name) => [name, DERIVING.includes(name) ? deriving(name) : plain(name)])
  return { ...Object.fromEntries(all), ...own } as Binding
}
