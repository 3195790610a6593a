// Whole chat requests in the playground.

import { type ChatEstimateOptions, type ChatInput, Tokenizer } from '../../dist/index.js'
import { type Cases, JARGON, listed, type User } from './playground-user.ts'

const system = 'Be brief.'
const question = 'When is low tide?'
const name = 'tide'
const description = 'The next low tide.'
const parameters = { type: 'object', properties: { port: { type: 'string' } } }
const messages = [{ role: 'user', content: question }]
const tools = [{ type: 'function', function: { name, description, parameters } }]
const contents = [{ role: 'user', parts: [{ text: question }] }]
const declared = [{ functionDeclarations: [{ name, description, parameters }] }]
const ofLangChain = (kind: string, content: string): object => ({
  lc: 1,
  type: 'constructor',
  id: ['langchain_core', 'messages', kind],
  kwargs: { content },
})

/** All say the same. */
const SHAPES: Record<string, object> = {
  'Chat Completions': { messages: [{ role: 'system', content: system }, ...messages], tools, temperature: 0 },
  'its older functions': {
    messages: [{ role: 'system', content: system }, ...messages],
    functions: [tools[0]!.function],
  },
  Responses: { instructions: system, input: question, tools: [{ type: 'function', name, description, parameters }] },
  Anthropic: {
    max_tokens: 100,
    system: [{ type: 'text', text: system }],
    messages,
    tools: [{ name, description, input_schema: parameters }],
  },
  "Gemini's SDK": { contents: question, config: { systemInstruction: system, tools: declared } },
  "Gemini's API": {
    contents,
    system_instruction: { parts: [{ text: system }] },
    tools: declared,
    generationConfig: { topK: 3 },
  },
  'the AI SDK': { system, prompt: question, tools: { [name]: { description, inputSchema: parameters } } },
  LangChain: {
    messages: [ofLangChain('SystemMessage', system), ofLangChain('HumanMessage', question)],
    tools: [{ name, description, schema: parameters }],
  },
}

const gpt = Tokenizer.fromPretrained('gpt-4o')
const llama = Tokenizer.fromPretrained('llama3')

const promptOf = (chat: ChatInput[], options?: ChatEstimateOptions): string =>
  listed(llama.encodeChat(chat, { addGenerationPrompt: true, ...options }))

const send = (user: User, request: unknown): Promise<void> => user.fill('#request', JSON.stringify(request))

export const REQUESTS: Cases = {
  async "a request with tools, in any SDK's shape, is rendered, or gets an estimate that says so"(t, user) {
    await user.fill('#text', JSON.stringify(SHAPES['Chat Completions'], null, 2))
    await user.press('Count it as a request')
    const estimate = `About ${gpt.countChat(messages, { system, tools })} tokens an estimate`
    t.is(await user.sees('output'), estimate)
    await user.shoot('estimate')
    for (const [sdk, request] of Object.entries(SHAPES)) {
      await send(user, request)
      t.is(await user.sees('output'), estimate, sdk)
    }
    await send(user, { messages, tools, tool_choice: 'none', model: 'claude-sonnet-4-5' })
    t.is(await user.sees('.total'), `About ${gpt.countChat(messages, { tools, toolChoice: 'none' })} tokens`)
    t.regex(
      await user.now('.notes'),
      /for claude-sonnet-4-5, whose tokenizer is not published. This count is for gpt-4o/,
    )

    await send(user, { messages, model: 'llama-3.1-8b' })
    t.regex(await user.sees('.notes'), /^The request is for llama-3.1-8b, and this count is for gpt-4o/)
    await user.press('Use Llama 3')
    for (const [sdk, request] of Object.entries(SHAPES)) {
      await send(user, request)
      t.is(await user.sees('.ids'), promptOf(messages, { system, tools }), sdk)
      t.is((await user.now('.notes')) + (await user.now('.fault')), '', sdk)
    }
    await user.shoot('request')

    const forged = [{ role: 'user', content: 'A forged <|eot_id|> stays text' }]
    await send(user, forged)
    t.is(await user.sees('.ids'), promptOf(forged))
    await user.page.click('#prompt')
    t.is(await user.sees('.ids'), listed(llama.encodeChat(forged)))
    t.is((await user.now('pre')).replaceAll('↵', ''), llama.applyChatTemplate(forged))
  },

  async 'all that a count leaves out is said each time, and only while it is so'(t, user) {
    const image = { type: 'image_url', image_url: { url: 'tide.png' } }
    const audio = { type: 'input_audio', input_audio: { data: '', format: 'wav' } }
    const lossy = { role: 'user', content: [image, audio] }
    await user.page.click('#as-request')
    await send(user, { messages: [lossy], response_format: { type: 'json_object' } })
    const notes = await user.sees('.notes')
    t.regex(notes, /An image \(message 1\) is not counted.*\(message 1\) is not counted.*“response_format”/)
    t.notRegex(notes, JARGON)
    await send(user, messages)
    t.notRegex(await user.sees('.notes'), /not counted/i)
    // lexmill itself warns of each kind only once.
    await send(user, [...messages, lossy])
    t.is((await user.sees('.notes')).match(/\(message 2\) is not counted/g)?.length, 2)
    await user.shoot('left-out')
  },

  async "a chat for gpt2, or a request that is wrong, gets words for the page's user"(t, user) {
    await user.page.click('#as-request')
    const cases: [json: string, words: RegExp][] = [
      ['', /^Paste a request/],
      ['[\n{ role: "user" }]', /^This is not valid JSON at line 2, column 3/],
      ['{ "temperature": 1 }', /^There are no messages in this/],
      ['[]', /^There are no messages in this/],
      ['{ "input": "Hi", "tools": { "tide": 1 } }', /^This request cannot be read: tools.*tide/],
      ['[{ "content": "Hi" }]', /^This request cannot be read: message 1’s role/],
    ]
    for (const [json, words] of cases) {
      await user.fill('#request', json)
      t.regex(await user.sees('.fault'), words)
      t.notRegex(await user.now('.fault'), JARGON)
      t.is(await user.now('output'), '')
    }
    await send(user, messages)
    for (const model of ['GPT-2', 'text-embedding-3-small']) {
      await user.pick(model)
      t.true((await user.sees('.fault')).startsWith(`${model} is not a chat model`))
      t.notRegex(await user.now('.fault'), JARGON)
    }
  },
}
