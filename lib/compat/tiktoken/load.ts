// `tiktoken/load`.

import { TokenizerError } from '../../core/errors.js'
import { TABLE_NAMES, tableOf, type TiktokenBPE } from './tables.js'

type Entry = Omit<TiktokenBPE, 'bpe_ranks'> & {
  explicit_n_vocab?: number
  load_tiktoken_bpe?: string
  data_gym_to_mergeable_bpe_ranks?: { vocab_bpe_file: string; encoder_json_file: string }
}

async function download(url: string): Promise<string> {
  const response = await fetch(url)
  if (response.ok) return response.text()
  throw new TokenizerError('ERR_FILE', `cannot read ${url}: the server answered ${response.status}`)
}

/** OpenAI's own files are built in, and are not fetched. */
export async function load(entry: Entry, customFetch = download): Promise<TiktokenBPE & { explicit_n_vocab?: number }> {
  const { explicit_n_vocab, pat_str, special_tokens } = entry
  const url = entry.load_tiktoken_bpe ?? entry.data_gym_to_mergeable_bpe_ranks?.vocab_bpe_file ?? ''
  const file = url.replace('https://openaipublic.blob.core.windows.net/', '')
  const name = TABLE_NAMES.find(
    (one) => file === (one === 'gpt2' ? 'gpt-2/encodings/main/vocab.bpe' : `encodings/${one}.tiktoken`),
  )
  if (name === undefined && entry.load_tiktoken_bpe === undefined) {
    throw new TokenizerError(
      'ERR_INVALID_ARGUMENT',
      'only a rank file can be loaded here: for a vocabulary with merges, use Tokenizer.fromBytes',
    )
  }
  return {
    explicit_n_vocab,
    pat_str,
    special_tokens,
    bpe_ranks: name ? tableOf(name).bpe_ranks : await customFetch(url),
  }
}
