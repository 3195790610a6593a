// Loads one model and answers for it, off the page's thread.

import { load, type Tokenizer } from 'lexmill/web'

import { takeWarnings } from './left-out.js'
import type { Answer, Input, Model, Question } from './protocol.js'
import { draw, tokenize, type Tokenized } from './tokenize.js'
import { assumedNote, countFault, loadFault } from './wording.js'

let loaded: { model: Model; tokenizer: Tokenizer } | undefined
/** Turning a page does not encode a long text again. */
let last: { key: string; tokenized: Tokenized } | undefined

async function start(model: Model): Promise<Answer> {
  try {
    const tokenizer = await load(model.source)
    loaded = { model, tokenizer }
    return { value: { vocabSize: tokenizer.vocabSize, notes: takeWarnings().map(assumedNote) } }
  } catch (error) {
    return { fault: loadFault(error, model) }
  }
}

function count(input: Input, page: number): Answer {
  const { model, tokenizer } = loaded!
  const key = JSON.stringify(input)
  try {
    if (last?.key !== key) last = { key, tokenized: tokenize(tokenizer, model, input) }
    const { count: counted, encoded } = last.tokenized
    return { value: { ...counted, drawing: encoded && draw(tokenizer, encoded, page) } }
  } catch (error) {
    return { fault: countFault(error, model) }
  }
}

addEventListener('message', async ({ data }: MessageEvent<Question>) => {
  postMessage('model' in data ? await start(data.model) : count(data.input, data.page))
})
