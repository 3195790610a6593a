// Makes plain JSON data of tools. The AI SDK's and LangChain's hold a schema object, such as Zod's, and each of the two
// makes JSON Schema of it in its own way. The engine reads all other shapes: `src/chat/shapes/tools.rs`.

import { invalid, TokenizerError } from '../errors.js'
import { type Fields, isFields } from './messages.js'
import { fromZod3 } from './zod3.js'

type Convert = (options: { target: string; libraryOptions?: Fields }) => Fields

/** What Standard JSON Schema, which Zod, ArkType and Valibot follow, puts on a schema. */
interface Standard {
  vendor?: string
  jsonSchema?: { input: Convert; output: Convert }
}

const standardOf = (schema: unknown): Standard | undefined =>
  (Object(schema) as { '~standard'?: Standard })['~standard']

/** The schemas inside one, as far as the SDKs look for objects. */
function inside(schema: Fields): Fields[] {
  const valuesOf = (map: unknown): unknown[] => (isFields(map) ? Object.values(map) : [])
  const { properties, definitions, items, anyOf, allOf, oneOf, additionalProperties } = schema
  return [valuesOf(properties), valuesOf(definitions), items, anyOf, allOf, oneOf, additionalProperties]
    .flat()
    .filter(isFields)
}

/** Forbids other properties in each object whose `additionalProperties` is `isOpen`. */
function closed(schema: Fields, isOpen: (additional: unknown) => boolean): Fields {
  const isObject = [schema.type].flat().includes('object')
  if (isObject && isOpen(schema.additionalProperties)) schema.additionalProperties = false
  for (const inner of inside(schema)) closed(inner, isOpen)
  return schema
}

/** Where a transform hides the type of its output, LangChain gives that of its input. */
function filled(output: Fields, input: Fields): Fields {
  if (output.type === undefined && input.type !== undefined) return Object.assign(output, closed(input, isUnset))
  const inputs = inside(input)
  const outputs = inside(output)
  if (inputs.length === outputs.length) outputs.forEach((inner, at) => filled(inner, inputs[at]!))
  return output
}

const isUnset = (additional: unknown): boolean => !isFields(additional)
const isAnything = (additional: unknown): boolean => isFields(additional) && Object.keys(additional).length === 0

function asAiSdk(given: unknown): unknown {
  if (given === undefined || given === null) return { type: 'object', properties: {}, additionalProperties: false }
  const standard = standardOf(given)
  if (standard?.jsonSchema) return closed(standard.jsonSchema.input({ target: 'draft-07' }), isUnset)
  if (standard !== undefined || (isFields(given) && '_def' in given)) return fromZod3(given)
  if (typeof given === 'function') return asAiSdk(given())
  // The SDK's own `jsonSchema` and `zodSchema` give an object with this field.
  const schema = isFields(given) && 'jsonSchema' in given ? given.jsonSchema : given
  if (isFields(schema) && typeof schema.then === 'function') throw new Error('it is a promise')
  return schema
}

function asLangChain(given: unknown): unknown {
  const { vendor, jsonSchema } = standardOf(given) ?? {}
  if (jsonSchema === undefined) return vendor !== undefined || '_def' in Object(given) ? fromZod3(given) : given
  if (vendor !== 'zod') return jsonSchema.input({ target: 'draft-07' })
  const options = { target: 'draft-2020-12', libraryOptions: { unrepresentable: 'any' } }
  return closed(filled(jsonSchema.output(options), jsonSchema.input(options)), isAnything)
}

/** Converting takes longer than a count, and a schema object never changes. */
const CONVERTED = { aiSdk: new WeakMap<object, unknown>(), langChain: new WeakMap<object, unknown>() }

function parametersOf(schema: unknown, sdk: keyof typeof CONVERTED, place: string): unknown {
  const isKept = standardOf(schema) !== undefined
  try {
    const parameters = (isKept && CONVERTED[sdk].get(schema!)) || (sdk === 'aiSdk' ? asAiSdk : asLangChain)(schema)
    if (isKept) CONVERTED[sdk].set(schema!, parameters)
    return parameters
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause)
    const fix = sdk === 'aiSdk' ? "the SDK's zodSchema or jsonSchema" : "LangChain's convertToOpenAITool"
    const message = `the schema of ${place} cannot be made JSON Schema here, as ${reason}: convert it with ${fix}`
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message, { cause })
  }
}

function fromToolSet([name, tool]: [string, unknown]): Fields {
  const place = `tools[${JSON.stringify(name)}]`
  if (!isFields(tool)) throw invalid(place, "one of the AI SDK's tools, or `tools` an array", tool)
  if (typeof tool.type === 'string' && tool.type.startsWith('provider')) return { type: String(tool.id) }
  const { description, strict, inputExamples } = tool
  // Version 4 has the schema under `parameters`.
  const parameters = parametersOf(tool.inputSchema ?? tool.parameters, 'aiSdk', place)
  const rewrites = tool.toModelOutput === undefined ? undefined : true
  return {
    type: 'function',
    function: { name, description, parameters, strict },
    inputExamples,
    toModelOutput: rewrites,
  }
}

function fromList(tool: unknown, at: number): Fields {
  if (!isFields(tool)) throw invalid(`tools[${at}]`, 'an object', tool)
  if (tool.schema === undefined || typeof tool.name !== 'string' || tool.parameters !== undefined) return tool
  const parameters = parametersOf(tool.schema, 'langChain', `tools[${at}]`)
  return { type: 'function', function: { name: tool.name, description: tool.description, parameters } }
}

/** A list, or null if there are none. */
export function plainTools(tools: unknown): Fields[] | null {
  if (Array.isArray(tools)) return Array.from(tools, fromList)
  const isToolSet = Object.prototype.toString.call(tools) === '[object Object]'
  if (!isToolSet) throw invalid('tools', "an array, or the AI SDK's object of tools", tools)
  const entries = Object.entries(tools as Fields).filter(([, tool]) => tool !== undefined)
  return entries.length > 0 ? entries.map(fromToolSet) : null
}
