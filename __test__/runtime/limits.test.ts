// Each limit of docs/limits.md, at its figure and just past it. Those on shards are tested in src/dataset/shards.rs.

import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'

import test from 'ava'

import { configure, readCorpus, Tokenizer, Trainer } from '../../dist/index.js'
import { evaluate } from '../support/child.ts'
import { collect, failure } from '../support/compare.ts'
import { corpusFixture } from '../support/corpus.ts'
import { tempFolder, testWith } from '../support/data.ts'

const [MIB, GIB] = [2 ** 20, 2 ** 30]

/** `attempt` works with the figure, and is refused with the one past it. */
function limit(what, figure, attempt, { past = figure + 1, code = 'ERR_LIMIT' } = {}) {
  test.serial(what, async (t) => {
    await t.notThrowsAsync(async () => attempt(figure, t))
    await t.throwsAsync(async () => attempt(past, t), failure(code))
  })
}

/** Gzip data of `head`, a filling of one byte, and `tail`, `size` bytes in all. It is made of one member, many times. */
function zipped(size, head, byte, tail = '') {
  const filling = size - Buffer.byteLength(head) - Buffer.byteLength(tail)
  const [whole, rest] = [MIB, filling % MIB].map((length) => gzipSync(Buffer.alloc(length, byte)))
  return Buffer.concat([gzipSync(head), ...Array(Math.floor(filling / MIB)).fill(whole), rest, gzipSync(tail)])
}

function fileOf(t, name, bytes) {
  return join(tempFolder(t, { [name]: bytes }), name)
}

const WORDS = { type: 'WordLevel', vocab: { '?': 0, a: 1 }, unk_token: '?' }
const define = (parts) => Tokenizer.fromDefinition({ model: WORDS, ...parts })
const splitBy = (Regex) => define({ pre_tokenizer: { type: 'Split', pattern: { Regex }, behavior: 'Isolated' } })
const words = define({ pre_tokenizer: { type: 'WhitespaceSplit' } })
/** A run of `a` is one piece, and any two of its letters may be one token. */
const unigram = define({
  model: {
    type: 'Unigram',
    unk_id: 0,
    vocab: [
      ['?', 0],
      ['a', -1],
      ['aa', -3],
    ],
  },
})
const gpt2 = Tokenizer.fromPretrained('gpt2')

limit('a token id', 2_000_000, (id) => words.withSpecialTokens({ '<a>': id }))
limit('merges', 16_000_000, (count) => {
  const merges = Buffer.concat([Buffer.from('#version: 0.2\n'), Buffer.alloc(4 * count, 'a b\n')])
  return Tokenizer.fromBytes([Buffer.from('{"a":0,"b":1,"ab":2}'), merges])
})
limit("a model's file, after unzipping", GIB, (size) =>
  Tokenizer.fromBytes(zipped(size, JSON.stringify({ model: WORDS }), ' ')),
)
limit('a token that edit adds', 1024, (size) => words.edit({ add: ['b'.repeat(size)] }))
limit('nesting in a regex', 100, (depth) => splitBy(`${'('.repeat(depth)}a${')'.repeat(depth)}`), {
  code: 'ERR_INVALID_PATTERN',
})
limit(
  "nesting in the JSON of a model's stages",
  127,
  (depth) => define({ normalizer: { type: 'NFC', note: JSON.parse('['.repeat(depth - 2) + ']'.repeat(depth - 2)) } }),
  { code: 'ERR_INVALID_MODEL' },
)
// This one takes about 2 to the power of the length.
limit('the steps of a regex', 21, (length) => splitBy('(x+x+)+y\\1?').encode(`${'x'.repeat(length)} y`), {
  past: 25,
  code: 'ERR_PATTERN_LIMIT',
})

