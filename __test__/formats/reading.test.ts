// Reading files: recognised by content, however they were saved, and refused clearly when they are damaged.

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { gzipSync } from 'node:zlib'

import test from 'ava'

import { detectFormat, Tokenizer, TokenizerError } from '../../dist/index.js'
import { failure } from '../support/compare.ts'
import { tempFolder } from '../support/data.ts'
import { definitionWith, referenceFor, sampleText } from '../support/definitions.ts'
import { PLAIN_MODELS, TEXT } from '../support/plain-models.ts'
import { seeded } from '../support/text.ts'
import { VERSION_3 } from '../support/version-3.ts'

const FIXTURES = join(__dirname, '../fixtures/version-1')
const KEPT_MODELS = readdirSync(FIXTURES).filter((name) => /\.(json|model|lexmill)$/.test(name))
const WORDS = definitionWith({
  pre_tokenizer: { type: 'Whitespace' },
  model: { type: 'WordLevel', unk_token: '<unk>', vocab: { '<unk>': 0, low: 1, é: 2, '<e>': 3 } },
})
const MODELS = {
  ...PLAIN_MODELS,
  'tokenizer.json': {
    format: 'huggingface',
    files: { 'tokenizer.json': JSON.stringify(WORDS, null, 2) },
    tokens: 'low <unk> é',
  },
}

const SAVED = {
  'as it is': (text) => text,
  gzipped: (text) => gzipSync(text),
  'with CRLF and a final blank line': (text) => `${text}\n`.replaceAll('\n', '\r\n'),
  'with CR': (text) => text.replaceAll('\n', '\r'),
  'with no final newline': (text) => text.trimEnd(),
  'with a byte-order mark': (text) => `\ufeff${text}`,
  'in UTF-16': (text) => Buffer.from(`\ufeff${text}`.replaceAll('\n', '\r\n'), 'utf16le'),
  'in big-endian UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le').swap16(),
}

for (const [name, { format, files, options, tokens }] of Object.entries(MODELS)) {
  test(`${name}: from a file, a folder or bytes, however it was saved`, async (t) => {
    for (const [how, save] of Object.entries(SAVED)) {
      const saved = Object.entries(files).map(([name, text]) => [name, Buffer.from(save(text.toString()))])
      const folder = tempFolder(t, {
        ...Object.fromEntries(saved),
        'README.md': 'A model\n',
        'config.json': '{"a": 1}',
      })
      const [path, bytes] = [join(folder, saved[0][0]), saved.map(([, bytes]) => bytes)]
      t.deepEqual([path, folder, bytes].map(detectFormat), [format, format, format], how)
      for (const tokenizer of [
        Tokenizer.fromFile(path, options),
        Tokenizer.fromFile(pathToFileURL(folder), { ...options, format }),
        await Tokenizer.load(folder, options),
        Tokenizer.fromBytes(bytes.length > 1 ? bytes : bytes[0], options),
      ]) {
        t.is(tokenizer.tokenize(TEXT).join(' '), tokens, how)
      }
    }
  })
}

test('a file that looks like another kind once it is damaged gets the error of its own kind', (t) => {
  const load =
    (...texts) =>
    () =>
      Tokenizer.fromBytes(texts.map((text) => Buffer.from(text)))
  const vocabulary = JSON.stringify(JSON.parse(readFileSync(join(FIXTURES, 'bpe.json'), 'utf8')).model.vocab)
  t.throws(load(vocabulary, ''), failure('ERR_INVALID_MODEL', /bytes\[1\].*0 merges.*cut off/))
  t.throws(load('{"a": "0"}', '#version: 0.2\n'), failure('ERR_INVALID_MODEL', /bytes\[0\].*line 1/))
  t.throws(load('a\t\u22121.5\nb\t\u22122\n'), failure('ERR_INVALID_MODEL', /line 1 does not end with a score/))
})

