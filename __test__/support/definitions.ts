// Small seeded tokenizer.json definitions that use every component and option, and texts that exercise them.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'

import { byteLevelAlphabet, Tokenizer as Reference } from 'tokenizers'

/** A character map of our own rules, compiled by SentencePiece. fixtures/README.md lists them. */
export const CHARSMAP = readFileSync(join(__dirname, '../fixtures/charsmap.bin'))

const FRAGMENTS = [
  ..."a b c ab abc the The A B É é e\u0301 İ ß ﬁ ² 1 23 456 ٣ . , ! ' 's - _ ## # 中 文 あ ア 한 д Д 🦊 ▁ </w> ，".split(
    ' ',
  ),
  ...' | | | | |  |\n|\t|\r\n|\xa0|\u3000|\u200b|\x01|\0|\ufffd|\u0323| do not'.split('|'),
]
const ADDED = ['<s>', '</s>', '[X]', 'ab', 'The', 'é', '中文', 'c c', '<a>', '<a>b', '\n\n', '23']

export function sampleText(random, parts = 12, extra = []) {
  const pool = random.below(3) ? FRAGMENTS : random.shuffled(FRAGMENTS).slice(0, 5)
  const part = () => random.pick(extra.length > 0 && random.below(6) === 0 ? extra : pool)
  return Array.from({ length: random.below(parts + 1) }, part).join('')
}

const coin = (random) => random.below(2) === 0
const some = (random, most, make) => Array.from({ length: random.below(most + 1) }, () => make(random))

const REGEXES =
  String.raw`\s+ \s \w+ \d{1,2} [a-c]+ \p{L}+|\p{N} \p{Han}+ (?i:the|a) [^\s\p{L}]+ a|ab \h+ [[:upper:]] .\. a(?=b)
  (?<=a)b \ba ^. .$ [\p{L}&&[^a-z]]+ \d{1,2}+ \x20{2,} \W \s+(?!\S)|\s+`.split(/\s+/)
const pattern = (random) =>
  coin(random) ? { String: random.pick([' ', 'a', 'ab', '▁', '  ', '.', '中']) } : { Regex: random.pick(REGEXES) }
const behavior = (random) => random.pick(['Removed', 'Isolated', 'MergedWithPrevious', 'MergedWithNext', 'Contiguous'])
const byteLevel = (random) => ({ add_prefix_space: coin(random), trim_offsets: coin(random), use_regex: coin(random) })
const metaspace = (random) => ({
  replacement: random.pick(['▁', '▁', '_']),
  prepend_scheme: random.pick(['always', 'first', 'never']),
  split: coin(random),
})
const replace = (random) => ({ pattern: pattern(random), content: random.pick(['', ' ', '▁', 'xy']) })
const none = () => ({})

/** For each type of component, a maker of random options. */
export const NORMALIZERS = {
  BertNormalizer: (random) => ({
    clean_text: coin(random),
    handle_chinese_chars: coin(random),
    strip_accents: random.pick([null, true, false]),
    lowercase: coin(random),
  }),
  Strip: (random) => ({ strip_left: coin(random), strip_right: coin(random) }),
  StripAccents: none,
  NFC: none,
  NFD: none,
  NFKC: none,
  NFKD: none,
  Lowercase: none,
  Nmt: none,
  Precompiled: () => ({ precompiled_charsmap: CHARSMAP.toString('base64') }),
  Replace: replace,
  Prepend: (random) => ({ prepend: random.pick(['▁', ' ', 'ab']) }),
  ByteLevel: none,
}

export const PRE_TOKENIZERS = {
  BertPreTokenizer: none,
  ByteLevel: byteLevel,
  CharDelimiterSplit: (random) => ({ delimiter: random.pick([' ', '-', '中']) }),
  Digits: (random) => ({ individual_digits: coin(random) }),
  FixedLength: (random) => ({ length: 1 + random.below(4) }),
  Metaspace: metaspace,
  Punctuation: (random) => ({ behavior: behavior(random) }),
  Split: (random) => ({ pattern: pattern(random), behavior: behavior(random), invert: random.below(3) === 0 }),
  UnicodeScripts: none,
  Whitespace: none,
  WhitespaceSplit: none,
}

