// An HTTP service that counts, encodes, decodes and fits chats, and keeps its event loop free while it does.
//
//   POST /count    text in, {"count": n} out
//   POST /encode   text in, a JSON array of ids out, streamed
//   POST /decode   ids with spaces or commas between them in, text out, streamed as they come
//   POST /fit      {"messages", "tools", "maxTokens"} in, the {"messages"} that fit and their {"count"} out
//   GET  /delay    the event loop's delay in milliseconds since the last such request
//
// Usage: npx tsx examples/server/server.ts [PORT] [MODEL]

import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { json } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { setImmediate as nextTurn } from 'node:timers/promises'

import { type ChatInput, Tokenizer, TokenizerError } from 'lexmill'

const MAX_BODY_BYTES = 50e6
/** A chat is parsed and counted in one turn of the event loop. This is about a million tokens. */
const MAX_CHAT_BYTES = 4e6
const SLICE_BYTES = 8192
const [port = '8080', model = 'gpt-4o'] = process.argv.slice(2)
const tokenizer = Tokenizer.fromPretrained(model)
const delay = monitorEventLoopDelay({ resolution: 1 })

type Route = (body: AsyncIterable<Buffer>, signal: AbortSignal) => AsyncIterable<string>

async function* limited(body: AsyncIterable<Buffer>, most: number): AsyncGenerator<Buffer> {
  let size = 0
  for await (const part of body) {
    if ((size += part.length) > most) throw new TokenizerError('ERR_LIMIT', `this body may have ${most} bytes`)
    yield part
  }
}

async function* idsIn(body: AsyncIterable<Buffer>): AsyncGenerator<number[]> {
  const numbers = (words: string[]): number[] => words.filter(Boolean).map(Number)
  let rest = ''
  for await (const part of body) {
    for (let at = 0; at < part.length; at += SLICE_BYTES) {
      const words = (rest + part.toString('latin1', at, at + SLICE_BYTES)).split(/[\s,[\]]+/)
      // The last number may go on in the next part, unless it is already too long to be an id.
      rest = words.at(-1)!.length < 10 ? words.pop()! : ''
      yield numbers(words)
      // What has already arrived would otherwise all be parsed in one turn of the event loop.
      await nextTurn()
    }
  }
  yield numbers([rest])
}

const ROUTES = new Map<string, [type: string, route: Route]>([
  ['POST /count', ['application/json', count]],
  ['POST /encode', ['application/json', encode]],
  ['POST /decode', ['text/plain; charset=utf-8', (body) => tokenizer.decodeStream(idsIn(body))]],
  ['POST /fit', ['application/json', fit]],
  ['GET /delay', ['application/json', delays]],
])

async function* count(body: AsyncIterable<Buffer>, signal: AbortSignal): AsyncGenerator<string> {
  let total = 0
  for await (const ids of tokenizer.encodeStream(body, { signal })) total += ids.length
  yield JSON.stringify({ count: total })
}

async function* encode(body: AsyncIterable<Buffer>, signal: AbortSignal): AsyncGenerator<string> {
  let before = '['
  for await (const ids of tokenizer.encodeStream(body, { signal })) {
    yield before + ids.join()
    before = ','
  }
  yield before === '[' ? '[]' : ']'
}

async function* fit(body: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const given = await json(limited(body, MAX_CHAT_BYTES)).catch((error: unknown) => {
    throw error instanceof SyntaxError ? new TokenizerError('ERR_INVALID_ARGUMENT', 'the body must be JSON') : error
  })
  // lexmill checks these. The other options stay the server's: a client's `template` could write control tokens.
  const { messages, system, tools, maxTokens } = (given ?? {}) as {
    messages: ChatInput[]
    system?: string
    tools?: object[]
    maxTokens: number
  }
  const options = { system, tools, addGenerationPrompt: true }
  const kept = tokenizer.fitChat(messages, { ...options, maxTokens })
  yield JSON.stringify({ messages: kept, count: tokenizer.countChat(kept, options) })
}

async function* delays(): AsyncGenerator<string> {
  const [median, p99, max] = [delay.percentile(50), delay.percentile(99), delay.max].map((ns) => ns / 1e6)
  delay.reset()
  yield JSON.stringify({ median, p99, max })
}

async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const [type, route] = ROUTES.get(`${request.method} ${request.url}`) ?? []
  if (route === undefined) return void response.writeHead(404).end()
  const gone = new AbortController()
  response.on('close', () => gone.abort())
  response.setHeader('content-type', type!).setHeader('x-content-type-options', 'nosniff')
  try {
    const body = limited(request.iterator({ destroyOnReturn: false }), MAX_BODY_BYTES)
    await pipeline(route(body, gone.signal), response, { end: false })
    response.end()
  } catch (error) {
    // Once part of an answer has gone, breaking the connection is the only way to say that it is not whole.
    if (response.headersSent || !(error instanceof TokenizerError)) return void response.destroy()
    response.writeHead(error.code === 'ERR_LIMIT' ? 413 : 400, {
      'content-type': 'application/json',
      connection: 'close',
    })
    response.end(JSON.stringify({ code: error.code, message: error.message }))
  }
}

const server = createServer((request, response) => void answer(request, response)).listen(
  Number(port),
  '127.0.0.1',
  () => {
    delay.enable()
    console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`)
  },
)