test('any damage to any format gets one of our errors that names the file, or leaves a model that works', (t) => {
  const random = seeded(7)
  const binary = KEPT_MODELS.map((name) => ({ files: { [name]: readFileSync(join(FIXTURES, name)) } }))
  let refused = 0
  for (const { files, options } of [...Object.values(MODELS), ...binary]) {
    for (let round = 0; round < 120; round++) {
      const all = Object.values(files).map((content) => Buffer.from(content))
      const at = random.below(all.length)
      if (round % 3 === 0) all[at] = all[at].subarray(0, random.below(all[at].length))
      else all[at][random.below(all[at].length)] = random.pick([0, 9, 10, 32, 45, 57, 127, 255, random.below(256)])
      try {
        const tokenizer = Tokenizer.fromBytes(all, options)
        tokenizer.decode(tokenizer.encode(TEXT + sampleText(random)))
      } catch (error) {
        refused++
        t.true(error instanceof TokenizerError && error.code !== 'ERR_INTERNAL', error.message)
        t.regex(error.message, /^cannot load (the )?bytes|^the vocabulary has no token|does not apply/)
      }
    }
  }
  t.true(refused > 1000)
})

test('an error names the file, the place and the cause', (t) => {
  const { 'vocab.json': vocab, 'merges.txt': merges } = PLAIN_MODELS['vocab.json and merges.txt'].files
  const json = MODELS['tokenizer.json'].files['tokenizer.json']
  const own = readFileSync(join(FIXTURES, 'bpe.lexmill'))
  for (const [files, code, message] of [
    [{ 'a.json': json.slice(0, 200) }, 'INVALID_MODEL', /a\.json: it is cut off.*line \d+ column \d+/],
    [{ 'a.json': json.replace('"low": 1', '"low": -1') }, 'INVALID_MODEL', /a\.json: .*-1.*line \d+/],
    [{ 'a.gz': gzipSync(json).subarray(0, 150) }, 'INVALID_MODEL', /a\.gz: its gzip data is cut off/],
    [{ 'vocab.json': vocab, 'merges.txt': `${merges}low est\n` }, 'INVALID_MODEL', /merges\.txt: line 6 needs "est"/],
    [{ 'vocab.json': vocab, 'merges.txt': `${merges}lowe` }, 'INVALID_MODEL', /merges\.txt: line 6 is not two tokens/],
    [{ 'merges.txt': merges }, 'INVALID_MODEL', /merges\.txt: .*vocab\.json/],
    [
      { 'vocab.txt': Buffer.from('[UNK]\na\ncafé\n', 'latin1') },
      'INVALID_MODEL',
      /vocab\.txt: line 3 is not valid UTF-8/,
    ],
    [
      { a: PLAIN_MODELS['a YouTokenToMe model'].files.model.slice(0, -8) },
      'INVALID_MODEL',
      /a: it ends where the ids of the four/,
    ],
    [{ a: own.subarray(0, -5) }, 'INVALID_MODEL', /a: it ends at byte \d+ instead of \d+/],
    [{ a: Buffer.concat([own.subarray(0, -1), Buffer.from('x')]) }, 'INVALID_MODEL', /a: the checksum of bytes/],
    [{ a: Buffer.from(own).fill(9, 12, 13) }, 'UNSUPPORTED_MODEL', /a: it is in version 9.*upgrade/],
    [
      { 'tokenizer.json': json, 'tokenizer_config.json': '{"a":' },
      'INVALID_MODEL',
      /tokenizer_config\.json: it is cut off/,
    ],
    [{ a: '' }, 'UNKNOWN_FORMAT', /a: it is empty/],
    [
      { a: 'version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12\n' },
      'UNKNOWN_FORMAT',
      /a: it is a Git LFS pointer/,
    ],
    [
      { a: 'Some notes about a model, which are\nnot a model at all.\n' },
      'UNKNOWN_FORMAT',
      /a: it starts with "Some notes/,
    ],
    [{ a: 'apples\npears\n' }, 'UNKNOWN_FORMAT', /a: it is a list of words with no \[UNK\]/],
  ]) {
    t.throws(
      () => Tokenizer.fromFile(join(tempFolder(t, files), Object.keys(files)[0])),
      failure(`ERR_${code}`, message),
    )
  }
  t.throws(() => Tokenizer.fromFile(join(tempFolder(t), 'none')), failure('ERR_FILE', /none: there is no such file/))
  t.throws(() => Tokenizer.fromFile(tempFolder(t)), failure('ERR_UNKNOWN_FORMAT', /holds no known tokenizer file/))
  t.throws(
    () => Tokenizer.fromFile(tempFolder(t, { a: json, b: json })),
    failure('ERR_UNKNOWN_FORMAT', /several models \(a, b\)/),
  )
})