export const DECODERS = {
  BPEDecoder: () => ({ suffix: '</w>' }),
  ByteFallback: none,
  ByteLevel: byteLevel,
  CTC: (random) => ({ pad_token: 'b', word_delimiter_token: '_', cleanup: coin(random) }),
  Fuse: none,
  Metaspace: metaspace,
  Replace: replace,
  // The reference panics when `stop` reaches past the start of a token.
  Strip: (random) => ({ content: random.pick([' ', 'a', '▁']), start: random.below(3), stop: 0 }),
  WordPiece: (random) => ({ prefix: '##', cleanup: coin(random) }),
}

export const component = (random, makers, type = random.pick(Object.keys(makers))) => ({
  type,
  ...makers[type](random),
})

function sequence(random, key, makers, most) {
  const components = some(random, most, () => component(random, makers))
  return components.length < 2 ? (components[0] ?? null) : { type: 'Sequence', [key]: components }
}

export const BYTE_TOKENS = Array.from(
  { length: 256 },
  (_, byte) => `<0x${byte.toString(16).toUpperCase().padStart(2, '0')}>`,
)
const numbered = (random, tokens) =>
  Object.fromEntries(random.shuffled([...new Set(tokens)]).map((token, id) => [token, id]))

/** Each takes the words that the pipeline makes of some text, as arrays of characters. */
export const MODELS = {
  BPE(random, words, isByteLevel) {
    const [prefix, suffix] = [random.below(5) ? '' : '##', random.below(5) ? '' : '</w>']
    const symbols = words.map((word) =>
      word.map((char, at) => (at ? prefix : '') + char + (at === word.length - 1 ? suffix : '')),
    )
    const alphabet = new Set([...(isByteLevel && coin(random) ? byteLevelAlphabet() : []), ...symbols.flat()])
    const tokens = [...alphabet].sort().filter(() => random.below(30) > 0)
    let merges = []
    for (let round = 0; round < 150 && symbols.length > 0; round++) {
      const word = random.pick(symbols)
      const at = random.below(word.length)
      if (!tokens.includes(word[at]) || !tokens.includes(word[at + 1])) continue
      merges.push([word[at], word[at + 1]])
      word.splice(at, 2, word[at] + word[at + 1].slice(prefix.length))
      tokens.push(word[at])
    }
    if (random.below(4) === 0) merges = random.shuffled(merges)
    const byte_fallback = random.below(3) === 0
    const unreachable = words.slice(0, 5).map((word) => word.join(''))
    return {
      vocab: numbered(random, [
        '<unk>',
        ...tokens,
        ...unreachable,
        ...(byte_fallback ? BYTE_TOKENS.slice(random.pick([0, 0, 130])) : []),
      ]),
      merges:
        merges.flat().some((token) => token.includes(' ')) || coin(random)
          ? merges
          : merges.map((pair) => pair.join(' ')),
      unk_token: random.below(4) ? '<unk>' : null,
      continuing_subword_prefix: prefix || null,
      end_of_word_suffix: suffix || null,
      fuse_unk: coin(random),
      byte_fallback,
      ignore_merges: random.below(3) === 0,
    }
  },
  WordPiece: (random, words) => ({
    vocab: numbered(random, [
      '<unk>',
      ...parts(random, words).flatMap((part) => [part, `##${part}`].filter(() => random.below(8))),
    ]),
    unk_token: '<unk>',
    continuing_subword_prefix: random.pick(['##', '##', '']),
    max_input_chars_per_word: random.pick([100, 100, 4]),
  }),
  Unigram(random, words) {
    const byte_fallback = random.below(3) === 0
    // Few distinct scores, so that there are ties, and thirds, so that rounding breaks them.
    const score = coin(random) ? () => -(1 + random.below(6)) / 3 : () => -random.below(1e9) / 7e7
    const tokens = new Set(['<unk>', ...parts(random, words), ...(byte_fallback ? BYTE_TOKENS : [])])
    return { vocab: [...tokens].map((token) => [token, score()]), unk_id: 0, byte_fallback }
  },
  WordLevel: (random, words) => ({
    vocab: numbered(random, ['<unk>', ...words.map((word) => word.join(''))]),
    unk_token: '<unk>',
  }),
}

function parts(random, words) {
  const cuts = words.flatMap((word) => word.map((_, at) => word.slice(at, at + 1 + random.below(4)).join('')))
  return [...[...new Set(words.flat())].filter(() => random.below(12)), ...cuts.slice(0, 200)]
}

