// What the caller's tools say of a call: whether there is such a tool, and the types of its arguments.

import { type Fields, isFields } from '../../chat/messages.js'

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : [])

/** No argument is made of more schemas than this. */
const MOST_SCHEMAS = 256

/** The types that transformers finds in a schema, in its order. */
function declaredTypes(schema: unknown): string[] {
  if (!isFields(schema)) return []
  const own = [schema.type].flat().filter((type) => typeof type === 'string')
  const choices = [...listOf(schema.anyOf), ...listOf(schema.oneOf)].flatMap(declaredTypes)
  return [...own, ...choices, ...(schema.nullable ? ['null'] : [])]
}

export function typeOfValue(value: unknown): string {
  if (value === null) return 'null'
  return Array.isArray(value) ? 'array' : typeof value
}

/** Also those that follow from an enum, a constant or a reference, as Zod and Pydantic write them. */
function allTypes(schema: unknown, root: Fields, seen: Set<unknown>): string[] {
  if (!isFields(schema) || seen.has(schema) || seen.size > MOST_SCHEMAS) return []
  seen.add(schema)
  const path = typeof schema.$ref === 'string' && schema.$ref.startsWith('#/') ? schema.$ref.split('/').slice(1) : []
  const referred = path.reduce<unknown>((inner, key) => (isFields(inner) ? inner[key] : undefined), root)
  const inner = [schema.anyOf, schema.oneOf, schema.allOf, path.length > 0 ? [referred] : []].flatMap(listOf)
  const values = 'const' in schema ? [schema.const] : listOf(schema.enum)
  const implied = [...inner.flatMap((one) => allTypes(one, root, seen)), ...values.map(typeOfValue)]
  return [...declaredTypes(schema), ...implied]
}

export class Tools {
  /** Each tool's parameters by its name. Undefined if the caller has not said what tools there are. */
  readonly #parameters: Map<string, Fields> | undefined

  /** `tools` are in the form of Chat Completions, with or without the `function` object. */
  constructor(tools: readonly unknown[] | undefined) {
    this.#parameters = tools && new Map()
    for (const tool of (tools ?? []).filter(isFields)) {
      const { name, parameters } = isFields(tool.function) ? tool.function : tool
      if (typeof name === 'string') this.#parameters!.set(name, isFields(parameters) ? parameters : {})
    }
  }

  get areKnown(): boolean {
    return this.#parameters !== undefined
  }

  get count(): number {
    return this.#parameters?.size ?? 0
  }

  mayCall(name: string): boolean {
    return this.#parameters?.has(name) ?? true
  }

  #schemaOf(name: string, key: string): unknown {
    const properties = this.#parameters?.get(name)?.properties
    return isFields(properties) && Object.hasOwn(properties, key) ? properties[key] : undefined
  }

  /** Whether the tool lists its parameters, and this is none of them. */
  lacks(name: string, key: string): boolean {
    return isFields(this.#parameters?.get(name)?.properties) && this.#schemaOf(name, key) === undefined
  }

  declaredTypes(name: string, key: string): string[] {
    return declaredTypes(this.#schemaOf(name, key))
  }

  /** There are none if the schema does not say. */
  types(name: string, key: string): string[] {
    return allTypes(this.#schemaOf(name, key), this.#parameters?.get(name) ?? {}, new Set())
  }
}
