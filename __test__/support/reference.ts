// The references: npm's tiktoken with the patterns of tiktoken 0.14, and a plain twin of its merging.

import { Tiktoken } from 'tiktoken'

const encoder = (name) => require(`tiktoken/encoders/${name === 'o200k_harmony' ? 'o200k_base' : name}.json`)

export const OPENAI = ['gpt2', 'r50k_base', 'p50k_base', 'p50k_edit', 'cl100k_base', 'o200k_base', 'o200k_harmony']
export const BUILT_IN = [...OPENAI, 'llama3', 'deepseek_v3']

/** npm's tiktoken has an older cl100k pattern, which cuts the whitespace at the end of a text. */
export const PATTERNS = {
  gpt2: String.raw`'(?:[sdmt]|ll|ve|re)| ?\p{L}++| ?\p{N}++| ?[^\s\p{L}\p{N}]++|\s++$|\s+(?!\S)|\s`,
  cl100k: String.raw`'(?i:[sdmt]|ll|ve|re)|[^\r\n\p{L}\p{N}]?+\p{L}++|\p{N}{1,3}+| ?[^\s\p{L}\p{N}]++[\r\n]*+|\s++$|\s*[\r\n]|\s+(?!\S)|\s`,
  o200k: encoder('o200k_base').pat_str,
  llama3: String.raw`(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+`,
}

export function specialTokensOf(name) {
  const tokens = { ...encoder(name).special_tokens }
  if (name !== 'o200k_harmony') return tokens
  const named = { 199998: 'startoftext', 200002: 'return', 200003: 'constrain', 200005: 'channel' }
  Object.assign(named, { 199999: 'endoftext', 200006: 'start', 200007: 'end', 200008: 'message', 200012: 'call' })
  for (let id = 199998; id < 201088; id++) tokens[`<|${named[id] ?? `reserved_${id}`}|>`] = id
  return tokens
}

const opened = new Map()

/** The reference for one of OPENAI. */
export function tiktoken(name) {
  if (!opened.has(name)) {
    const pattern = PATTERNS[name.split('_')[0]] ?? PATTERNS.gpt2
    opened.set(name, new Tiktoken(encoder(name).bpe_ranks, specialTokensOf(name), pattern))
  }
  return opened.get(name)
}

/** The text of a rank file. Each token, a string or bytes, has its index as its rank. */
export const rankFile = (tokens) =>
  tokens.map((token, id) => `${Buffer.from(token).toString('base64')} ${id}\n`).join('')

export const SINGLE_BYTES = Array.from({ length: 256 }, (_, byte) => Buffer.of(byte))

/** The ranks of one of OPENAI, by each token's bytes as Latin-1. */
export function ranksOf(name) {
  const ranks = new Map()
  for (const line of encoder(name).bpe_ranks.split('\n')) {
    const [, first, ...tokens] = line.split(' ')
    tokens.forEach((token, at) => ranks.set(atob(token), Number(first) + at))
  }
  return ranks
}

/** tiktoken's merging of one piece, lowest rank and then leftmost first, with a heap so that a piece may be long. */
export function mergePiece(ranks, piece) {
  const bytes = Buffer.from(piece).toString('latin1')
  if (ranks.has(bytes)) return [ranks.get(bytes)]
  const size = bytes.length
  const next = Int32Array.from({ length: size }, (_, at) => at + 1)
  const previous = next.map((at) => at - 2)
  const pairRank = new Int32Array(size)
  const heap = []
  const offer = (start) => {
    pairRank[start] = next[start] < size ? (ranks.get(bytes.slice(start, next[next[start]])) ?? -1) : -1
    if (pairRank[start] >= 0) push(heap, pairRank[start] * size + start)
  }
  for (let start = 0; start < size; start++) offer(start)
  while (heap.length > 0) {
    const key = pop(heap)
    const start = key % size
    if (pairRank[start] * size + start !== key) continue
    pairRank[next[start]] = -1
    next[start] = next[next[start]]
    if (next[start] < size) previous[next[start]] = start
    offer(start)
    if (start > 0) offer(previous[start])
  }
  const ids = []
  for (let start = 0; start < size; start = next[start]) ids.push(ranks.get(bytes.slice(start, next[start])))
  return ids
}

function push(heap, key) {
  let at = heap.length
  for (; at > 0 && heap[(at - 1) >> 1] > key; at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1]
  heap[at] = key
}

function pop(heap) {
  const least = heap[0]
  const key = heap.pop()
  let at = 0
  for (let child = 1; child < heap.length; child = 2 * at + 1) {
    if (child + 1 < heap.length && heap[child + 1] < heap[child]) child++
    if (heap[child] >= key) break
    heap[at] = heap[child]
    at = child
  }
  if (heap.length > 0) heap[at] = key
  return least
}