limit('one text', 2e9, (size) => words.count(Buffer.alloc(size, ' ')))
limit('a stretch with no place to cut', 256 * MIB, (size) =>
  new Trainer({ vocabSize: 300, split: 'none' }).addTexts(['a'.repeat(size)]),
)
limit('a text to find offsets in', 128 * MIB, (size) => words.encodeDetailed(' '.repeat(size)))
limit('the length to pad to', 2 ** 24, (length) => words.encodeDetailed('a', { padding: { length, id: 0 } }))
limit('rows times their length', 2 ** 7, (rows) =>
  words.encodeForModel(Array(rows).fill('a'), { dtype: 'int32', padding: { length: MIB, id: 0 } }),
)
test.serial('so also in a batch of detailed encodings that one long text pads, before any is made', async (t) => {
  const texts = [...Array(2000).fill('a'), 'a '.repeat(100_000)]
  await t.throwsAsync(words.encodeDetailedBatch(texts, { padding: { id: 0 } }), failure('ERR_LIMIT', /rows times/))
  await t.throwsAsync(
    words.encodeDetailedBatch(texts.slice(0, 9), { padding: { id: 0, length: 2 ** 24 } }),
    failure('ERR_LIMIT'),
  )
})
limit('a normalized text', 500e6, (size) => words.normalize(Buffer.alloc(size, 'a')), { past: 540e6 })
test.serial('a list of tokens', (t) => {
  t.throws(() => gpt2.tokenize(Buffer.alloc(2 * (2 ** 26 + 1), ' a')), failure('ERR_LIMIT', /strings in one list/))
})
limit('one piece to sample from', 16 * MIB, (size) => unigram.count('a'.repeat(size), { sample: { alpha: 1 } }))
limit("an n-best list's entries times the text's bytes", 2 ** 16, (size) => unigram.encodeNBest('b'.repeat(size), 1024))
limit('a text for traceMerges', 2048, (size) => gpt2.traceMerges('a'.repeat(size)))
limit('decoded text', 500e6, (size) => {
  const long = define({ model: { ...WORDS, vocab: { '?': 0, ['b'.repeat(1000)]: 1 } }, decoder: { type: 'Fuse' } })
  return long.decode(new Uint32Array(size / 1000 + (size % 1000)).fill(1, 0, size / 1000))
})
limit('threads', 1024, (threads) => [configure({ threads }), configure({ threads: 2 })])

const read = (t, name, bytes) => collect(readCorpus(fileOf(t, name, bytes)))
limit('a line of JSON Lines', GIB, (size, t) => read(t, 'a.jsonl.gz', zipped(size, '{"text":"a"', ' ', '}')))
limit('a Parquet file that is compressed as a whole', GIB, (size, t) => {
  const file = readFileSync(corpusFixture('snappy.parquet'))
  const footer = file.length - 8 - file.readUInt32LE(file.length - 8)
  return read(t, 'a.parquet.gz', zipped(size, file.subarray(0, footer), 0, file.subarray(footer)))
})

/** Adds a file of counts with these pieces, each a count and its bytes. */
async function addCounts(t, trainer, pieces) {
  const path = join(tempFolder(t), 'a.counts')
  await new Trainer({ vocabSize: 300 }).saveCounts(path)
  const empty = readFileSync(path)
  const header = { ...JSON.parse(gunzipSync(empty.subarray(18))), pieces: pieces.length }
  const records = pieces.flatMap(([count, bytes]) => {
    const numbers = Buffer.alloc(12)
    numbers.writeUInt32LE(bytes.length, numbers.writeBigUInt64LE(count))
    return [numbers, bytes]
  })
  writeFileSync(path, empty.subarray(0, 18))
  writeFileSync(path, gzipSync(Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), ...records])), { flag: 'a' })
  return trainer.addCounts(path)
}

limit(
  'the bytes behind all the counts',
  2n ** 53n,
  (count, t) => addCounts(t, new Trainer({ vocabSize: 300 }), [[count, Buffer.from('a')]]),
  { past: 2n ** 53n + 1n },
)

