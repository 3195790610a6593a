// `chunk` as a LangChain text splitter. Each document that it makes has its headings, its place and its count.
//
// Usage: npm install && npm start -- [FILE.md]

import { readFileSync } from 'node:fs'

import { Document } from '@langchain/core/documents'
import { TextSplitter } from '@langchain/textsplitters'
import { type MarkdownChunk, Tokenizer } from 'lexmill'

class MarkdownTokenSplitter extends TextSplitter {
  readonly #tokenizer: Tokenizer

  /** The sizes are in tokens. */
  constructor(tokenizer: Tokenizer, sizes: { chunkSize: number; chunkOverlap: number }) {
    super(sizes)
    this.#tokenizer = tokenizer
  }

  #chunks(text: string): MarkdownChunk[] {
    return this.#tokenizer.chunk(text, { maxTokens: this.chunkSize, overlap: this.chunkOverlap, format: 'markdown' })
  }

  async splitText(text: string): Promise<string[]> {
    return this.#chunks(text).map((chunk) => chunk.text)
  }

  override async createDocuments(texts: string[], metadatas: object[] = []): Promise<Document[]> {
    return texts.flatMap((whole, at) =>
      this.#chunks(whole).map(
        ({ text, ...own }) => new Document({ pageContent: text, metadata: { ...metadatas[at], ...own } }),
      ),
    )
  }
}

const source = process.argv[2] ?? '../../docs/chat.md'
const splitter = new MarkdownTokenSplitter(Tokenizer.fromPretrained('text-embedding-3-small'), {
  chunkSize: 256,
  chunkOverlap: 32,
})
const page = new Document({ pageContent: readFileSync(source, 'utf8'), metadata: { source } })
for (const { metadata } of await splitter.splitDocuments([page])) {
  console.log(`${String(metadata.count).padStart(4)} tokens under ${JSON.stringify(metadata.headings)}`)
}
