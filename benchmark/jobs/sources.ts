// A model from a GGUF file, or from a folder with no tokenizer.json, beside the same model from its tokenizer.json.

import { copyFileSync, existsSync, mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import type { Tokenizer } from '../../dist/index.js'
import { type Corpus, documents } from '../corpora'
import { MB } from '../inputs'
import { median, timed } from '../figures'
import { table } from '../table'
import { BUILD, DATA, log } from '../workspace'
import { PLAIN, speedsInTurns } from './in-turns'

/** Each file's name, and the model that has its vocabulary in a tokenizer.json. */
const GGUF_FILES = {
  'llama-bpe': 'llama3.1',
  qwen2: 'qwen3',
  'gpt-2': 'gpt2',
  falcon: 'falcon',
  'llama-spm': 'llama2',
  'gemma-4': 'gemma3',
  'bert-bge': 'bert-base-uncased',
}

/** Each model's class, and its folder's files with their sources. */
const FOLDERS: Record<string, [string, Record<string, string>]> = {
  llama2: ['Llama', { 'tokenizer.model': 'sentencepiece/llama2.model' }],
  't5-small': ['T5', { 'spiece.model': 'sentencepiece/t5-small.model' }],
  albert: ['Albert', { 'spiece.model': 'sentencepiece/albert.model' }],
  'xlnet-base-cased': ['XLNet', { 'spiece.model': 'sentencepiece/xlnet-base-cased.model' }],
  gpt2: ['GPT2', { 'vocab.json': 'gpt2/encoder.json', 'merges.txt': 'gpt2/vocab.bpe' }],
  'bert-base-cased': ['Bert', {}],
}

const modelFile = (...parts: string[]): string => join(DATA ?? '', 'models', ...parts)

const hasTwin = (name: string): boolean => existsSync(modelFile('huggingface', name))

const tokenizerJson = (name: string): string =>
  ['', '.gz'].map((end) => modelFile('huggingface', name, `tokenizer.json${end}`)).find(existsSync)!

/** A WordPiece model's vocab.txt, so that it is sure to have the very tokens of its tokenizer.json. */
function vocabularyOf(name: string): string {
  const path = tokenizerJson(name)
  const json = path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path)
  const { vocab } = (JSON.parse(String(json)) as { model: { vocab: Record<string, number> } }).model
  return Object.keys(vocab)
    .toSorted((a, b) => vocab[a]! - vocab[b]!)
    .map((token) => `${token}\n`)
    .join('')
}

/** Each source's label, its path and the name of its twin. */
function writeSources(root: string): [string, string, string][] {
  const files = Object.entries(GGUF_FILES)
    .filter(([, twin]) => hasTwin(twin))
    .map(([name, twin]): [string, string, string] => {
      const path = join(root, `${name}.gguf`)
      writeFileSync(path, gunzipSync(readFileSync(modelFile('gguf', `${name}.gguf.gz`))))
      return [`${name}.gguf`, path, twin]
    })
  const folders = Object.entries(FOLDERS)
    .filter(([twin]) => hasTwin(twin))
    .map(([twin, [name, own]]): [string, string, string] => {
      const folder = mkdtempSync(join(root, name))
      for (const [file, source] of Object.entries(own)) copyFileSync(modelFile(source), join(folder, file))
      if (name === 'Bert') writeFileSync(join(folder, 'vocab.txt'), vocabularyOf(twin))
      const config = { tokenizer_class: `${name}Tokenizer`, do_lower_case: name === 'Albert' }
      writeFileSync(join(folder, 'tokenizer_config.json'), JSON.stringify(config))
      return [`${name}Tokenizer folder`, folder, twin]
    })
  return [...files, ...folders]
}

function compare(opens: (() => Tokenizer)[], texts: string[], runs: number): string[] {
  const [own, twin] = opens.map((open) => open()) as [Tokenizer, Tokenizer]
  const same = texts.filter((text) => `${own.encode(text, PLAIN)}` === `${twin.encode(text, PLAIN)}`)
  return [...speedsInTurns(opens, texts, runs), `${Math.floor((100 * same.length) / texts.length)}%`]
}

function weights(open: (path: string) => Tokenizer, header: string, runs: number): string {
  const whole = `${header}-whole`
  copyFileSync(header, whole)
  truncateSync(whole, 6000 * MB)
  const times = Array.from({ length: 3 * runs }, () =>
    [header, whole].map((path) => timed(() => open(path).count('a'))),
  )
  const [alone, before] = [0, 1].map((at) => median(times.map((both) => both[at]!)).toFixed(0))
  return `Gemma 4's header opens in ${alone} ms alone, and in ${before} ms as the start of a file of 6 GB.`
}

export function sources(corpora: Corpus[], runs: number): string {
  if (!existsSync(modelFile('gguf'))) return 'GGUF files and folders are left out: LEXMILL_TEST_DATA has none.'
  const lexmill = require(BUILD) as typeof import('../../dist/index.js')
  const open = (path: string): Tokenizer => lexmill.Tokenizer.fromFile(path)
  const root = mkdtempSync(join(tmpdir(), 'lexmill-sources-'))
  try {
    const texts = corpora.map((corpus) => documents(corpus)[0])
    const rows = writeSources(root).map(([label, path, twin]) => {
      log(label)
      const json = tokenizerJson(twin)
      return [label, twin, ...texts.flatMap((some) => compare([() => open(path), () => open(json)], some, runs))]
    })
    const columns = corpora.flatMap(({ name }) => [`${name}, MB/s`, 'Fresh', 'Repeated', 'Same ids'])
    const speeds = table(['Source', 'Beside', ...columns], rows)
    return `## GGUF files and folders\n\n${speeds}\n\n${weights(open, join(root, 'gemma-4.gguf'), runs)}`
  } finally {
    rmSync(root, { recursive: true })
  }
}
