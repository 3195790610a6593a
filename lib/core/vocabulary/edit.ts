// Checks an edit of a vocabulary for the addon.

import { host } from '../binding.js'
import * as check from '../check.js'
import { invalid, shown, TokenizerError } from '../errors.js'
import type { NewVocabularyToken, Text, VocabularyEdit } from '../types.js'
import type { Lookups } from './lookups.js'

const FIELDS = ['delete', 'add', 'unk', 'size', 'renumber']

function idOf(tokenizer: Lookups, token: Text | number, name: string): number {
  if (typeof token === 'number') return check.integer(token, name, 0, 2 ** 32 - 1)
  const encoded = (): Text =>
    tokenizer.modelType === 'tokenmonster' ? host.bytesOf(tokenizer.normalize(token)) : token
  const id = tokenizer.tokenToId(check.text(token, name)) ?? tokenizer.tokenToId(encoded())
  if (id !== undefined) return id
  throw new TokenizerError(
    'ERR_INVALID_ARGUMENT',
    `${shown(token)} cannot be deleted: it is not a token of this vocabulary`,
  )
}

function addition(given: Text | NewVocabularyToken, name: string): object {
  const { token, score, special } = check.isText(given)
    ? ({ token: given } as NewVocabularyToken)
    : check.object(given, name)
  if (!check.isText(token)) throw invalid(name, 'a string, a Uint8Array, or an object with a `token`', token)
  return {
    token: typeof token === 'string' ? check.wholeCharacters(token, name) : [...token],
    score: score === undefined ? undefined : check.number(score, `${name}.score`, -1e30, 1e30),
    special: check.flag(special, `${name}.special`),
  }
}

export function nativeEdit(tokenizer: Lookups, edit: VocabularyEdit): string {
  const given = check.object(edit, 'edit')
  const stray = Object.keys(given).find((field) => !FIELDS.includes(field))
  if (stray !== undefined) {
    throw new TokenizerError(
      'ERR_INVALID_ARGUMENT',
      `an edit has no field ${JSON.stringify(stray)}. It has ${FIELDS.join(', ')}`,
    )
  }
  return JSON.stringify({
    delete: [
      ...new Set(
        Array.from(check.array(given.delete ?? [], 'delete'), (token, at) => idOf(tokenizer, token, `delete[${at}]`)),
      ),
    ],
    add: Array.from(check.array(given.add ?? [], 'add'), (token, at) => addition(token, `add[${at}]`)),
    unk: check.flag(given.unk, 'unk'),
    size: given.size === undefined ? undefined : check.integer(given.size, 'size', 1),
    renumber: check.flag(given.renumber, 'renumber'),
  })
}
