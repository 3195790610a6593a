// Token shards: what they hold, and going on after a kill.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'

import test from 'ava'

import { joinPacks, pack, Tokenizer } from '../../dist/index.js'
import { cli, CLI } from '../support/child.ts'
import { difference, failure } from '../support/compare.ts'
import { corpusFixture, jsonLines, prose, ROWS, trained } from '../support/corpus.ts'
import { tempFolder } from '../support/data.ts'
import { ask, pythonTest } from '../support/python.ts'
import { tiktoken } from '../support/reference.ts'
import { fixture } from '../support/small-models.ts'
import { seeded } from '../support/text.ts'

const gpt2 = Tokenizer.fromPretrained('gpt2')
const [RECORDS, BOOK] = [[...prose(1, 2000), '', 'a <|endoftext|> b'], prose(2, 6000).join('\n')]
const DOCUMENTS = [...RECORDS, BOOK, ...ROWS]
const idsOf = (text, name = 'gpt2') => [...tiktoken(name).encode_ordinary(text)]
const contents = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'base64')]))
const unlike = (a, b) => Object.keys({ ...a, ...b }).filter((name) => a[name] !== b[name])
const uint16 = (path) => [...new Uint16Array(Uint8Array.from(readFileSync(path)).buffer)]
const flat = (out, { shards }) => shards.flatMap(({ file }) => uint16(join(out, file)))

function corpus(t) {
  const folder = tempFolder(t, { 'a.jsonl': jsonLines(RECORDS), 'b.txt': BOOK })
  return { folder, paths: [join(folder, 'a.jsonl'), join(folder, 'b.txt'), corpusFixture('snappy.parquet')] }
}

for (const [name, format, dtype, separator] of [
  ['o200k_base', 'npy', 'uint32', 199999],
  ['gpt2', 'npy', 'uint16', 50256],
  ['cl100k_base', 'bin', 'uint32', 100257],
]) {
  pythonTest(`numpy reads ${format} shards of ${name} as tiktoken's ids`, async (t) => {
    const { folder, paths } = corpus(t)
    const out = join(folder, 'out')
    const { status } = await cli([
      'pack',
      '--model',
      name,
      '--field',
      'text',
      '--format',
      format,
      '--shard-tokens',
      '20000',
      '--out',
      out,
      ...paths,
    ])
    const [manifest, expected] = [
      JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8')),
      DOCUMENTS.flatMap((text) => [...idsOf(text, name), separator]),
    ]
    const names = readdirSync(out)
      .filter((file) => file.endsWith(format))
      .sort()
    const [read] = ask([{ library: 'numpy', paths: names.map((file) => join(out, file)), dtype }])
    t.deepEqual([status, difference(read.ids, expected), [...new Set(read.dtypes)]], [0, undefined, [dtype]])
    t.deepEqual(
      manifest.shards.map(({ file, crc32, tokens }) => [file, crc32, tokens]),
      names.map((file, at) => [file, read.crc32[at], Math.min(20000, expected.length - 20000 * at)]),
    )
    t.like(manifest, { tokenizer: { name }, dtype, separator, documents: DOCUMENTS.length, tokens: expected.length })
    t.is(readdirSync(out).length, names.length + 1)
  })
}

/** The documents of a .bin and its .idx, read by the steps of megatron-core's IndexedDataset. */
function megatronDocuments(prefix) {
  const [index, data] = [readFileSync(`${prefix}.idx`), readFileSync(`${prefix}.bin`)]
  const long = (at) => Number(index.readBigInt64LE(at))
  if (index.toString('latin1', 0, 9) !== 'MMIDIDX\0\0' || long(9) !== 1) throw new Error('bad header')
  const [Type, sequences, documents] = [{ 4: Int32Array, 8: Uint16Array }[index[17]], long(18), long(26)]
  if (index.length !== 34 + 12 * sequences + 8 * documents) throw new Error('bad length')
  const all = Uint8Array.from(data).buffer
  const sequence = (at) => [...new Type(all, long(34 + 4 * sequences + 8 * at), index.readInt32LE(34 + 4 * at))]
  const start = (document) => long(34 + 12 * sequences + 8 * document)
  return Array.from({ length: documents - 1 }, (_, at) =>
    Array.from({ length: start(at + 1) - start(at) }, (_, part) => sequence(start(at) + part)).flat(),
  )
}

