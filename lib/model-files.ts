// Finds the files of a model, given one of them or their folder. Names only say where to look first: content decides.

import { closeSync, openSync, readdirSync, readFileSync, readSync, statSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'

import { fileError, TokenizerError } from './errors.js'
import { native } from './native.js'
import type { Format } from './types.js'

/** The usual names of a model's main file, the most complete first. Any may end with .gz. */
export const MAIN_FILES: readonly RegExp[] = [
  /^tokenizer\.lexmill$/,
  /^tokenizer\.json$/,
  /^(tokenizer|spiece|tiktoken|sentencepiece(\.bpe)?)\.model(\.v\d+)?$/,
  /^(vocab|encoder)\.json$/,
  /^vocab\.txt$/,
  /^(unigram\.tsv|yttm\.model|codes\.txt|tokenmonster\.(vocab|yaml))$/,
]
export const MERGES_FILES = /^(merges\.txt|vocab\.bpe)$/
export const CONFIG_FILES =
  /^(tokenizer_config\.json|special_tokens_map\.json|added_tokens\.json|chat_template\.jinja)$/
export const TEMPLATES_FOLDER = 'additional_chat_templates'

/** What else is found in a model's folder. */
const OTHER_FILES =
  /^\.|config\.json$|\.index\.json$|\.(md|py|js|ts|safetensors|onnx|gguf|pth?|h5|msgpack|jinja)$|^licen[cs]e/
/** The two halves of a model are named alike, but for these words. */
export const HALVES: readonly [vocabulary: string, merges: string][] = [
  ['vocab.json', 'merges.txt'],
  ['encoder.json', 'vocab.bpe'],
  ['vocab.txt', 'merges.txt'],
  ['encoder.json', 'merges.txt'],
  ['vocab.json', 'vocab.bpe'],
  ['.vocab', '.merges'],
  ['.vocab', '.merges.txt'],
]
const ALONE: readonly Format[] = ['wordpiece', 'vocab-json', 'subword-nmt']

type Content = ReturnType<typeof native.sniff>

export function plainName(path: string): string {
  return basename(path).toLowerCase().replace(/\.gz$/, '')
}

function contentOf(path: string): Content {
  const [head, file] = [Buffer.allocUnsafe(16 << 10), openSync(path, 'r')]
  try {
    return native.sniff(head.subarray(0, readSync(file, head)))
  } finally {
    closeSync(file)
  }
}

function filesIn(folder: string): string[] {
  return readdirSync(folder)
    .sort()
    .map((name) => join(folder, name))
}

function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false
}

/** The file that is named as the other half of this one, if there is one and its content fits. */
function otherHalf(path: string, content: Content, siblings: string[]): string | undefined {
  const name = plainName(path)
  const [side, otherSide] = content === 'merges' ? ([1, 0] as const) : ([0, 1] as const)
  for (const pair of HALVES.filter((pair) => name.endsWith(pair[side]))) {
    const wanted = name.slice(0, -pair[side].length) + pair[otherSide]
    const found = siblings.find((sibling) => plainName(sibling) === wanted && isFile(sibling))
    // Damaged merges are still the merges, and their reader will say what is wrong with them.
    if (found !== undefined && (side === 0 || ['vocabulary', 'tokens'].includes(contentOf(found) ?? ''))) return found
  }
  return undefined
}

function configFiles(siblings: string[]): string[] {
  const templates = siblings.filter((path) => basename(path) === TEMPLATES_FOLDER && !isFile(path)).flatMap(filesIn)
  const configs = siblings.filter((path) => CONFIG_FILES.test(basename(path)))
  return [...configs, ...templates.filter((path) => path.endsWith('.jinja'))].filter(isFile)
}

function fromOneFile(path: string, format: Format | undefined): string[] {
  const content = HALVES.flat().some((ending) => plainName(path).endsWith(ending)) ? contentOf(path) : null
  const half = content !== null && content !== 'model' && !ALONE.includes(format!)
  // A config belongs to the model under the usual name, and not to any other that was put in its folder.
  const usual = [...MAIN_FILES, MERGES_FILES].some((name) => name.test(plainName(path)))
  const siblings = half || usual ? filesIn(dirname(path)) : []
  const other = half ? otherHalf(path, content, siblings) : undefined
  return [path, ...(other === undefined ? [] : [other]), ...(usual ? configFiles(siblings) : [])]
}

function fromFolder(folder: string, format: Format | undefined): string[] {
  const siblings = filesIn(folder)
  const isOf = (path: string, content: Content): boolean => {
    if (format === undefined) return true
    const kinds = {
      gpt2: 'vocabulary',
      'vocab-json': 'vocabulary',
      'vocab-merges': 'tokens',
      wordpiece: 'tokens',
      'subword-nmt': 'merges',
    }
    if (Object.hasOwn(kinds, format)) return content === kinds[format as keyof typeof kinds]
    return content === 'model' && native.formatOf([{ name: path, bytes: readFileSync(path) }]) === format
  }
  for (const name of MAIN_FILES) {
    // Of Mistral's tokenizer.model and tokenizer.model.v3, the later.
    const main = siblings.findLast((path) => name.test(plainName(path)) && isFile(path) && isOf(path, contentOf(path)))
    if (main !== undefined) return fromOneFile(main, format)
  }

  const candidates = siblings.filter(
    (path) => !OTHER_FILES.test(plainName(path)) && !CONFIG_FILES.test(basename(path)) && isFile(path),
  )
  const contents = new Map(candidates.map((path) => [path, contentOf(path)]))
  const of = (...kinds: Content[]): string[] => candidates.filter((path) => kinds.includes(contents.get(path) ?? null))
  const [vocabularies, merges] = [of('vocabulary', 'tokens'), of('merges')]
  const whole = of('model').filter((path) => isOf(path, 'model'))
  // SentencePiece's trainer writes a readable .vocab beside the .model.
  const models = whole.filter((path) => !whole.includes(path.replace(/\.vocab$/, '.model')) || !path.endsWith('.vocab'))
  const found = models.length > 0 ? models : [...vocabularies, ...merges]
  const isPair = models.length === 0 && vocabularies.length === 1 && merges.length === 1
  if (found.length === 1 || isPair) return [...found, ...configFiles(siblings)]
  const names = found.map((path) => basename(path)).join(', ')
  const cause =
    found.length > 0
      ? `it holds several models (${names}): name one`
      : `it holds no ${format ?? 'known'} tokenizer file`
  throw new TokenizerError('ERR_UNKNOWN_FORMAT', `cannot load ${folder}: ${cause}`)
}

/** The model's own file or two, and then its config files. */
export function modelFiles(path: string, format: Format | undefined): string[] {
  try {
    const stats = statSync(path)
    if (stats.isDirectory()) return fromFolder(path, format)
    if (CONFIG_FILES.test(basename(path))) return fromFolder(dirname(path), format)
    // A pipe can be read only once.
    return stats.isFile() ? fromOneFile(path, format) : [path]
  } catch (cause) {
    throw fileError('read', path, cause)
  }
}
