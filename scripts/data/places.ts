// Where the outside data and the references are: where a variable says, or else where `npm run data` has put them.

import { existsSync } from 'node:fs'
import { join } from 'node:path'

import { pythonIn, ROOT } from '../tools'

const REFERENCES = join(ROOT, 'target', 'references')

export const USUAL = {
  LEXMILL_TEST_DATA: join(ROOT, 'target', 'data'),
  LEXMILL_TEST_PYTHON: pythonIn(join(REFERENCES, 'python')),
  LEXMILL_TEST_TRANSFORMERS_4: pythonIn(join(REFERENCES, 'transformers-4')),
  LEXMILL_TEST_LLAMA_CPP: join(REFERENCES, 'llama-cpp'),
}

/** Undefined if there is none, or if the variable is set to nothing. */
export function place(variable: keyof typeof USUAL): string | undefined {
  return (process.env[variable] ?? (existsSync(USUAL[variable]) ? USUAL[variable] : '')) || undefined
}
