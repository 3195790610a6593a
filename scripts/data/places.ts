// Where the outside data and the references are: where a variable says, or else where `npm run data` has put them.

import { existsSync } from 'node:fs'
import { join } from 'node:path'

const TARGET = join(__dirname, '..', '..', 'target')
const PYTHON = process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python'

export const USUAL = {
  LEXMILL_TEST_DATA: join(TARGET, 'data'),
  LEXMILL_TEST_PYTHON: join(TARGET, 'references', 'python', PYTHON),
  LEXMILL_TEST_TRANSFORMERS_4: join(TARGET, 'references', 'transformers-4', PYTHON),
  LEXMILL_TEST_LLAMA_CPP: join(TARGET, 'references', 'llama-cpp'),
}

/** Undefined if there is none, or if the variable is set to nothing. */
export function place(variable: keyof typeof USUAL): string | undefined {
  return (process.env[variable] ?? (existsSync(USUAL[variable]) ? USUAL[variable] : '')) || undefined
}