test('an unknown component is refused by name, wherever it stands', (t) => {
  const odd = { type: 'Frobnicate' }
  for (const [given, place] of [
    [{ normalizer: { type: 'Sequence', normalizers: [{ type: 'NFC' }, odd] } }, /normalizer\.normalizers\[1\]/],
    ...['pre_tokenizer', 'post_processor', 'decoder', 'model'].map((field) => [{ [field]: odd }, new RegExp(field)]),
  ]) {
    const error = t.throws(
      () => Tokenizer.fromDefinition({ ...WORDS, ...given }),
      failure('ERR_UNSUPPORTED_MODEL', /"Frobnicate"/),
    )
    t.regex(error.message, place)
  }
  const split = (Regex) => ({ ...WORDS, pre_tokenizer: { type: 'Split', pattern: { Regex }, behavior: 'Isolated' } })
  t.throws(() => Tokenizer.fromDefinition(split('a\\Kb')), failure('ERR_INVALID_PATTERN', /\\K.*not supported/))
  t.throws(
    () => Tokenizer.fromDefinition(split('(x)\\1(?:(?=x)x+x+)+(?!x)y')).encode(`${'x'.repeat(60)} y`),
    failure('ERR_PATTERN_LIMIT'),
  )
})

test('older files, with no type tags, give what the reference gives for the tagged one', async (t) => {
  const tagged = definitionWith({
    normalizer: {
      type: 'Sequence',
      normalizers: [
        { type: 'Strip', strip_left: true, strip_right: true },
        { type: 'Prepend', prepend: 'a' },
      ],
    },
    pre_tokenizer: { type: 'Metaspace', replacement: '▁', prepend_scheme: 'never' },
    post_processor: { type: 'BertProcessing', cls: ['<unk>', 0], sep: ['a', 1] },
    decoder: { type: 'WordPiece', prefix: '##', cleanup: true },
    model: {
      type: 'Unigram',
      unk_id: 0,
      vocab: [
        ['<unk>', 0],
        ['a', -1],
        ['▁', -1],
        ['▁a', -1],
      ],
    },
  })
  const untagged = JSON.stringify(tagged)
    .replace(/"type":"\w+",/g, '')
    .replace('"prepend_scheme":"never"', '"add_prefix_space":false')
  const [ours, theirs] = [Tokenizer.fromBytes(Buffer.from(untagged)), referenceFor(tagged)]
  const ids = (await theirs.encode(' a a b ')).getIds()
  t.deepEqual([...ours.encode(' a a b ')], ids)
  t.is(ours.decode(ids), await theirs.decode(ids, false))
})

