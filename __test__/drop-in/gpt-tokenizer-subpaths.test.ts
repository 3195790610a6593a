// Each of gpt-tokenizer's subpaths is there and equal to the original, or docs/drop-in.md lists it as missing.

import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import { ROOT } from '../support/child.ts'

for (const name of ['constants', 'mapping', 'specialTokens']) {
  test(`gpt-tokenizer/${name} has the original's values`, (t) => {
    t.deepEqual({ ...require(`lexmill/gpt-tokenizer/${name}`) }, { ...require(`gpt-tokenizer/${name}`) })
  })
}

function resolves(name) {
  try {
    return require.resolve(name) !== ''
  } catch {
    return false
  }
}

test('the docs list exactly the subpaths that are missing', (t) => {
  const files = readdirSync(join(ROOT, 'node_modules/gpt-tokenizer/cjs'), { recursive: true })
  const subpaths = files
    .filter((file) => file.endsWith('.js'))
    .map((file) => file.replaceAll('\\', '/').slice(0, -'.js'.length))
  // The thin package adds /main, which is the main module.
  const missing = subpaths.filter((path) => path !== 'main' && !resolves(`lexmill/gpt-tokenizer/${path}`))
  const [, section] = readFileSync(join(ROOT, 'docs/drop-in.md'), 'utf8').split('### Missing subpaths')
  const rows = section.split('\n## ')[0].match(/^\|[^|]*/gm)
  const listed = rows.join('').match(/(?<=`\/)[^`]+/g)
  t.deepEqual(listed.sort(), [...new Set(missing.map((path) => path.replace(/\/.*/, '/*'))), 'data/*'].sort())
})
