// The `lexmill` command, run as a real program.

import test from 'ava'

import { version } from '../package.json'
import { cli } from './support/child.ts'
import { difference } from './support/compare.ts'
import { tempFolder } from './support/data.ts'
import { tiktoken } from './support/reference.ts'
import { brokenBytes, seeded, trickyText } from './support/text.ts'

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

test('help and version', async (t) => {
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
