// The engine's functions, spread over its instances.
//
// Each model that is loaded gets an instance of its own, which also holds all that derives from it. An instance's memory
// never shrinks, but the garbage collector knows its size and frees it whole, even in the midst of a loop of loads.
//
// A panic or a lack of memory breaks an instance, and `Freeing` frees old values that may still be in use. So each handle
// knows how it was made, and is made again when it is next used.

import type { Binding, Decisions, NamedBytes } from '../../core/binding.js'
import { lacking, TokenizerError } from '../../core/errors.js'
import { needsNode } from '../node-only.js'
import { type BuiltIn, FILES, type Part, textOfPart } from '../parts.js'
import { Handle, type Recipe } from './handle.js'
import { Instance } from './instance.js'

type Call = (...args: never[]) => unknown

/** These make a tokenizer from another. */
const DERIVING = [
  'withTokens',
  'withNames',
  'withPad',
  'withEos',
  'withChatTemplates',
  'withRules',
  'edit',
  'forTarget',
]

/** Its instance, once it has a value in a sound one. */
function homeOf(handle: Handle): Instance {
  if (handle.isLost) {
    const again = handle.remake?.()
    if (again === undefined) {
      const message = 'an error in another call to this tokenizer has ended this one: start it again'
      throw new TokenizerError('ERR_INTERNAL', message)
    }
    handle.standFor(again)
  }
  return handle.slot.instance
}

const made = (name: string, from: Handle, args: unknown[]): Handle => homeOf(from).call(name, [from, ...args]) as Handle

/**
 * A tokenizer is made again from its model, and not from its parent, so that it does not keep all its ancestors alive.
 * That can take a second, so the one that is made then stays until its handle is collected.
 */
function withRecipe(handle: Handle, recipe: Recipe): Handle {
  handle.recipe = recipe
  handle.remake = () => recipe.steps.reduce((from, [name, args]) => made(name, from, args), recipe.model())
  return handle
}

/** `open` is called once now, and once more each time that its value is lost. */
function modelHandle(open: () => Handle): Handle {
  let current = open()
  return withRecipe(current, { model: () => (current.isLost ? (current = open()) : current), steps: [] })
}

/** For a tokenizer that shares its instance with others. */
function sharing(handle: Handle): Handle {
  handle.slot.instance.freeing.addDerived(handle)
  return handle
}

function deriving(name: string): Call {
  return (parent: Handle, ...args: unknown[]) => {
    const { model, steps } = parent.recipe!
    return sharing(withRecipe(made(name, parent, args), { model, steps: [...steps, [name, args]] }))
  }
}

function dependent(name: string, tokenizer: Handle, args: unknown[]): Handle {
  const handle = made(name, tokenizer, args)
  handle.slot.isStream = name === 'newStream'
  handle.slot.instance.freeing.addDependent(tokenizer, handle)
  return handle
}

function newEncoder(tokenizer: Handle, settings: unknown): Handle {
  const remake = (): Handle => dependent('newEncoder', tokenizer, [settings])
  return Object.assign(remake(), { remake })
}

function newStream(tokenizer: Handle, prompt: Uint32Array, ...options: unknown[]): Handle {
  const stream = dependent('newStream', tokenizer, [prompt, ...options])
  stream.remake = () => {
    const { savedState } = stream.slot
    if (savedState === undefined) return undefined
    const again = dependent('newStream', tokenizer, [new Uint32Array(), ...options])
    again.slot.instance.call('streamRestore', [again, savedState])
    return again
  }
  return stream
}

/** Nothing is asked of a job after this. */
function jobAbort({ slot }: Handle): void {
  slot.instance.freeing.free(slot)
}

/** Stands behind the small engine's functions, for those that it lacks. */
const LACKING = new Proxy({}, { get: () => lacking })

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

  function load(given: NamedBytes[], settings: unknown): [Handle, Decisions] {
    const files = given.map(({ name, bytes }) => ({
      name,
      bytes: bytes.length > 0 ? new Uint8Array(bytes) : new Uint8Array(),
    }))
    let decisions: Decisions | undefined
    const handle = modelHandle(() => {
      const opened = fresh().call('load', [files, settings]) as [Handle, Decisions]
      decisions = opened[1]
      return opened[0]
    })
    return [handle, decisions!]
  }

  const homes = new Map<Part, Instance>()
  function builtIn(name: BuiltIn, cacheBytes: number | undefined): Handle {
    const part = FILES[name]
    const text = textOfPart(part)
    const open = (): Handle => {
      // Most programs have one, and it need not wait for an instance of its own.
      if (homes.get(part)?.isBroken ?? true) homes.set(part, homes.size === 0 ? shared() : fresh())
      return homes.get(part)!.call('builtIn', [name, cacheBytes, text]) as Handle
    }
    return sharing(modelHandle(open))
  }

  /** Where the ids wait that did not fit their array. */
  let holding: Instance | undefined
  const own: { [Name in keyof Binding]?: Call } = {
    load,
    loadAsync: async (files: NamedBytes[], settings: unknown) => load(files, settings),
    builtIn,
    encode(encoder: Handle, text: unknown, out: Uint32Array, seed: unknown) {
      const count = homeOf(encoder).call('encode', [encoder, text, out, seed]) as number
      if (count > out.length) holding = encoder.slot.instance
      return count
    },
    takeIds(out: Uint32Array) {
      holding?.call('takeIds', [out])
      holding = undefined
    },
    // Here every text crosses in the same way.
    shortEncoder: () => () => -1,
    newEncoder,
    newStream,
    jobAbort,
    saveAsync: () => needsNode('pushToHub'),
  }
  const plain =
    (name: string): Call =>
    (...args: unknown[]) =>
      (args[0] instanceof Handle ? homeOf(args[0]) : shared()).call(name, args)
  const all = common.names.map((name) => [name, DERIVING.includes(name) ? deriving(name) : plain(name)])
  return Object.setPrototypeOf({ ...Object.fromEntries(all), ...own }, LACKING) as Binding
}