test("Megatron's files hold whole documents", async (t) => {
  const { folder, paths } = corpus(t)
  for (const [dtype, stored] of [
    [undefined, 'uint16'],
    ['uint32', 'int32'],
  ]) {
    const out = join(folder, stored)
    const manifest = await pack(gpt2, paths, { out, format: 'megatron', dtype, shardTokens: 15_000 })
    const documents = manifest.shards.flatMap(({ file }) => megatronDocuments(join(out, file.slice(0, -4))))
    t.deepEqual([manifest.dtype, manifest.shards.length > 3], [stored, true])
    t.is(
      difference(
        documents.map(String),
        DOCUMENTS.map((text) => String([...idsOf(text), 50256])),
      ),
      undefined,
    )
  }
})

test('the separator, special tokens and caps are as asked', async (t) => {
  const folder = tempFolder(t, { a: 'one<|endoftext|>\ntwo\n' })
  const packed = async (options) =>
    flat(folder, await pack(gpt2, join(folder, 'a'), { out: folder, overwrite: true, documents: 'lines', ...options }))
  t.deepEqual(await packed({ separator: false }), [...idsOf('one<|endoftext|>'), ...idsOf('two')])
  t.deepEqual(await packed({ separator: '\n', parseSpecialTokens: true }), [505, 50256, 198, 11545, 198])
  t.deepEqual(await packed({ separatorFirst: true, docCap: 3 }), [50256, 505, 50256, 11545])
  await t.throwsAsync(packed({ separator: 60000 }), failure('ERR_INVALID_ARGUMENT', /separator/))
  const [llama, out] = [Tokenizer.fromPretrained('llama3'), join(folder, 'llama')]
  await t.throwsAsync(
    pack(llama, folder, { out, dtype: 'uint16' }),
    failure('ERR_INVALID_ARGUMENT', /uint16 cannot hold/),
  )
  await t.throwsAsync(
    pack(await trained({ vocabSize: 256 }, ['a']), folder, { out }),
    failure('ERR_INVALID_ARGUMENT', /no end-of-text/),
  )
  t.is((await pack(llama, join(folder, 'a'), { out, addSpecialTokens: true, docCap: 3 })).tokens, 3)
})

for (const format of ['npy', 'megatron']) {
  test.serial(`a ${format} pack that is killed at random points ends with the same bytes`, async (t) => {
    const [{ folder, paths }, random] = [corpus(t), seeded(3)]
    const args = (out) => [
      'pack',
      '-m',
      'gpt2',
      '-f',
      format,
      '--shard-tokens',
      '30001',
      '-o',
      join(folder, out),
      ...Array(12).fill(paths).flat(),
    ]
    await cli(args('whole'))
    const [whole, out] = [contents(join(folder, 'whole')), join(folder, 'killed')]
    const shards = () => (existsSync(out) ? readdirSync(out).filter((name) => name.startsWith('shard')) : [])
    const recorded = () => {
      try {
        return JSON.parse(readFileSync(join(out, 'manifest.partial.json'), 'utf8')).shards.length
      } catch {
        return 0
      }
    }
    let resumed = 0
    while (!existsSync(join(out, 'manifest.json'))) {
      const [child, before] = [spawn(process.execPath, [CLI, ...args('killed')]), recorded()]
      const closed = once(child, 'close')
      while (child.exitCode === null && recorded() <= before) await setTimeout(1)
      await setTimeout(random.below(30))
      child.kill('SIGKILL')
      await closed
      t.deepEqual(
        shards().filter((name) => readFileSync(join(out, name), 'base64') !== whole[name]),
        [],
      )
      if (recorded() > 0) resumed++
    }
    t.is((await cli(args('killed'))).status, 0)
    t.true(resumed > 0)
    t.deepEqual(unlike(contents(out), whole), [])
  })
}

