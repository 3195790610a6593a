// What the runner and a measured process say to each other. The job is one JSON argument, and the process prints the
// line READY once it has loaded. python/worker.py does the same.
//
// A process that runs alone then prints one JSON line for each pass. One that takes turns waits for a byte on stdin
// after every line that it prints. It prints TURN after each turn, a JSON line of `Turn`s after each pass, and last a
// JSON line with a `Digest` of each input in `checked`.

/** What a process can do in turns. */
export type Call =
  | 'encode' // a call per text
  | 'encodeInto' // a call per text, into one reused array
  | 'encodeToArray' // a call per text, for a plain array
  | 'batch' // a call per group of texts
  | 'large' // one text, on all threads
  | 'decode' // a call per text
  | 'offsets' // a call per text, with every offset read
  | 'flatOffsets' // a call per text, for the offsets in one array
  | 'chunk' // a call per text
  | 'rules' // encode, with the ready rules for URLs and e-mail addresses
  | 'tensors' // padded int64 tensors, for each group of texts

/** What a process can do alone. */
export type Task =
  | 'encode' // a call per text
  | 'truncate' // the time to cut one text to 100 tokens, as a percentage of the time to encode it
  | 'startup' // from importing the library to the first ids
  | 'open' // from a path to the first ids
  | 'stream' // one text, over and over, through encodeStream
  | 'stall' // the longest gap between timer ticks during encodeBatch
  | 'stallFlat' // the same during encodeBatchFlat
  | 'save' // not measured: writes the model in lexmill's own format

/** The forms in which a model is at hand. Each library takes the one that suits it. */
export interface ModelFiles {
  /** The name of one of OpenAI's vocabularies. */
  encoding?: string
  ranks?: string
  tokenizerJson?: string
  sentencepiece?: string
  /** The tokenizer.json again, if its model is WordPiece. */
  wordpiece?: string
  /** A file that lexmill opens in place of the tokenizer.json. */
  lexmill?: string
}

/** `path` holds the texts end to end as UTF-8, and `path + '.ends'` where each ends, as 32-bit integers. */
export interface Input {
  path: string
  bytes: number
}

export interface WorkAlone {
  task: Task
  model: ModelFiles
  warmUp?: Input
  passes: Input[]
  stream?: { repeats: number; idsPerRepeat: number }
  saveTo?: string
}

export interface WorkInTurns {
  call: Call
  model: ModelFiles
  /** The first is timed after a single call. It is then gone over again for WARM_UP_MS, before the others. */
  passes: Input[]
  /** Timed results are dropped unread, so these are gone over at the end for their digests. */
  checked: Input[]
  /** Without it a pass is one turn. */
  textsPerTurn?: number
  /** For the calls that take a group of texts. Without it a turn is one call. */
  textsPerCall?: number
  /** CPU time is that of all the process's threads, from the start of one turn to the start of the next. */
  clock: 'cpu' | 'wall'
  /** Measure the floor of the call instead, with this addon. */
  floor?: string
  /** Whether to call MARKER around each timed turn. */
  marked?: boolean
}

export type Work = WorkAlone | WorkInTurns

export type Job<Of extends Work = Work> = Of & {
  library: string
  /** The folder of the lexmill package. */
  root: string
  /** The folder in which the npm peers are installed. */
  peers: string
}

/** The number of ids (or of decoded bytes) and the CRC-32 of their little-endian bytes. */
export interface Digest {
  count: number
  checksum: number
}

export interface Pass extends Digest {
  ms: number
  /** Resident bytes before the library was imported, at the end of the pass, and at their highest so far. */
  rssBefore: number
  rss: number
  rssPeak: number
}

export interface Turn {
  bytes: number
  ms: number
}

export const READY = 'ready'
export const TURN = 'turn'

/** A function of Node's that a measured process calls at no other time: `os.uptime`'s. */
export const MARKER = 'uv_uptime'

/** One pass ends before V8 has compiled the loops that are timed. */
export const WARM_UP_MS = 250
