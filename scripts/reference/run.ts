// `npm run reference`: writes docs/reference. A test fails if that is out of date.

import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

import { FOLDER, pages } from './pages'

async function main(): Promise<void> {
  mkdirSync(FOLDER, { recursive: true })
  for (const [name, text] of Object.entries(await pages())) writeFileSync(join(FOLDER, name), text)
}

void main()
