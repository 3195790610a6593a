// What each SDK really sends. Its `fetch` is replaced by one that keeps the request, so nothing leaves the process.

import { createOpenAI } from '@ai-sdk/openai'
import { createOpenAICompatible } from '@ai-sdk/openai-compatible'
import Anthropic from '@anthropic-ai/sdk'
import { GoogleGenAI } from '@google/genai'
import { ChatOpenAI } from '@langchain/openai'
import { convertToModelMessages, generateText } from 'ai'
import OpenAI from 'openai'

const [apiKey, baseURL] = ['none', 'http://sdk.invalid']

globalThis.AI_SDK_LOG_WARNINGS = false

async function caught(send) {
  let body
  const fetch = async (_, request) => {
    body = JSON.parse(request.body)
    return Response.json({ error: { message: 'caught' } }, { status: 400 })
  }
  const failure = await send(fetch).catch((error) => error)
  if (body === undefined) throw failure
  return body
}

const viaAiSdk = (modelOf) => (request) =>
  caught(async (fetch) =>
    generateText({ ...request, model: modelOf(fetch), maxRetries: 0, allowSystemInMessages: true }),
  )

const compatible = viaAiSdk((fetch) => createOpenAICompatible({ name: 'open', baseURL, fetch })('model'))
const fromChat = ({ messages, tools }) => ({ messages, tools })

/** The AI SDK's providers for OpenAI's own two APIs. They send no reasoning as text. */
export const sentToOpenAi = {
  chat: (request) =>
    viaAiSdk((fetch) => createOpenAI({ apiKey, baseURL, fetch }).chat('gpt-4o'))(request).then(fromChat),
  async responses(request) {
    const body = await viaAiSdk((fetch) => createOpenAI({ apiKey, baseURL, fetch }).responses('gpt-4o'))(request)
    return { messages: body.input, tools: body.tools }
  },
}

/** For each shape, from `{ messages, tools, system }` to the same three as they are in the request's body. */
export const SENT = {
  chatCompletions: (request) =>
    caught((fetch) =>
      new OpenAI({ apiKey, baseURL, fetch }).chat.completions.create({ model: 'gpt-4o', ...request }),
    ).then(fromChat),
  async responses({ messages, tools, system }) {
    const request = { model: 'gpt-4o', input: messages, tools, instructions: system }
    const body = await caught((fetch) => new OpenAI({ apiKey, baseURL, fetch }).responses.create(request))
    return { messages: body.input, tools: body.tools, system: body.instructions }
  },
  async anthropic(request) {
    const client = (fetch) => new Anthropic({ apiKey, baseURL, fetch })
    const body = await caught((fetch) => client(fetch).messages.create({ model: 'model', max_tokens: 9, ...request }))
    return { ...fromChat(body), system: body.system }
  },
  async gemini({ messages, tools, system }) {
    const request = {
      model: 'model',
      contents: messages,
      config: { tools: structuredClone(tools), systemInstruction: system },
    }
    const body = await caught(async (fetch) => {
      // This SDK uses the global one.
      const { fetch: usual } = globalThis
      globalThis.fetch = fetch
      const client = new GoogleGenAI({ apiKey, httpOptions: { baseUrl: baseURL } })
      return client.models.generateContent(request).finally(() => (globalThis.fetch = usual))
    })
    return { messages: body.contents, tools: body.tools, system: body.systemInstruction }
  },
  modelMessages: (request) => compatible(request).then(fromChat),
  uiMessages: async (request) =>
    SENT.modelMessages({ ...request, messages: await convertToModelMessages(request.messages) }),
  langChain: ({ messages, tools }) =>
    caught((fetch) => {
      const model = new ChatOpenAI({ model: 'gpt-4o', apiKey, maxRetries: 0, configuration: { baseURL, fetch } })
      return (tools ? model.bindTools(tools) : model).invoke(messages)
    }).then(fromChat),
}
