// What a user does first. It runs wherever lexmill has been installed, and prints "ok". The ids are tiktoken's.

const assert = require('node:assert')
const { mkdtempSync, rmSync } = require('node:fs')
const { tmpdir } = require('node:os')
const { join } = require('node:path')

const { Tokenizer, Trainer } = require('lexmill')
const { get_encoding } = require('lexmill/tiktoken')

async function main() {
  const gpt = Tokenizer.fromPretrained('gpt-4o')
  const [batched = []] = await gpt.encodeBatch(['Hello, world'])
  for (const ids of [gpt.encode('Hello, world'), batched, get_encoding('o200k_base').encode('Hello, world')]) {
    assert.deepStrictEqual([...ids], [13225, 11, 2375])
    assert.strictEqual(gpt.decode(ids), 'Hello, world')
  }

  const trainer = new Trainer({ vocabSize: 257 })
  await trainer.addTexts(['abab'])
  const folder = mkdtempSync(join(tmpdir(), 'lexmill-'))
  ;(await trainer.train()).save(folder)
  assert.deepStrictEqual([...(await Tokenizer.load(folder)).encode('abc')], [256, 99])
  rmSync(folder, { recursive: true })
  console.log('ok')
}

void main()
