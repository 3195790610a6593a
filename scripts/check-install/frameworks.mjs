// Splits and counts a text with LangChain and LlamaIndex. What it prints must not depend on whose tokenizer they get.

import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'

import { FakeListChatModel } from '@langchain/core/utils/testing'
import { TokenTextSplitter } from '@langchain/textsplitters'

// LlamaIndex finds gpt-tokenizer only from CommonJS.
const load = process.argv[2] === 'require' ? createRequire(import.meta.url) : (name) => import(name)
const llamaIndex = await load('llamaindex')
const { Settings } = await load('@llamaindex/core/global')

// LangChain downloads js-tiktoken's ranks. These are the same, from the original package.
globalThis.fetch = async (url) => new Response(readFileSync(`../ranks/${String(url).split('/').at(-1)}`))

const text = readFileSync('../text.md', 'utf8')
const sizes = { chunkSize: 120, chunkOverlap: 20 }
const results = [
  await new TokenTextSplitter({ ...sizes, encodingName: 'cl100k_base' }).splitText(text),
  await new FakeListChatModel({ responses: [] }).getNumTokens(text),
  new llamaIndex.SentenceSplitter(sizes).splitText(text),
  new llamaIndex.TokenTextSplitter(sizes).splitText(text),
  Settings.tokenizer.encode(text).length,
]
console.log(JSON.stringify(results))
console.error(
  process.report.getReport().sharedObjects.some((path) => path.includes('lexmill.')) ? 'lexmill' : 'original',
)
