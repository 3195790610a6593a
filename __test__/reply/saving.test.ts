// Stop ids and a response_template through saving.

import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { tempFolder } from '../support/data.ts'
import { fixture } from '../support/small-models.ts'
import { replyingModel, RESPONSE_TEMPLATE } from '../support/version-4.ts'

function checkWhole(t, tokenizer) {
  t.deepEqual(
    tokenizer.stopIds.map((id) => tokenizer.idToToken(id)),
    ['<one>', '<two>'],
  )
  t.deepEqual(
    tokenizer.parseResponse(tokenizer.encode('(the) tide<two>', { parseSpecialTokens: true, addSpecialTokens: false })),
    {
      message: { role: 'assistant', content: 'tide', reasoning_content: 'the' },
      finishReason: 'stop',
      problems: [],
    },
  )
}

test('a saved folder and a file of our own keep both', (t) => {
  const tokenizer = Tokenizer.fromFile(replyingModel(t))
  const folder = tempFolder(t)
  for (const path of [join(folder, 'saved/'), join(folder, 'one.lexmill')]) {
    tokenizer.save(path)
    checkWhole(t, Tokenizer.fromFile(path))
  }
  t.deepEqual(
    JSON.parse(readFileSync(join(folder, 'saved/tokenizer_config.json'))).response_template,
    RESPONSE_TEMPLATE,
  )

  // Its EOS token is no stop id, and does not become one.
  Tokenizer.fromPretrained('o200k_harmony').save(join(folder, 'harmony/'))
  t.deepEqual(Tokenizer.fromFile(join(folder, 'harmony')).stopIds, [200002, 200012])
})

test("another model's generation_config.json stays where it is, and is passed over", (t) => {
  const folder = tempFolder(t, { 'generation_config.json': '{"eos_token_id": 5}' })
  Tokenizer.fromFile(replyingModel(t)).save(folder)
  t.deepEqual(readdirSync(folder).sort(), ['generation_config.json', 'tokenizer.json', 'tokenizer_config.json'])
  checkWhole(t, Tokenizer.fromFile(folder))
})

test('version 4 of our own format opens whole', (t) => {
  const path = fixture('replying.lexmill', 4)
  t.is(readFileSync(path)[12], 4)
  t.deepEqual(Tokenizer.fromFile(path).listTokens(), Tokenizer.fromFile(replyingModel(t)).listTokens())
  checkWhole(t, Tokenizer.fromFile(path))
})