// It takes a minute and 3 GB, so it is left to the run with the outside data.
testWith('corpus', test.serial)('the distinct pieces of a corpus', async (t) => {
  const trainer = new Trainer({ vocabSize: 300, split: 'none' })
  function* pieces() {
    for (let at = 0; at < 3000; at++) yield String(at).padEnd(1e6 - 12, 'a')
  }
  t.is((await trainer.addTexts(pieces())).documents, 3000)
  await t.throwsAsync(trainer.addTexts(['one more piece']), failure('ERR_LIMIT', /distinct/))
})

const render = (template, variables) => words.applyChatTemplate([], { template, variables })
const times = (count, body) => `{% for a in range(${count}) %}${body}{% endfor %}`
limit("a template's source", MIB, (size) => render('{{ 1 }}'.padEnd(size)))
limit('tokens in one tag', 1998, (count) => render(`{{ [${'1+'.repeat((count - 6) / 2)}1, 2] }}`), { past: 2004 })
test('a table in a template may have any number of items', (t) => {
  const table = Array.from({ length: 20_000 }, (_, at) => `'k${at}': [${at}, x]`)
  t.is(render(`{% set all = {${table}} %}{{ all.k19999[0] }}`), '19999')
})
limit('elif tags', 2000, (count) => render(`{% if a %}${'{% elif a %}'.repeat(count)}{% endif %}`))
limit(
  "nesting in a template's source",
  140,
  (depth) => render('{% if a %}'.repeat(depth) + '{% endif %}'.repeat(depth)),
  { past: 160 },
)
limit("a template's fuel", 500, (count) => render(times(count, times(5000, ''))), { past: 5000 })
limit("a template's value", 32 * MIB, (size) => render(`{{ ("x" * ${size}) | length }}`), { past: 32 * MIB + 4096 })
limit("the depth of a template's value", 100, (depth) =>
  render(`{% set n = namespace(v=0) %}${times(depth, '{% set n.v = [n.v] %}')}`),
)
limit('the text that a template writes', 128 + 32, (count) =>
  render(times(count, '{{ text }}'), { text: 'x'.repeat(MIB) }),
)
// Each round weighs 100,000 items of 24 bytes, and the 200 KB that are given make 23.2 million steps of 64.
limit(
  'the bytes that a template works through',
  600,
  (count) => render(times(count, '{% set b = [list] %}'), { list: Array(1e5).fill(0) }),
  { past: 640 },
)
limit('the namespaces that a template stores', 20, (count) =>
  render(`{% set n = namespace() %}${times(count, '{% set n.v = namespace() %}')}`),
)
limit(
  "a template's recursion",
  70,
  (depth) => render(`{% macro f(n) %}{{ f(n - 1) if n }}{% endmacro %}{{ f(${depth}) }}`),
  { past: 90 },
)

// Node's own figure starts at the parent's.
const PEAK = `parseInt(require('node:fs').readFileSync('/proc/self/status', 'utf8').split('VmHWM:')[1])`
const linuxTest = process.platform === 'linux' ? test.serial : test.serial.skip

linuxTest('a small file that unzips to 20 GiB is refused within 1.5 GB of memory', async (t) => {
  const [model, corpus] = [
    fileOf(t, 'a.json.gz', zipped(20 * GIB, '{', ' ')),
    fileOf(t, 'a.jsonl.gz', zipped(20 * GIB, '{', ' ')),
  ]
  for (const call of [
    `Tokenizer.load(${JSON.stringify(model)})`,
    `Tokenizer.fromPretrained('gpt2').countFiles(${JSON.stringify(corpus)})`,
  ]) {
    const [code, kilobytes] = await evaluate(`return [await ${call}.catch((error) => error.code), ${PEAK}]`)
    t.deepEqual([code, kilobytes < 1.5e6], ['ERR_LIMIT', true], `${call} took ${kilobytes} KB`)
  }
})
