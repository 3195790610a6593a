// Asks the Python references, through the interpreter that LEXMILL_TEST_PYTHON names.

import { execFileSync } from 'node:child_process'
import { join } from 'node:path'

import { place } from '../../scripts/data/places.ts'
import { testIf } from './skip.ts'

const python = place('LEXMILL_TEST_PYTHON')

/** ava's `test`, reported as skipped when there is no such interpreter. */
export const pythonTest = testIf(python)
export const pythonDataTest = testIf(place('LEXMILL_TEST_DATA'), pythonTest)

/** Each job names a `library` of reference.py, with its arguments. */
export function ask(jobs) {
  const options = { input: JSON.stringify(jobs), env: { ...process.env, TIKTOKEN_CACHE_DIR: '' }, maxBuffer: 1 << 30 }
  return JSON.parse(execFileSync(python, ['-X', 'utf8', join(__dirname, 'reference.py')], options).toString())
}
