// What models and components have in common: each wraps its part of a tokenizer.json.

import * as check from '../../core/check.js'
import { invalid } from '../../core/errors.js'

export class Part<Json> {
  constructor(readonly definition: Json) {}
}

type Kind<Json> = new (...args: never[]) => Part<Json>

export function partOf<Json>(value: unknown, kind: Kind<Json>): Json {
  if (value instanceof kind) return value.definition
  throw invalid('the argument', `a ${kind.name} from lexmill/tokenizers`, value)
}

export function partsOf<Json>(values: readonly unknown[], kind: Kind<Json>): Json[] {
  return check.array(values, 'the argument').map((value) => partOf(value, kind))
}