function postProcessor(random, ids) {
  const [cls, sep] = [
    ['<s>', ids[0]],
    ['</s>', ids[1]],
  ]
  const token = (id, type_id = 0) => ({ SpecialToken: { id, type_id } })
  const text = (id, type_id) => ({ Sequence: { id, type_id } })
  const template = {
    type: 'TemplateProcessing',
    single: [...some(random, 2, () => token('x')), text('A', random.below(2)), ...some(random, 1, () => token('y'))],
    pair: [
      token('x'),
      text('A', 0),
      token('y', random.below(3)),
      text('B', random.below(3)),
      ...some(random, 1, () => token('y', 1)),
    ],
    special_tokens: { x: { id: 'x', ids: [cls[1]], tokens: [cls[0]] }, y: { id: 'y', ids, tokens: [cls[0], sep[0]] } },
  }
  return random.pick([
    null,
    template,
    { type: 'BertProcessing', cls, sep },
    { type: 'RobertaProcessing', cls, sep, trim_offsets: coin(random), add_prefix_space: coin(random) },
    { type: 'ByteLevel', ...byteLevel(random) },
    { type: 'Sequence', processors: [{ type: 'ByteLevel', ...byteLevel(random) }, template] },
  ])
}

const EMPTY = {
  version: '1.0',
  truncation: null,
  padding: null,
  added_tokens: [],
  normalizer: null,
  pre_tokenizer: null,
  post_processor: null,
  decoder: null,
}

/** A definition with these parts, and by default a model that knows no word. */
export const definitionWith = (given) => ({
  ...EMPTY,
  model: { type: 'WordLevel', vocab: { '<unk>': 0 }, unk_token: '<unk>' },
  ...given,
})

export const referenceFor = (definition) => Reference.fromString(JSON.stringify(definition))

/** A whole definition whose vocabulary fits its own pipeline, and the tokens to mix into texts for it. */
export function randomDefinition(random, type = random.pick(Object.keys(MODELS))) {
  const normalizer = sequence(random, 'normalizers', NORMALIZERS, 2)
  const pre_tokenizer = random.below(4)
    ? sequence(random, 'pretokenizers', PRE_TOKENIZERS, 3)
    : component(random, PRE_TOKENIZERS, 'ByteLevel')
  const stages = referenceFor(definitionWith({ normalizer, pre_tokenizer }))
  const normalized = (text) => stages.getNormalizer()?.normalizeString(text) ?? text
  const words = Array.from({ length: 25 }, () => normalized(sampleText(random)))
    .flatMap(
      (text) =>
        stages
          .getPreTokenizer()
          ?.preTokenizeString(text)
          .map(([word]) => word) ?? [text],
    )
    .filter((word) => word !== '')
    .map((word) => [...word])
  const model = { type, ...MODELS[type](random, words, pre_tokenizer?.type === 'ByteLevel') }

  const contents = ['<s>', '</s>', ...random.shuffled(ADDED.slice(2)).slice(0, random.below(4))]
  const searched = new Set()
  const added_tokens = contents.map((content, id) => {
    const flag = () => random.below(4) === 0
    // The reference cannot search for an empty text or for one text twice, and panics if stripping overlaps a token.
    const form = normalized(content)
    const isNormalized =
      coin(random) && form.trim() === form && form !== '' && !searched.has(form) && Boolean(searched.add(form))
    const special = /^[<[]/.test(content) && random.below(4) > 0
    return {
      id,
      content,
      single_word: flag(),
      lstrip: flag(),
      rstrip: flag() && !contents.includes('\n\n'),
      normalized: isNormalized,
      special,
    }
  })
  const partial = definitionWith({
    normalizer,
    pre_tokenizer,
    model,
    added_tokens,
    decoder: sequence(random, 'decoders', DECODERS, 3),
  })
  const reference = referenceFor(partial)
  const post_processor = postProcessor(random, [reference.tokenToId('<s>'), reference.tokenToId('</s>')])
  return { definition: { ...partial, post_processor }, contents }
}

/** A definition as a failure's message shows it. */
export const brief = (definition) =>
  JSON.stringify({ ...definition, model: { ...definition.model, vocab: undefined, merges: undefined } }).replace(
    /[\w+/=]{200,}/g,
    '…',
  )
