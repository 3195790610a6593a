// `tiktoken/load`.

import { TokenizerError } from '../../core/errors.js'
import { DROP_IN_HOST } from '../connect.js'
import { OPENAI_FILES, ranksUrl, TABLE_NAMES, type TiktokenBPE } from './facts.js'
import { tableOf } from './tables.js'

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

/** OpenAI's own files are not fetched where they are built in. */
export async function load(entry: Entry, customFetch = download): Promise<TiktokenBPE & { explicit_n_vocab?: number }> {
  const { explicit_n_vocab, pat_str, special_tokens } = entry
  const url = entry.load_tiktoken_bpe ?? entry.data_gym_to_mergeable_bpe_ranks?.vocab_bpe_file ?? ''
  const isGpt2 = url === `${OPENAI_FILES}gpt-2/encodings/main/vocab.bpe`
  const name = isGpt2 ? 'gpt2' : TABLE_NAMES.find((one) => ranksUrl(one) === url)
  if (name === undefined && entry.load_tiktoken_bpe === undefined) {
    throw new TokenizerError(
      'ERR_INVALID_ARGUMENT',
      'only a rank file can be loaded here: for a vocabulary with merges, use Tokenizer.fromBytes',
    )
  }
  const isAtHand = name !== undefined && DROP_IN_HOST.hasVocabulary(name)
  const bpe_ranks = isAtHand ? tableOf(name).bpe_ranks : await customFetch(name === undefined ? url : ranksUrl(name))
  return { explicit_n_vocab, pat_str, special_tokens, bpe_ranks }
}