test('the config files beside a model name its roles and add their tokens', (t) => {
  const config = {
    eos_token: { content: '<e>' },
    model_max_length: 64,
    added_tokens_decoder: { 4: { content: '<tool>', special: true } },
  }
  const folder = tempFolder(t, {
    'tokenizer.json': JSON.stringify(WORDS),
    'other.json': JSON.stringify(WORDS),
    'tokenizer_config.json': JSON.stringify(config),
    'special_tokens_map.json': '{"eos_token": "low", "pad_token": "<tool>"}',
    'chat_template.jinja': '{{ messages }}',
  })
  mkdirSync(join(folder, 'additional_chat_templates'))
  writeFileSync(join(folder, 'additional_chat_templates/tools.jinja'), '{{ tools }}')
  const tokenizer = Tokenizer.fromFile(join(folder, 'tokenizer.json'))
  t.deepEqual([tokenizer.eosId, tokenizer.padId, tokenizer.maxLength], [3, 4, 64])
  t.deepEqual([...tokenizer.encode('low<tool>', { parseSpecialTokens: true, eos: true })], [1, 4, 3])
  t.is(Tokenizer.fromFile(join(folder, 'other.json')).eosId, undefined)

  tokenizer.save(join(folder, 'saved/'))
  const { chat_template } = JSON.parse(readFileSync(join(folder, 'saved/tokenizer_config.json'), 'utf8'))
  t.deepEqual(chat_template, [
    { name: 'default', template: '{{ messages }}' },
    { name: 'tools', template: '{{ tools }}' },
  ])
  const saved = Tokenizer.fromFile(join(folder, 'saved'))
  t.deepEqual([saved.eosId, saved.unkId, [...saved.specialTokens.keys()]], [3, 0, ['<tool>']])
})

test("a WordPiece vocabulary is uncased by its words, its config or the caller's word", (t) => {
  const { files } = PLAIN_MODELS['a WordPiece vocab.txt']
  const first = (files, options) => Tokenizer.fromFile(tempFolder(t, files), options).tokenize('Low')[1]
  t.is(first(files), 'low')
  t.is(first({ 'vocab.txt': `${files['vocab.txt']}Low\n` }), 'Low')
  t.is(first({ ...files, 'tokenizer_config.json': '{"do_lower_case": false}' }), '[UNK]')
  t.is(first(files, { lowercase: false }), '[UNK]')
})

for (const name of KEPT_MODELS.filter((name) => !name.endsWith('.lexmill'))) {
  test(`version 1 of our own format opens whole: ${name}`, (t) => {
    const [saved, source] = [name.replace(/\.\w+$/, '.lexmill'), name].map((name) =>
      Tokenizer.fromFile(join(FIXTURES, name)),
    )
    const random = seeded(8)
    for (const text of Array.from({ length: 200 }, () => sampleText(random, 20, ['<s>', 'the tokenizer']))) {
      const ids = source.encode(text, { parseSpecialTokens: true })
      t.deepEqual(saved.encode(text, { parseSpecialTokens: true }), ids)
      t.is(saved.decode(ids), source.decode(ids))
    }
    t.deepEqual({ ...saved, special: saved.specialTokens }, { ...source, special: source.specialTokens })
  })
}

for (const [name, open] of Object.entries(VERSION_3)) {
  test(`version 3 of our own format opens whole: ${name}`, (t) => {
    const path = join(FIXTURES, `../version-3/${name}.lexmill`)
    const [saved, source, random] = [Tokenizer.fromFile(path), open(t), seeded(9)]
    const outcome = (tokenizer, text) => {
      try {
        const { ids, typeIds } = tokenizer.encodeDetailed(text, {
          parseSpecialTokens: true,
          padding: { length: 9, id: 0 },
        })
        return [ids, typeIds, tokenizer.decode(ids)]
      } catch (error) {
        return error.code
      }
    }
    const texts = Array.from({ length: 200 }, () =>
      sampleText(random, 12, ['<s>\x1f', 'the', 'baba a', '\n\n', '<image>']),
    )
    for (const text of ['ab', '>>fr<< the', ...texts]) t.deepEqual(outcome(saved, text), outcome(source, text))
    t.deepEqual([readFileSync(path)[12], saved.listTokens()], [3, source.listTokens()])
    t.true(Array.isArray(outcome(saved, 'ab')))
  })
}
