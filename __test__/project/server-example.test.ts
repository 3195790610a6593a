// The example server, run as a real program on 127.0.0.1.

import { spawn } from 'node:child_process'
import { once } from 'node:events'

import test from 'ava'

import { ROOT } from '../support/child.ts'
import { difference } from '../support/compare.ts'
import { prose } from '../support/corpus.ts'
import { tiktoken } from '../support/reference.ts'

test('it counts, encodes, decodes and fits a chat, and names what is wrong with a request', async (t) => {
  const server = spawn(process.execPath, ['-r', 'tsx/cjs', 'examples/server/server.ts', '0'], { cwd: ROOT })
  t.teardown(() => server.kill())
  const url = String(await once(server.stdout, 'data')).trim()
  const post = (path, body) => fetch(url + path, { method: 'POST', body })

  for (const text of ['', prose(1, 3000).join('\n')]) {
    const ids = [...tiktoken('o200k_base').encode_ordinary(text)]
    t.deepEqual(await (await post('/count', text)).json(), { count: ids.length })
    t.is(difference(await (await post('/encode', text)).json(), ids), undefined)
    t.is(difference(await (await post('/decode', JSON.stringify(ids))).text(), text), undefined)
  }
  // Each message is its role, one word and a frame of 3, and the reply's frame is 3.
  const messages = ['system', 'user', 'assistant', 'user', 'assistant', 'user'].map((role) => ({ role, content: 'Hi' }))
  const fit = (maxTokens) => post('/fit', JSON.stringify({ messages, maxTokens }))
  t.deepEqual(await (await fit(30)).json(), { messages: messages.toSpliced(1, 2), count: 23 })
  t.deepEqual(
    [(await fit(5)).status, (await post('/fit', '{')).status, (await post('/fit', 'null')).status],
    [413, 400, 400],
  )

  const refused = await post('/decode', '999999')
  t.deepEqual([refused.status, (await refused.json()).code], [400, 'ERR_UNKNOWN_TOKEN_ID'])
  t.is((await post('/nowhere', '')).status, 404)
})
