// An HTTP service that counts, encodes, decodes, fits chats and completes them, and keeps its event loop free.
//
//   POST /count    text in, {"count": n} out
//   POST /encode   text in, a JSON array of ids out, streamed
//   POST /decode   ids with spaces or commas between them in, text out, streamed as they come
//   POST /fit      {"messages", "tools", "maxTokens"} in, the {"messages"} that fit and their {"count"} out
//   POST /v1/chat/completions    as OpenAI's API has it, streamed or whole: see completions.ts
//   GET  /delay    the event loop's delay in milliseconds since the last such request
//
// Usage: npx tsx examples/server/server.ts [PORT] [MODEL] [SAMPLER]
//
// MODEL is a name or a path. SAMPLER is a module whose default export is a `Generate`: a function from ids to ids.

import { existsSync } from 'node:fs'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { json } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'

import { type ChatInput, Tokenizer, TokenizerError } from 'lexmill'

import { Completion, type CompletionRequest, type Generate } from './completions.js'

const MAX_BODY_BYTES = 50e6
/** A chat is parsed and counted in one turn of the event loop. This is about a million tokens. */
const MAX_CHAT_BYTES = 4e6
const SLICE_BYTES = 8192
const [port = '8080', model = 'gpt-4o', sampler] = process.argv.slice(2)
const tokenizer = existsSync(model) ? Tokenizer.fromFile(model) : Tokenizer.fromPretrained(model)
const delay = monitorEventLoopDelay({ resolution: 1 })

type Route = (body: AsyncIterable<Buffer>, signal: AbortSignal, response: ServerResponse) => AsyncIterable<string>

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
  ['POST /v1/chat/completions', ['application/json', complete]],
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

async function chatIn(body: AsyncIterable<Buffer>): Promise<unknown> {
  const given = await json(limited(body, MAX_CHAT_BYTES)).catch((error: unknown) => {
    throw error instanceof SyntaxError ? new TokenizerError('ERR_INVALID_ARGUMENT', 'the body must be JSON') : error
  })
  return given ?? {}
}

async function* fit(body: AsyncIterable<Buffer>): AsyncGenerator<string> {
  // lexmill checks these. The other options stay the server's: a client's `template` could write control tokens.
  const { messages, system, tools, maxTokens } = (await chatIn(body)) as {
    messages: ChatInput[]
    system?: string
    tools?: object[]
    maxTokens: number
  }
  const options = { system, tools, addGenerationPrompt: true }
  const kept = tokenizer.fitChat(messages, { ...options, maxTokens })
  yield JSON.stringify({ messages: kept, count: tokenizer.countChat(kept, options) })
}

async function* complete(
  body: AsyncIterable<Buffer>,
  signal: AbortSignal,
  response: ServerResponse,
): AsyncGenerator<string> {
  if (sampler === undefined) throw new TokenizerError('ERR_INVALID_ARGUMENT', 'start this server with a SAMPLER')
  const { default: generate } = (await import(pathToFileURL(sampler).href)) as { default: Generate }
  const request = (await chatIn(body)) as CompletionRequest
  const completion = new Completion(tokenizer, generate, request, signal)
  if (!request.stream) return yield await completion.whole()
  response.setHeader('content-type', 'text/event-stream').setHeader('cache-control', 'no-cache')
  yield* completion.events()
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
    await pipeline(route(body, gone.signal, response), response, { end: false })
    response.end()
  } catch (error) {
    // Once part of an answer has gone, breaking the connection is the only way to say that it is not whole.
    if (response.headersSent || !(error instanceof TokenizerError)) return void response.destroy()
    response.writeHead(error.code === 'ERR_LIMIT' ? 413 : 400, {
      'content-type': 'application/json',
      connection: 'close',
    })
    // OpenAI's clients look under `error`.
    const cause = { code: error.code, message: error.message }
    response.end(JSON.stringify({ ...cause, error: cause }))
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
