// JSON Schema of a schema of Zod 3, which cannot make it by itself. It is what the AI SDK and LangChain both send, for
// the types and checks that tools usually have. Any other throws, so that nothing is guessed.

import { type Fields, isFields } from './messages.js'

interface Zod {
  _def: Definition
  isOptional(): boolean
}

/** Each type has its own few of these fields. */
interface Definition {
  typeName?: string
  description?: string
  checks: { kind: string; value?: number; inclusive?: boolean }[]
  innerType: Zod
  schema: Zod
  type: Zod
  catchall: Zod
  unknownKeys: string
  values: string[]
  value: unknown
  minLength: { value: number } | null
  maxLength: { value: number } | null
  exactLength: unknown
  shape(): Record<string, Zod>
  defaultValue(): unknown
}

const FORMATS: Record<string, string> = {
  email: 'email',
  url: 'uri',
  uuid: 'uuid',
  datetime: 'date-time',
  date: 'date',
}

function unknownTo(what: string): never {
  throw new Error(`lexmill does not know ${what}`)
}

function ofString({ kind, value }: Definition['checks'][number]): Fields {
  if (kind === 'min' || kind === 'max') return { [`${kind}Length`]: value }
  if (Object.hasOwn(FORMATS, kind)) return { format: FORMATS[kind] }
  return kind === 'trim' ? {} : unknownTo(`Zod 3's check ${kind}`)
}

function ofNumber({ kind, value, inclusive }: Definition['checks'][number]): Fields {
  if (kind === 'int') return { type: 'integer' }
  if (kind === 'min') return { [inclusive ? 'minimum' : 'exclusiveMinimum']: value }
  if (kind === 'max') return { [inclusive ? 'maximum' : 'exclusiveMaximum']: value }
  return unknownTo(`Zod 3's check ${kind}`)
}

function ofObject(definition: Definition): Fields {
  if (definition.catchall._def.typeName !== 'ZodNever') unknownTo("Zod 3's catchall")
  const fields = Object.entries(definition.shape())
  const required = fields.filter(([, field]) => !field.isOptional()).map(([name]) => name)
  return {
    type: 'object',
    properties: Object.fromEntries(fields.map(([name, field]) => [name, described(field, true)])),
    required: required.length > 0 ? required : undefined,
    additionalProperties: definition.unknownKeys === 'passthrough',
  }
}

function ofType(definition: Definition, isProperty: boolean): Fields {
  switch (definition.typeName) {
    case 'ZodString':
      return Object.assign({ type: 'string' }, ...definition.checks.map(ofString)) as Fields
    case 'ZodNumber':
      return Object.assign({ type: 'number' }, ...definition.checks.map(ofNumber)) as Fields
    case 'ZodBoolean':
      return { type: 'boolean' }
    case 'ZodEnum':
      return { type: 'string', enum: definition.values }
    case 'ZodObject':
      return ofObject(definition)
    case 'ZodArray': {
      if (definition.exactLength) unknownTo("Zod 3's check length")
      const items = described(definition.type, false)
      return { type: 'array', items, minItems: definition.minLength?.value, maxItems: definition.maxLength?.value }
    }
    case 'ZodOptional':
      return isProperty ? described(definition.innerType, true) : unknownTo('an optional that is no property')
    case 'ZodDefault':
      return { ...described(definition.innerType, isProperty), default: definition.defaultValue() }
    case 'ZodEffects':
      return described(definition.schema, isProperty)
    case 'ZodNullable': {
      const inner = definition.innerType._def
      const isSimple = ['ZodString', 'ZodNumber', 'ZodBoolean'].includes(inner.typeName!) && !inner.checks?.length
      if (isSimple) return { type: [ofType(inner, false).type, 'null'] }
      return { anyOf: [described(definition.innerType, false), { type: 'null' }] }
    }
    default:
      return unknownTo(`Zod 3's type ${definition.typeName}`)
  }
}

function described({ _def: definition }: Zod, isProperty: boolean): Fields {
  const schema = ofType(definition, isProperty)
  return definition.description ? { ...schema, description: definition.description } : schema
}

export function fromZod3(schema: unknown): Fields {
  const isZod3 = isFields(schema) && isFields(schema._def) && typeof schema._def.typeName === 'string'
  if (!isZod3) throw new Error('it does not follow Standard JSON Schema, as Zod does from 4.2 on')
  return { ...described(schema as unknown as Zod, false), $schema: 'http://json-schema.org/draft-07/schema#' }
}
