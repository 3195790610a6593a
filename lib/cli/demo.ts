// What `npm start` shows when it is given no arguments.

import '../node/connect.js'

import { readFileSync } from 'node:fs'
import { join } from 'node:path'

import { Tokenizer } from '../core/tokenizer.js'

// Article 1 of the Universal Declaration of Human Rights.
const TEXT = 'All human beings are born free and equal in dignity and rights. 人人生而自由。'

const tokenizer = Tokenizer.fromPretrained('gpt-4o')
const ids = tokenizer.encode(TEXT)
const decoder = tokenizer.streamDecoder()
console.log(`gpt-4o (o200k_base): ${ids.length} tokens\n`)
console.log(`text     ${TEXT}`)
console.log(`tokens   ${Array.from(ids, (id) => decoder.push(id)).join('|')}`)
console.log(`ids      ${ids.join(' ')}`)
console.log(`decoded  ${tokenizer.decode(ids)}\n`)

const readme = readFileSync(join(__dirname, '../../README.md'), 'utf8')
console.log(`README.md, ${readme.length} characters:`)
for (const name of ['gpt2', 'cl100k_base', 'o200k_base', 'llama3', 'deepseek_v3']) {
  const other = Tokenizer.fromPretrained(name)
  const all = other.encode(readme, { addSpecialTokens: false })
  const outcome = other.decode(all) === readme ? 'decodes to the same text' : 'DECODES TO OTHER TEXT'
  console.log(`  ${name.padEnd(12)} ${all.length} tokens, ${outcome}`)
}
console.log('\nThe command line: npm start -s -- count --model gpt-4o README.md')
