// The `lexmill` command, run as a real program.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { text as textOf } from 'node:stream/consumers'

import test from 'ava'

import { version } from '../../package.json'
import { cli, CLI } from '../support/child.ts'
import { difference } from '../support/compare.ts'
import { tempFolder } from '../support/data.ts'
import { tiktoken } from '../support/reference.ts'
import { brokenBytes, seeded, trickyText } from '../support/text.ts'

const idsOf = (text, name = 'o200k_base') => tiktoken(name).encode_ordinary(text)
const line = (text, name) => `${idsOf(text, name).join(' ')}\n`

async function prints(t, args, expected, options) {
  const { status, stdout, stderr } = await cli(args, options)
  t.deepEqual([status, stderr, difference(stdout, expected)], [0, '', undefined], args.join(' '))
}

test('encode takes --text, standard input or files', async (t) => {
  const [text, cwd] = [trickyText(seeded(13), 100_000), tempFolder(t, { a: 'one two', b: '', c: '狐\n' })]
  await prints(t, ['encode', '--text', 'Hello, 🦊'], line('Hello, 🦊'))
  await prints(t, ['encode', '-m', 'gpt-4'], line(text, 'cl100k_base'), { input: text })
  await prints(t, ['encode', 'a', 'b', '-', 'c'], ['one two', '', 'in', '狐\n'].map((some) => line(some)).join(''), {
    cwd,
    input: 'in',
  })
})

test('special tokens are parsed, added and skipped on request', async (t) => {
  await prints(t, ['encode', '-t', '<|endoftext|>'], line('<|endoftext|>'))
  await prints(t, ['encode', '-t', '<|endoftext|>', '--parse-special'], '199999\n')
  await prints(t, ['encode', '-m', 'llama3', '-t', 'Hello'], '128000 9906\n')
  await prints(t, ['encode', '-m', 'llama3', '-t', 'Hello', '--no-add-special'], '9906\n')
  await prints(t, ['decode', '-m', 'gpt2', '-t', '[15496, 50256]'], 'Hello<|endoftext|>')
  await prints(t, ['decode', '-m', 'gpt2', '-t', '15496 50256', '--skip-special'], 'Hello')
})

test('encode and decode give any bytes back', async (t) => {
  const input = Buffer.concat([Buffer.from('\ufeff'), brokenBytes(seeded(14), 200_000)])
  const { bytes } = await cli(['decode'], { input: (await cli(['encode'], { input })).stdout })
  t.is(difference(bytes, input), undefined)
})

test('count prints a number, a table or JSON', async (t) => {
  const cwd = tempFolder(t, { a: ' word'.repeat(12), b: ' word' })
  await prints(t, ['count', 'a'], '12\n', { cwd })
  await prints(t, ['count', 'a', 'b'], '12 a\n 1 b\n13 total\n', { cwd })
  await prints(t, ['count', '.'], '12 a\n 1 b\n13 total\n', { cwd })
  await prints(t, ['count', '--json', 'b'], '{"total":1,"files":[{"path":"b","count":1}]}\n', { cwd })
})

test('a byte-order mark gives the encoding, unless --raw', async (t) => {
  const [text, utf16] = ['Hello, 🦊', Buffer.from('\ufeffHello, 🦊', 'utf16le')]
  await prints(t, ['encode'], line(text), { input: utf16 })
  await prints(t, ['encode'], line(text), { input: Buffer.from(utf16).swap16() })
  await prints(t, ['count'], `${idsOf(text).length}\n`, { input: `\ufeff${text}` })
  const { stdout } = await cli(['encode', '--raw'], { input: utf16 })
  t.deepEqual(Buffer.from(tiktoken('o200k_base').decode(Uint32Array.from(stdout.split(' ')))), utf16)
})

