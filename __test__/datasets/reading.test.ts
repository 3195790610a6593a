// The corpus reader, on files as people save them.

import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'

import test from 'ava'

import { compare, readCorpus, Tokenizer } from '../../dist/index.js'
import { collect, difference, failure } from '../support/compare.ts'
import { corpusFixture, jsonLines, prose, ROWS, trained } from '../support/corpus.ts'
import { tempFolder } from '../support/data.ts'
import { tiktoken } from '../support/reference.ts'
import { seeded } from '../support/text.ts'

const read = async (paths, options) => (await collect(readCorpus(paths, options))).flat()
const readAs = (t, name, content, options) => read(join(tempFolder(t, { [name]: content }), name), options)
const utf16 = (text) => Buffer.from(text, 'utf16le')
const crlf = (text) => text.replaceAll('\n', '\r\n')

const WAYS = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16': (text) => utf16(`\ufeff${crlf(text)}`),
  'big-endian UTF-16': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16 with no mark': utf16,
  CRLF: crlf,
  'CR alone': (text) => text.replaceAll('\n', '\r'),
  'gzip in two members': (text) => Buffer.concat([gzipSync(`\ufeff${crlf(text)}`), gzipSync('')]),
}
const LINES = prose(1, 6000)

for (const [way, save] of Object.entries(WAYS)) {
  test(`a file with ${way} reads as the clean one`, async (t) => {
    const text = `${LINES.join('\n')}\n`
    t.is(difference((await readAs(t, 'a.TXT', save(text))).join('|'), text), undefined)
    t.is(difference(await readAs(t, 'a', save(`\n${LINES.join('\n\n')}`), { documents: 'lines' }), LINES), undefined)
    t.is(
      difference(await readAs(t, 'A.JSONL.GZ', save(`\n${jsonLines(LINES).replaceAll('\n', ' \n \n')}`)), LINES),
      undefined,
    )
  })
}

test('line ends and characters are whole wherever the blocks end', async (t) => {
  const random = seeded(1)
  for (const parts of [
    ['\r\n', '\r\n', '\r', '🦊', 'a'],
    ['🦊', 'é', '\r'],
  ]) {
    const text = `\n${Array.from({ length: 900_000 }, () => random.pick(parts)).join('')}`
    for (const content of [text, utf16(`\ufeff${text}`)]) {
      t.is(difference((await readAs(t, 'a', content))[0], text.replaceAll('\r\n', '\n')), undefined)
    }
    t.is(difference((await readAs(t, 'a', `\ufeff${text}`, { verbatim: true }))[0], `\ufeff${text}`), undefined)
  }
})

test('Parquet in every codec, and zstd, give their rows', async (t) => {
  for (const codec of ['snappy', 'zstd', 'gzip', 'brotli', 'lz4', 'none'])
    t.deepEqual(await read(corpusFixture(`${codec}.parquet`)), ROWS)
  t.deepEqual(await read(corpusFixture('rows.jsonl.zst')), ROWS)
  t.deepEqual(await readAs(t, 'unnamed', gzipSync(readFileSync(corpusFixture('snappy.parquet')))), ROWS)
  const path = corpusFixture('snappy.parquet')
  t.deepEqual(
    await read(path, { field: 'meta.title' }),
    ROWS.map((_, at) => `Title ${at}`),
  )
  t.deepEqual(
    await read(path, { field: 'gaps', onInvalid: 'skip' }),
    ROWS.flatMap((_, at) => (at % 10 === 3 ? [] : `Gap ${at}`)),
  )
  await t.throwsAsync(read(path, { field: 'gaps' }), failure('ERR_INVALID_CORPUS', /row 4 is null/))
  await t.throwsAsync(
    read(path, { field: 'id' }),
    failure('ERR_INVALID_CORPUS', /"id": set `field` to "text" or "meta.title"/),
  )
})

test('a field is found however the JSON is written', async (t) => {
  const lines = [
    String.raw`{"a":[1,{"text":"no"}],"text":"\u00e9\n\ud83e\udd8a \"q\"","z":null}`,
    String.raw`{ "t\u0065xt" : "lone \ud83e" }`,
    '{"score":NaN,"low":-Infinity,"text":"NaN \\" Infinity"}',
    '\ufeff{"text":""}',
  ]
  t.deepEqual(await readAs(t, 'a.ndjson', lines.join('\n')), ['é\n🦊 "q"', 'lone \ufffd', 'NaN " Infinity', ''])
  t.deepEqual(await readAs(t, 'a.json', '{"a":{"b":"one"}}\n{"a.b":"two"}', { field: 'a.b' }), ['one', 'two'])
  t.deepEqual(await readAs(t, 'a.json', '{"text":"one"}'), ['one'])
  t.deepEqual(await readAs(t, 'a.jsonl', '{"text":"one"}', { inputFormat: 'text' }), ['{"text":"one"}'])
})

const GOOD = jsonLines(LINES)
const LATIN1 = Buffer.from('one\ncafé\nthree\n', 'latin1')
const PARQUET = readFileSync(corpusFixture('snappy.parquet'))

