// Several tokenizers on one corpus, and on each of its files or languages.

import { host } from '../../core/binding.js'
import * as check from '../../core/check.js'
import type { ComparedPart, CompareOptions, Comparison, Languages, Measures, Paths } from '../../core/corpus-types.js'
import { TokenizerError } from '../../core/errors.js'
import { checkTokenizer, type Tokenizer } from '../../core/tokenizer.js'
import { corpusFiles, reading } from './index.js'
import { addCorpus, emptyCorpus, Usage } from './usage.js'

interface Size {
  bytes: number
  words: number
}

type Counts = Pick<Measures, 'tokens' | 'unknownTokens'>

/** A file or a language, with its counts under each tokenizer. */
interface Part extends Size {
  name: string
  counts: Counts[]
}

function matchesIn(text: string, pattern: RegExp): number {
  let count = 0
  while (pattern.test(text)) count++
  return count
}

const codePointsIn = (text: string): number => text.length - matchesIn(text, /[\ud800-\udbff]/g)

function isLanguages(paths: Paths | Languages): paths is Languages {
  if (typeof paths !== 'object' || paths === null) return false
  return !Array.isArray(paths) && !('href' in paths) && !ArrayBuffer.isView(paths)
}

async function readParts(usages: Usage[], paths: Paths | Languages, options: CompareOptions): Promise<Part[]> {
  const byLanguage = isLanguages(paths)
  const named = byLanguage
    ? Object.entries(paths).map(([name, own]) => ({ name, files: corpusFiles(own, options) }))
    : corpusFiles(paths, options).map((file) => ({ name: file, files: [file] }))
  const { maxChars = Infinity } = reading(options)
  const parts: Part[] = []
  let left = maxChars
  for (const { name, files } of named) {
    const unread = named.length - parts.length
    if (left === 0) {
      const others = unread > 1 ? ` and ${unread - 1} more` : ''
      host.warn(`maxChars was reached before ${name}${others}, which the comparison leaves out`, 'LEXMILL_LEFT_OUT')
      break
    }
    const before = usages.map(({ tokens, unknownTokens }) => ({ tokens, unknownTokens }))
    const size = { bytes: 0, words: 0 }
    // Languages share the cap, and files take from it in their order.
    const share = byLanguage ? Math.ceil(left / unread) : left
    await addCorpus(usages, files, { ...options, maxChars: share }, (text) => {
      size.bytes += Buffer.byteLength(text)
      size.words += matchesIn(text, /\S+/g)
      if (left < Infinity) left -= codePointsIn(text)
    })
    const counts = usages.map((usage, at) => ({
      tokens: usage.tokens - before[at]!.tokens,
      unknownTokens: usage.unknownTokens - before[at]!.unknownTokens,
    }))
    parts.push({ name, ...size, counts })
  }
  return parts
}

function measures({ bytes, words }: Size, { tokens, unknownTokens }: Counts): Measures {
  return { tokens, bytesPerToken: bytes / tokens, tokensPerWord: words === 0 ? NaN : tokens / words, unknownTokens }
}

/** Under the tokenizer with this index. */
function compared(parts: Part[], at: number, isParallel: boolean): ComparedPart[] {
  const cost = ({ bytes, counts }: Part): number => (counts[at]!.tokens || NaN) / (isParallel ? 1 : bytes)
  const best = parts.reduce((least, part) => (cost(part) < least ? cost(part) : least), Infinity)
  return parts.map((part) => ({ name: part.name, ...measures(part, part.counts[at]!), ratioToBest: cost(part) / best }))
}

function unusedIds({ tokenizer, counts }: Usage): number[] {
  return tokenizer.listTokens().flatMap(({ id, kind }) => (counts[id] === 0 && kind !== 'special' ? id : []))
}

export async function compare(
  tokenizers: readonly Tokenizer[],
  paths: Paths | Languages,
  options: CompareOptions | undefined,
): Promise<Comparison[]> {
  const usages = Array.from(check.array(tokenizers, 'tokenizers'), (tokenizer, at) => {
    checkTokenizer(tokenizer, `tokenizers[${at}]`)
    return new Usage(tokenizer)
  })
  const given = check.object(options)
  const isParallel = check.flag(given.parallel, 'parallel')
  if (isParallel && (given.maxChars ?? given.docCap) !== undefined) {
    const message = '`parallel` cannot go with `maxChars` or `docCap`, which would cut the texts at different places'
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
  }
  const listsUnused = check.flag(given.unused, 'unused')
  // `parallel` says how parts compare, so it asks for them too.
  const hasParts = check.flag(given.byFile, 'byFile') || isParallel || isLanguages(paths)
  const parts = await readParts(usages, paths, given)
  const whole = {
    bytes: parts.reduce((sum, part) => sum + part.bytes, 0),
    words: parts.reduce((sum, part) => sum + part.words, 0),
  }
  if (whole.words === 0) throw emptyCorpus()

  return usages.map((usage, at) => {
    const { vocabSize } = usage.tokenizer
    return {
      vocabSize,
      ...measures(whole, usage),
      vocabularyUsed: usage.counts.reduce((sum, count) => sum + Math.sign(count), 0) / vocabSize,
      ...(listsUnused && { unusedIds: unusedIds(usage) }),
      ...(hasParts && { parts: compared(parts, at, isParallel === true) }),
    }
  })
}
