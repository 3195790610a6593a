// The text that is measured: the untuned corpora, the tuning corpora from LEXMILL_TEST_DATA and from pinned packages,
// a file of the user's, and generated worst cases.

import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { SOURCES, untunedPath } from './untuned/sources'
import { DATA, fingerprint, hash, PACKAGES, PEERS_LOCK } from './workspace'

export interface Corpus {
  name: string
  /** Changes when the text does. */
  key: string
  /** Valid UTF-8. */
  read(): Buffer
}

export const UNTUNED_NAMES = Object.keys(SOURCES)
/** The kernels were tuned on these. */
export const TUNING_NAMES = ['english', 'chat', 'source', 'multilingual', 'chinese']

/** Some peers cannot be told to take a special token as plain text, so the text spells none. */
const SPECIAL_TOKEN = /<\|\w+\|>|<\/?s>|<(?:unk|pad|bos|eos|mask)>|\[(?:UNK|CLS|SEP|PAD|MASK)\]/g

function corpus(name: string, key: string, text: () => string): Corpus {
  let bytes: Buffer | undefined
  return {
    name,
    key: hash(name, key, readFileSync(__filename)),
    read: () => (bytes ??= Buffer.from(text().replace(SPECIAL_TOKEN, ''))),
  }
}

export function fileCorpus(name: string, path: string): Corpus {
  return corpus(name, fingerprint(path), () => {
    const bytes = readFileSync(path)
    return (path.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString()
  })
}

/** About 2,000 documents of 4,096 characters that are spread over the corpus, and the others. */
export function documents(from: Corpus): [chosen: string[], others: string[]] {
  const all =
    from
      .read()
      .toString('utf8', 0, 32_000_000)
      .match(/[^]{1,4096}/gu) ?? []
  const step = Math.max(2, Math.round(all.length / 2000))
  return [all.filter((_, at) => at % step === 0), all.filter((_, at) => at % step !== 0)]
}

/** JavaScript, TypeScript, Python and C++. */
const SOURCE_FOLDERS = ['three/src', 'three/examples/jsm', 'rxjs/src', 'node-gyp/gyp/pylib', 'node-addon-api']

/** Leaves out bundles, minified files and tables of data. */
function isOrdinarySource(text: string): boolean {
  return text.length < 250_000 && text.split('\n').every((line) => line.length < 400)
}

/** Each distinct file once, in the order of their hashes, which mixes the languages evenly. */
function sourceCode(): string {
  const files = new Map<string, string>()
  for (const folder of SOURCE_FOLDERS) {
    for (const name of readdirSync(join(PACKAGES, folder), { recursive: true, encoding: 'utf8' })) {
      if (!/\.(js|ts|py|h)$/.test(name) || /^libs\b/.test(name)) continue
      const text = readFileSync(join(PACKAGES, folder, name), 'utf8')
      if (isOrdinarySource(text)) files.set(hash(text), text)
    }
  }
  return [...files.keys()]
    .toSorted()
    .map((key) => files.get(key))
    .join('\n')
}

export function sourceCorpus(): Corpus {
  return corpus('source', hash(readFileSync(PEERS_LOCK)), sourceCode)
}

/** An untuned or a tuning corpus, or undefined if it is not at hand. */
export function findCorpus(name: string): Corpus | undefined {
  if (name === 'source') return sourceCorpus()
  const path = UNTUNED_NAMES.includes(name) ? untunedPath(name) : DATA && join(DATA, 'corpus', `${name}.txt.gz`)
  return path && existsSync(path) ? fileCorpus(name, path) : undefined
}

function randomText(alphabet: string, length: number): string {
  let state = 1
  return Array.from({ length }, () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return alphabet[Math.floor((state / 2 ** 32) * alphabet.length)]
  }).join('')
}

/** Texts of at least `bytes` bytes that a splitter cannot cut, or cuts only into a flood of pieces. */
export function worstCases(bytes: number, chinese: Corpus | undefined): Corpus[] {
  const alphabets = {
    'one-letter': 'a',
    spaces: ' ',
    newlines: '\n',
    tildes: '~',
    digits: '0123456789',
    'random-letters': 'abcdefghijklmnopqrstuvwxyz',
  }
  const cases = Object.entries(alphabets).map(([name, alphabet]) =>
    corpus(name, String(bytes), () => randomText(alphabet, bytes)),
  )
  if (!chinese) return cases
  const unspaced = () => String(chinese.read()).replace(/[^\u4e00-\u9fff]+/g, '')
  return [...cases, corpus('unspaced-chinese', chinese.key, unspaced)]
}
