// Post-processors, and the little language of `templateProcessing`.

import * as check from '../../core/check.js'
import type * as json from '../../core/definition.js'
import { invalid } from '../../core/errors.js'
import { count, type Optional } from './options.js'
import { Part, partsOf } from './part.js'

type TokenAndId = [token: string, id: number]

export class Processor extends Part<json.PostProcessor> {}

function tokenAndId(value: TokenAndId, name: string): TokenAndId {
  const [token, id] = check.array<unknown>(value, name)
  return [check.string(token, `${name}[0]`), count(id, `${name}[1]`)]
}

export function bertProcessing(sep: TokenAndId, cls: TokenAndId): Processor {
  return new Processor({ type: 'BertProcessing', sep: tokenAndId(sep, 'sep'), cls: tokenAndId(cls, 'cls') })
}

export function robertaProcessing(
  sep: TokenAndId,
  cls: TokenAndId,
  trimOffsets?: Optional<boolean>,
  addPrefixSpace?: Optional<boolean>,
): Processor {
  return new Processor({
    type: 'RobertaProcessing',
    sep: tokenAndId(sep, 'sep'),
    cls: tokenAndId(cls, 'cls'),
    trim_offsets: trimOffsets ?? true,
    add_prefix_space: addPrefixSpace ?? true,
  })
}

export function byteLevelProcessing(trimOffsets?: Optional<boolean>): Processor {
  return new Processor({
    type: 'ByteLevel',
    add_prefix_space: true,
    trim_offsets: trimOffsets ?? true,
    use_regex: true,
  })
}

export function sequenceProcessing(processors: Processor[]): Processor {
  return new Processor({ type: 'Sequence', processors: partsOf(processors, Processor) })
}

/** `$A`, `$B` or a special token, each with an optional `:typeId`. `$` is `$A`, and `$1` is `$A:1`. */
function slots(template: string, known: object): json.TemplateSlot[] {
  return check
    .string(template, 'the template')
    .split(' ')
    .map((word) => {
      const [, name, typeId] = /^([^:]*)(?::(\d+))?$/.exec(word) ?? []
      const [isSequence, letter, shortTypeId] = /^\$(?:([AB])|(\d*))$/i.exec(name ?? '') ?? []
      const type_id = Number(typeId ?? shortTypeId ?? 0)
      if (isSequence) return { Sequence: { id: letter?.toUpperCase() === 'B' ? 'B' : 'A', type_id } }
      if (name !== undefined && Object.hasOwn(known, name)) return { SpecialToken: { id: name, type_id } }
      throw invalid('each word of a template', '$A, $B or one of specialTokens', word)
    })
}

export function templateProcessing(
  single: string,
  pair?: Optional<string>,
  specialTokens?: Optional<TokenAndId[]>,
): Processor {
  const given = check.array(specialTokens ?? [], 'specialTokens').map((token) => tokenAndId(token, 'a special token'))
  const known = Object.fromEntries(given.map(([token, id]) => [token, { id: token, ids: [id], tokens: [token] }]))
  const forPair = slots(pair ?? '$A $B:1', known)
  if (new Set(forPair.flatMap((slot) => ('Sequence' in slot ? slot.Sequence.id : []))).size < 2) {
    throw invalid('pair', 'a template with both $A and $B', pair)
  }
  return new Processor({
    type: 'TemplateProcessing',
    single: slots(single, known),
    pair: forPair,
    special_tokens: known,
  })
}
