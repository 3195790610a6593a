// What the runner and a measured process say to each other. The job is one JSON argument. The process
// prints the line `ready` once it is warm, then one JSON line per pass. python/worker.py does the same.

export type Task =
  | 'encode' // a call per text
  | 'encodeInto' // a call per text, into one reused array
  | 'batch' // all the texts in one call
  | 'large' // one text, on all threads
  | 'decode' // a call per text
  | 'offsets' // a call per text, with every offset read
  | 'tensors' // padded int64 tensors, in batches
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
  lexmill?: string
}

/** `path` holds the texts end to end as UTF-8, and `path + '.ends'` where each ends, as 32-bit integers. */
export interface Input {
  path: string
  bytes: number
}

export interface Job {
  library: string
  task: Task
  model: ModelFiles
  warmUp?: Input
  passes: Input[]
  /** The folder of the lexmill package. */
  root: string
  /** The folder in which the npm peers are installed. */
  peers: string
  /** Measure the floor of the task instead, with this addon. Only the count of its ids means anything. */
  floor?: string
  stream?: { repeats: number; idsPerRepeat: number }
  saveTo?: string
  /** Once it is warm, it prints SLICE before each timed block, and waits for a byte on stdin. */
  paced?: boolean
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

export const READY = 'ready'
export const SLICE = 'slice'

/** A function of Node's that a paced process calls around each timed block and at no other time: `os.uptime`'s. */
export const MARKER = 'uv_uptime'

/** The warm-up text is repeated for this long. One pass ends before V8 has compiled the loops that are timed. */
export const WARM_UP_MS = 400

/** Calls are timed in blocks of about this much text. Each block's output is checked, then let go. */
export const BLOCK_BYTES = 256 * 1024
