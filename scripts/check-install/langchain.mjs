// Splits and counts a text with LangChain, on any host. The results must not depend on whose js-tiktoken it gets.

import { FakeListChatModel } from '@langchain/core/utils/testing'
import { getEncoding } from '@langchain/core/utils/tiktoken'
import { TokenTextSplitter } from '@langchain/textsplitters'

import { RANKS, TEXT } from './inputs.mjs'

export async function outcome() {
  const real = globalThis.fetch
  // LangChain downloads js-tiktoken's ranks. These are the same, from the original package.
  globalThis.fetch = async (url) => new Response(RANKS[String(url).split('/').at(-1)])
  try {
    const splitter = new TokenTextSplitter({ chunkSize: 120, chunkOverlap: 20, encodingName: 'cl100k_base' })
    return {
      chunks: await splitter.splitText(TEXT),
      count: await new FakeListChatModel({ responses: [] }).getNumTokens(TEXT),
      whose: 'encode_ordinary' in (await getEncoding('gpt2')) ? 'lexmill' : 'original',
    }
  } finally {
    globalThis.fetch = real
  }
}