test('encode gives tokens or JSON, with BOS and EOS, reversed or sampled, and decode leaves ids out', async (t) => {
  await prints(t, ['encode', '--tokens', '-t', 'Hello, world'], 'Hello , Ġworld\n')
  await prints(t, ['encode', '--json', '-t', 'Hello, world'], `[${idsOf('Hello, world')}]\n`)
  await prints(t, ['encode', '--json', '-t', ''], '[]\n')
  await prints(t, ['encode', '-m', 'llama3', '--eos', '--reverse', '-t', 'Hello'], '128001 9906 128000\n')
  await prints(t, ['encode', '--tokens', '--dropout', '1', '-t', 'Hello'], 'H e l l o\n')
  await prints(t, ['encode', '--field', 'a'], line('one') + line('two'), { input: '{"a":"one"}\n{"a":"two"}' })
  await prints(t, ['decode', '--json', '--ignore-ids=-100,11', '-t', '13225 11 -100 2375'], '"Hello world"\n')
})

test('--stream answers each line before it has the next', async (t) => {
  for (const [command, exchanges] of [
    [
      'encode',
      [
        ['a\n', line('a')],
        ['\n', '\n'],
        ['two 🦊\r\n', line('two 🦊')],
      ],
    ],
    [
      'decode',
      [
        [line('a'), 'a\n'],
        ['\n', '\n'],
        [line('two 🦊'), 'two 🦊\n'],
      ],
    ],
  ]) {
    const child = spawn(process.execPath, [CLI, command, '--stream'])
    for (const [question, answer] of exchanges) {
      child.stdin.write(question)
      t.is(String(await once(child.stdout, 'data')), answer)
    }
    child.stdin.end()
    t.deepEqual(await once(child, 'close'), [0, null])
  }
})

test('a closed pipe is a quiet exit', async (t) => {
  const child = spawn(process.execPath, [CLI, 'vocab'])
  child.stdout.once('data', () => child.stdout.destroy())
  t.deepEqual(await Promise.all([textOf(child.stderr), once(child, 'close')]), ['', [0, null]])
})

test('help and version', async (t) => {
  for (const name of ['encode', 'decode', 'count', 'train', 'vocab', 'convert', 'inspect', 'compare', 'pack']) {
    t.regex((await cli([name, '--help'])).stdout, new RegExp(`--json[^]*Examples:\n  lexmill ${name} `))
  }
  t.regex((await cli(['--help'])).stdout, /encode[^]*decode[^]*count/)
  t.regex((await cli(['count', '--help'])).stdout, /--json/)
  await prints(t, ['--version'], `${version}\n`)
})

for (const [args, expected, naming] of [
  [[], 2, /command/],
  [['frobnicate'], 2, /frobnicate/],
  [['encode', '--nope'], 2, /--nope/],
  [['encode', '-t', 'a', 'file'], 2, /--text/],
  [['encode', '-m', 'nope', '-t', 'a'], 1, /nope/],
  [['count', 'missing.txt'], 1, /missing\.txt/],
  [['count', '.'], 1, /folder/],
  [['count', '--on-invalid', 'maybe', '-'], 1, /--on-invalid must be one of/],
  [['train', '-o', 'a'], 2, /--vocab-size/],
  [['train', '-o', 'a', '-n', 'many'], 2, /takes a number/],
  [['train', '-o', 'a', '-n', '100'], 1, /--vocab-size is 100/],
  [['train', '-o', 'a', '-n', '300'], 1, /empty/],
  [['pack', 'a'], 2, /--out/],
  [['decode', '-t', '1 two'], 1, /two/],
  [['decode', '-t', '999999'], 1, /999999/],
]) {
  test(`"lexmill ${args.join(' ')}" fails with one line and status ${expected}`, async (t) => {
    const { status, stdout, stderr } = await cli(args, { cwd: tempFolder(t) })
    t.deepEqual([status, stdout], [expected, ''])
    t.regex(stderr, /^lexmill: .*\n$/)
    t.regex(stderr, naming)
  })
}
