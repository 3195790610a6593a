// The 54 agent tokens.

import test from 'ava'

import { AGENT_TOKEN_IDS, AGENT_TOKENS, Tokenizer } from '../../dist/index.js'
import { failure } from '../support/compare.ts'
import { dataText, testWith } from '../support/data.ts'

testWith('agent-tokens.tsv')("the ids and the constants are splintr's", (t) => {
  const [header, ...rows] = dataText('agent-tokens.tsv')
    .trim()
    .split('\n')
    .map((line) => line.split('\t'))
  t.deepEqual(
    Object.values(AGENT_TOKENS),
    rows.map(([token]) => token),
  )
  for (const [name, constants] of Object.entries(AGENT_TOKEN_IDS)) {
    const tokenizer = Tokenizer.fromPretrained(name, { agentTokens: true })
    const ids = rows.map((row) => Number(row[header.indexOf(name)]))
    const text = Object.values(AGENT_TOKENS).join('')
    t.deepEqual([...tokenizer.encode(text, { parseSpecialTokens: true, addSpecialTokens: false })], ids, name)
    t.deepEqual([Object.values(constants), tokenizer.decode(ids)], [ids, text], name)
  }
})

test('they are off by default, and are text unless special tokens are parsed', (t) => {
  const [plain, agent] = [undefined, { agentTokens: true }].map((options) =>
    Tokenizer.fromPretrained('o200k_base', options),
  )
  t.deepEqual([plain.tokenToId('<|think|>'), agent.tokenToId('<|system|>')], [undefined, 200_019])
  t.deepEqual(agent.encode('<|think|>'), plain.encode('<|think|>'))
})

test('they are refused where their ids are taken, or there are none', (t) => {
  const load = (name, options) => () => Tokenizer.fromPretrained(name, { agentTokens: true, ...options })
  t.throws(load('o200k_harmony'), failure('ERR_INVALID_ARGUMENT', /200019.*taken/))
  t.throws(
    load('cl100k_base', { specialTokens: { '<mine>': 100_280 } }),
    failure('ERR_INVALID_ARGUMENT', /taken by "<mine>"/),
  )
  t.throws(load('gpt2'), failure('ERR_INVALID_ARGUMENT', /withSpecialTokens/))
})