for (const [name, content, message] of [
  ['a.txt', LATIN1, /a\.txt: line 2 is not valid UTF-8: set `encoding`/],
  ['b.txt', utf16('\ufeffone\n\ud800 two'), /line 2 is not valid UTF-16LE/],
  ['c.jsonl', `${GOOD}\n{"text": "cut`, /c\.jsonl: line 6002 is cut off/],
  ['d.jsonl', `${GOOD}{'text': 1}`, /line 6001 is not valid JSON, from column 2/],
  ['e.jsonl', '{"text":"a"} {"text":"b"}', /line 1 is not valid JSON/],
  ['f.jsonl', '{"id":1,"content":"a"}', /no field "text", only "content", "id": set `field`/],
  ['g.jsonl', '{"text":null}', /has null in the field "text"/],
  ['h.jsonl', '{"text":[97]}', /has an array of numbers in the field/],
  ['i.jsonl', '{"text": "a"}\n[1]', /line 2 is a JSON array/],
  ['j.gz', gzipSync(GOOD).subarray(0, 9000), /gzip data is cut off/],
  ['k.zst', readFileSync(corpusFixture('rows.jsonl.zst')).subarray(0, -5), /zstd data is cut off/],
  ['l.parquet', PARQUET.subarray(0, -9), /cut off or damaged/],
  ['m.parquet', Buffer.from(PARQUET).fill(0xff, 300, 1500), /cut off or damaged/],
  ['n.xz', Buffer.from('\xfd7zXZ\0', 'latin1'), /it is xz/],
  ['o.txt', Buffer.from('fffe000061000000', 'hex'), /UTF-32/],
]) {
  test(`${name} is refused with ${message}`, (t) =>
    t.throwsAsync(readAs(t, name, content), failure('ERR_INVALID_CORPUS', message)))
}

test('bad input is decoded, replaced or skipped on request', async (t) => {
  t.deepEqual(await readAs(t, 'a', LATIN1, { encoding: 'latin1' }), ['one\ncafé\nthree\n'])
  t.deepEqual(await readAs(t, 'a', Buffer.from('8ccf', 'hex'), { encoding: 'shift_jis' }), ['狐'])
  t.deepEqual(await readAs(t, 'a', LATIN1, { onInvalid: 'replace' }), ['one\ncaf\ufffd\nthree\n'])
  t.deepEqual(await readAs(t, 'a', LATIN1, { onInvalid: 'skip', documents: 'lines' }), ['one', 'three'])
  const path = join(
    tempFolder(t, { 'a.jsonl': Buffer.from('{"text":"one"}\n{\n{"text":"é"}\n{}\n{"text":"two"}', 'latin1') }),
    'a.jsonl',
  )
  const { files } = await Tokenizer.fromPretrained('gpt2').countFiles(path, { onInvalid: 'skip' })
  t.deepEqual(files, [{ path, count: 2, documents: 2, characters: 6, bytes: 6, skipped: 3 }])
  await t.throwsAsync(read(path, { encoding: 'ebcdic' }), failure('ERR_INVALID_ARGUMENT', /ebcdic/))
})

test('folders are read in name order, once, and without hidden files', async (t) => {
  const folder = tempFolder(t, { b: 'b', '.hidden': 'no', _SUCCESS: '', 'd.jsonl': jsonLines(['d1', 'd2']) })
  for (const name of ['c', 'empty']) mkdirSync(join(folder, name))
  writeFileSync(join(folder, 'c', 'a'), 'c')
  symlinkSync(folder, join(folder, 'c', 'loop'))
  t.deepEqual(await read(folder), ['b', 'c', 'd1', 'd2'])
  t.deepEqual(await read(folder, { docCap: 1, maxChars: 3 }), ['b', 'c', 'd'])
  await t.throwsAsync(read(join(folder, 'empty')), failure('ERR_FILE', /no files/))
  await t.throwsAsync(read(join(folder, 'missing')), failure('ERR_FILE', /missing: there is no such file/))
})

test("countFiles and compare give the references' figures", async (t) => {
  const text = LINES.join('\n')
  const folder = tempFolder(t, { 'a.txt': text, 'b.txt': '', 'c.jsonl': jsonLines(ROWS) })
  const idsOf = (texts) => texts.flatMap((one) => [...tiktoken('gpt2').encode_ordinary(one)])
  const [gpt2, words] = [
    Tokenizer.fromPretrained('gpt2'),
    await trained({ model: 'wordlevel', split: 'whitespace', vocabSize: 2 }, ['fox']),
  ]
  t.deepEqual(
    (await gpt2.countFiles(folder)).files.map(({ count }) => count),
    [idsOf([text]).length, 0, idsOf(ROWS).length],
  )
  const [ids, [first, second]] = [idsOf(ROWS), await compare([gpt2, words], join(folder, 'c.jsonl'))]
  t.deepEqual(first, {
    vocabSize: 50257,
    tokens: ids.length,
    bytesPerToken: Buffer.byteLength(ROWS.join('')) / ids.length,
    tokensPerWord: ids.length / 1000,
    unknownTokens: 0,
    vocabularyUsed: new Set(ids).size / 50257,
  })
  t.like(second, { tokensPerWord: 1, unknownTokens: 900, vocabularyUsed: 1 })
})
