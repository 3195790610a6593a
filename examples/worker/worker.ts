// A Cloudflare Worker that counts the tokens of what is posted to it.

import { load, Tokenizer, TokenizerError } from 'lexmill/web/lite'
import 'lexmill/web/o200k_base'

// At the top, this counts towards the Worker's start and not towards a request's time.
await load('o200k_base')

export default {
  async fetch(request: Request): Promise<Response> {
    const model = new URL(request.url).searchParams.get('model') ?? 'gpt-4o'
    try {
      return Response.json({ tokens: Tokenizer.fromPretrained(model).count(await request.text()) })
    } catch (error) {
      if (!(error instanceof TokenizerError)) throw error
      return Response.json({ error: error.message }, { status: 400 })
    }
  },
}