test('parts that are joined are the bytes of one pack', async (t) => {
  const { folder, paths } = corpus(t)
  for (const options of [
    { format: 'bin', separatorFirst: true },
    { format: 'npy', dtype: 'uint32' },
    { format: 'megatron', separator: false },
  ]) {
    const at = (name) => join(folder, options.format + name)
    await pack(gpt2, paths, { ...options, out: at('whole'), shardTokens: 30_000 })
    await Promise.all(paths.map((path, part) => pack(gpt2, path, { ...options, out: at(part), shardTokens: 7000 })))
    await joinPacks([0, 1, 2].map(at), { out: at('joined'), shardTokens: 30_000 })
    t.deepEqual(unlike(contents(at('joined')), contents(at('whole'))), [])
  }
  const out = join(folder, 'out')
  await t.throwsAsync(
    joinPacks([join(folder, 'bin0'), join(folder, 'npy1')], { out }),
    failure('ERR_INVALID_ARGUMENT', /other options/),
  )
  writeFileSync(join(folder, 'bin2', 'shard-000000.bin'), 'xx')
  await t.throwsAsync(
    joinPacks(join(folder, 'bin2'), { out }),
    failure('ERR_INVALID_CORPUS', /does not match its manifest/),
  )
})

test('a folder with other shards is refused, and a damaged shard is made again', async (t) => {
  const { folder, paths } = corpus(t)
  const out = join(folder, 'out')
  await pack(gpt2, folder, { out, shardTokens: 50_000 })
  const before = contents(out)
  writeFileSync(join(out, 'shard-000001.bin'), 'damaged')
  await pack(gpt2, folder, { out, shardTokens: 50_000 })
  t.deepEqual(unlike(contents(out), before), [])

  await t.throwsAsync(pack(gpt2, folder, { out }), failure('ERR_FILE', /other options.*`overwrite`/))
  await t.throwsAsync(pack(gpt2.withTokens(['<x>']), folder, { out }), failure('ERR_FILE', /another tokenizer/))
  writeFileSync(paths[1], 'changed')
  await t.throwsAsync(
    pack(gpt2, folder, { out, shardTokens: 50_000 }),
    failure('ERR_FILE', /earlier state of .*b\.txt/),
  )
  await pack(gpt2, paths[1], { out, overwrite: true })
  t.deepEqual(readdirSync(out), ['manifest.json', 'shard-000000.bin'])
})

test.serial('two runs cannot share a folder, and an abort frees it', async (t) => {
  const [{ folder, paths }, controller] = [corpus(t), new AbortController()]
  const out = join(folder, 'out')
  const first = pack(gpt2, Array(20_000).fill(paths[1]), { out, signal: controller.signal })
  while (!existsSync(join(out, 'manifest.partial.json'))) await setTimeout(1)
  if (process.platform !== 'win32') await t.throwsAsync(pack(gpt2, paths, { out }), failure('ERR_FILE', /another run/))
  controller.abort()
  await t.throwsAsync(first, failure('ERR_ABORTED'))
  t.is((await pack(gpt2, paths[2], { out, overwrite: true })).documents, 100)
})

test('a folder in version 1 of the format is read, and a manifest cannot name other files', async (t) => {
  const folder = tempFolder(t)
  const [part, out] = [join(folder, 'part'), join(folder, 'out')]
  cpSync(fixture('packed'), part, { recursive: true })
  t.deepEqual(
    flat(out, await joinPacks(part, { out })),
    ROWS.slice(0, 5).flatMap((text) => [...idsOf(text), 50256]),
  )
  const path = join(part, 'manifest.json')
  writeFileSync(path, readFileSync(path, 'utf8').replace('shard-000000.bin', '../out/shard-000000.bin'))
  await t.throwsAsync(
    joinPacks(part, { out, overwrite: true }),
    failure('ERR_INVALID_CORPUS', /not the name of a shard/),
  )
})
