// tokenizer.json 2.0, tekken.json, the newer rank files, and the files of KeemenaSubwords, bpetokenizer and others.

import { readdirSync } from 'node:fs'
import { join } from 'node:path'

import test from 'ava'

import { detectFormat, Tokenizer } from '../../dist/index.js'
import { failure, mismatches, rowMismatches } from '../support/compare.ts'
import { prose } from '../support/corpus.ts'
import {
  dataBytes,
  dataJson,
  dataPath,
  dataTest,
  expectedRows,
  hasData,
  tempFolder,
  testWith,
} from '../support/data.ts'
import { ask, pythonDataTest } from '../support/python.ts'
import { trickyTexts } from '../support/text.ts'

const PLAIN = { addSpecialTokens: false }
const open = (path, options?) => Tokenizer.fromFile(dataPath(`models/${path}`), options)
const of = (...files) =>
  Tokenizer.fromBytes(files.map((file) => Buffer.from(typeof file === 'string' ? file : JSON.stringify(file))))
const ids = (tokenizer, text, options?) => [...tokenizer.encode(text, options)]
const numbered = (tokens) => Object.fromEntries(tokens.split(' ').map((token, id) => [token, id]))

/** The tokenizer after it has been saved in lexmill's format. */
function again(t, tokenizer) {
  const path = join(tempFolder(t), 'saved.lexmill')
  tokenizer.save(path)
  return Tokenizer.fromFile(path)
}

testWith('models/huggingface-2.0')('the files that tokenizers 1.0 saved give the recorded ids and text', (t) => {
  const names = readdirSync(dataPath('models/huggingface-2.0'))
  t.is(names.length, 8)
  for (const name of names) {
    const [tokenizer, rows] = [
      open(`huggingface-2.0/${name}`),
      expectedRows(`huggingface/${name.replace('.json.gz', '')}`),
    ]
    t.deepEqual([...rowMismatches(tokenizer, rows), ...rowMismatches(again(t, tokenizer), rows)], [], name)
  }
})

test('version 2.0 has a prefix space, roles and an unbounded word', (t) => {
  const model = { type: 'BPE', byte_level: true, vocab: numbered('Ġ a Ġa <e>'), merges: [['Ġ', 'a']] }
  const file = { version: '2.0', model, piece_normalizer: { type: 'PrefixSpace' }, role_to_token: { eos_token: '<e>' } }
  const digits = { type: 'Digits', individual_digits: true }
  for (const tokenizer of [of(file), of({ ...file, pre_tokenizer: digits })]) {
    t.deepEqual([ids(tokenizer, 'aa a'), ids(tokenizer, ' a'), tokenizer.eosId], [[2, 1, 2], [2], 3])
  }
  const words = { type: 'WordPiece', vocab: numbered('? a ##a'), unk_token: '?', max_input_chars_per_word: null }
  t.is(of({ version: '2.0', model: words }).count('a'.repeat(300)), 300)
  t.throws(
    () => of({ ...file, piece_normalizer: { type: 'New' } }),
    failure('ERR_INVALID_MODEL', /piece_normalizer.*New/),
  )
  t.throws(() => of({ ...file, version: '3.0' }), failure('ERR_UNSUPPORTED_MODEL', /"3\.0"/))
})

dataTest('tekken.json gives the recorded ids, after a BOS', (t) => {
  const [tokenizer, rows] = [open('tekken'), expectedRows('tekken/tekken_240911')]
  t.deepEqual([...rowMismatches(tokenizer, rows), ...rowMismatches(again(t, tokenizer), rows)], [])
  t.deepEqual(ids(tokenizer, 'The tide turns at six.'), [1, 1784, 70227, 19685, 1513, 5946, 1046])
  t.deepEqual(ids(tokenizer, '[INST]</s><SPECIAL_999>', { ...PLAIN, parseSpecialTokens: true }), [3, 2, 999])
  t.deepEqual([detectFormat(dataPath('models/tekken')), tokenizer.vocabSize, tokenizer.padId], ['tekken', 131072, 11])
})

test('a tekken.json has the special tokens that it lists, and only as many ranks as its config says', (t) => {
  const tokens = [...Array.from({ length: 256 }, (_, byte) => Buffer.of(byte)), Buffer.from('ab'), Buffer.from('abc')]
  const file = {
    config: { pattern: '.+', default_vocab_size: 260, default_num_special_tokens: 3, version: 'v13' },
    vocab: tokens.map((token, rank) => ({ rank, token_bytes: token.toString('base64'), token_str: null })),
    special_tokens: [
      { rank: 0, token_str: '[THINK]' },
      { rank: 1, token_str: '<s>' },
    ],
  }
  t.deepEqual(ids(of(file), '[THINK]abc', { parseSpecialTokens: true }), [1, 0, 259, 102])
  t.throws(() => of({ ...file, special_tokens: undefined }), failure('ERR_INVALID_MODEL', /special_tokens/))
  t.throws(() => of({ ...file, vocab: file.vocab.slice(0, 200) }), failure('ERR_INVALID_MODEL', /200 ranks/))
  t.throws(() => of(JSON.stringify(file).slice(0, 5000)), failure('ERR_INVALID_MODEL', /cut off.*column/))
})

dataTest('the rank files of Llama 4 and Qwen come with their patterns and special tokens', (t) => {
  const [llama, qwen, newer] = ['llama4.model', 'qwen.tiktoken', 'qwen3.5.tiktoken'].map((name) =>
    open(`ranks/${name}.gz`),
  )
  t.deepEqual(ids(llama, 'The tide turns at six.'), [200000, 954, 76693, 20337, 552, 5544, 26])
  const names = ['<|eot|>', '<|python_start|>', '<|image_start|>', '<|patch|>', '<|reasoning_thinking_end|>']
  t.deepEqual(
    [...names.map((name) => llama.tokenToId(name)), llama.vocabSize],
    [200008, 200016, 200080, 200092, 201143, 202048],
  )
  const plain = expectedRows('huggingface/qwen3').filter(
    ({ text }) => !/<\/?(think|tool_)|<\|(fim|repo|file)/.test(text),
  )
  t.deepEqual(
    rowMismatches(
      qwen,
      plain.map(({ text, plainIds }) => ({ text, plainIds })),
    ),
    [],
  )
  t.deepEqual(
    [qwen.tokenToId('<|im_end|>'), qwen.tokenToId('<|extra_204|>'), newer.tokenToId('</think>')],
    [151645, 151850, 248069],
  )
  t.deepEqual(newer.split('हिन्दी').length, 1)
  t.is(open('ranks/llama4.model.gz', { pattern: 'o200k' }).vocabSize, 200000)
})

testWith('models/tiktoken/kimi_k2.tiktoken')("so does Kimi's", (t) => {
  const kimi = open('tiktoken/kimi_k2.tiktoken')
  t.deepEqual(
    [kimi.decode([163700, 163586]), kimi.bosId, kimi.vocabSize],
    ['<|reserved_token_163700|><|im_end|>', 163584, 163840],
  )
  const config = {
    tokenizer_class: 'TikTokenTokenizer',
    auto_map: { AutoTokenizer: ['tokenization_kimi.TikTokenTokenizer', null] },
    added_tokens_decoder: { 163586: { content: '<|end_of_msg|>', special: true }, 163606: { content: '<think>' } },
  }
  const files = {
    'tiktoken.model': dataBytes('models/tiktoken/kimi_k2.tiktoken'),
    'tokenizer_config.json': JSON.stringify(config),
  }
  const later = Tokenizer.fromFile(tempFolder(t, files))
  t.deepEqual(
    [later.decode([163586]), ids(later, '<think>'), later.tokenToId('<|im_end|>')],
    ['<|end_of_msg|>', [163606], undefined],
  )
})

pythonDataTest("tekken.json and bpetokenizer's files give their packages' ids on generated text", (t) => {
  const texts = [
    ...dataJson('expected/texts.json.gz').filter((text) => text.isWellFormed()),
    ...prose(1, 50),
    ...trickyTexts(1, 500, 60),
  ]
  const files = {
    'tekken.json': dataBytes('models/tekken/tekken_240911.json.gz'),
    'base.json': dataBytes('models/bpetokenizer/wi17k_base.json.gz'),
    ...(hasData('models/bpetokenizer/sample.model') && {
      'sample.model': dataBytes('models/bpetokenizer/sample.model'),
    }),
  }
  const folder = tempFolder(t, files)
  const jobs = Object.keys(files).map((name, at) => ({
    library: at ? 'bpetokenizer' : 'tekken',
    path: join(folder, name),
    texts,
  }))
  for (const [at, answers] of ask(jobs).entries()) {
    const expected = new Map(texts.map((text, index) => [text, answers[index]]))
    const tokenizer = Tokenizer.fromFile(jobs[at].path)
    for (const one of [tokenizer, again(t, tokenizer)]) {
      const wrong = texts.filter((text) => `${ids(one, text, PLAIN)}` !== `${expected.get(text)}`)
      t.deepEqual(wrong.sort((a, b) => a.length - b.length).slice(0, 3), [], jobs[at].path)
    }
    t.is(tokenizer.decode(ids(tokenizer, 'the café\n  def 狐', PLAIN)), 'the café\n  def 狐')
  }
})

test("bpetokenizer's files load", (t) => {
  const model = of('bpetokenizer v1.0.0\nregex.Regex("\\\\w+|\\\\W", flags=regex.V0)\n1\n<|end|> 900\n97 98\n256 99\n')
  const json = of({
    version: '1.2.1',
    pattern: '\\w+|\\W',
    special_tokens: { '<|end|>': 900 },
    merges: { '(97, 98)': 256, '(256, 99)': 257 },
    vocab: {},
  })
  for (const tokenizer of [model, json])
    t.deepEqual(ids(tokenizer, 'abc ab<|end|>', { parseSpecialTokens: true }), [257, 32, 256, 900])
  t.throws(() => of('1.2.1\n.\n0\n97 98\n300 1\n'), failure('ERR_INVALID_MODEL', /line 5/))
})

test("KeemenaSubwords' files load, and there a word with any unknown part is one unknown token", (t) => {
  const table = of('# whitespace_marker=▁\n<unk>\t-99\tunk\n<s>\t-50\tbos\n▁low\t-1\ner\t-2\n')
  const pieces =
    '# keemena\ntype=unigram\nwhitespace_marker=▁\npiece\t<unk>\t-99\tunk\npiece\t<s>\t-50\tbos\npiece\t▁low\t-1\npiece\ter\t-2\n'
  for (const tokenizer of [table, of(pieces), again(t, table)]) {
    t.deepEqual(
      [ids(tokenizer, 'lower  lowest\nlow'), tokenizer.bosId, tokenizer.decode([2, 3, 2])],
      [[2, 3, 0, 2], 1, 'lower low'],
    )
  }
  t.deepEqual(ids(of('type=bpe\npiece\t▁\t0\npiece\ta\t0\npiece\t▁a\t0\nmerge\t▁\ta\n'), 'aa z'), [3, 2, 1, 0])
  t.deepEqual(ids(of('<unk>\n</w>\nl\no\nlo\nlo</w>\n', '# my merges\nl o\nlo </w>\n'), 'lo ol'), [5, 3, 2, 1])
  t.deepEqual(ids(of(numbered('# ## a'), '# #\n'), '##a'), [1, 2])
})

testWith('models/keemena')("KeemenaSubwords' own samples load", (t) => {
  const tokens = (path) => open(`keemena/${path}`).tokenize('hello world')
  t.deepEqual(['unigram.tsv', 'core_bpe_en', 'core_sentencepiece_unigram_en'].map(tokens), [
    ['hello', 'world'],
    ['hello</w>', 'world</w>'],
    ['▁hello', '▁world'],
  ])
})

test("a vocab.json with </w> is Hugging Face's character BPE, unless a token has punctuation in it", (t) => {
  const vocab = '<unk> a b , a</w> b</w> ,</w> ab</w>'
  t.deepEqual(ids(of(numbered(vocab), 'a b</w>\n'), 'ab,'), [7, 6])
  t.deepEqual(ids(of(numbered(`${vocab} b,</w>`), 'a b</w>\nb ,</w>\n'), 'ab,'), [1, 8])
})

test('a BPE model whose unknown token is not in it loses no text', (t) => {
  const tokenizer = of({ model: { type: 'BPE', vocab: numbered('a b ab'), merges: ['a b'], unk_token: '<unk>' } })
  const path = join(tempFolder(t), 'tokenizer.json')
  tokenizer.save(path)
  for (const one of [tokenizer, again(t, tokenizer), Tokenizer.fromFile(path)]) {
    t.deepEqual(ids(one, 'ab'), [2])
    t.throws(() => one.encode('abz'), failure('ERR_UNENCODABLE', /"z"/))
  }
})

test("fast-greedy-bpe's vocabularies decode with no spaces, and have its unknown token", (t) => {
  const greedy = { longestMatch: true }
  const tokenizer = of(numbered('a ab b <|UNK|>'))
  t.deepEqual([tokenizer.decode(ids(tokenizer, 'aab', greedy)), ids(tokenizer, 'abz', greedy)], ['aab', [1, 3]])
  t.deepEqual([of(numbered('a ab b')).decode([0, 1]), of(numbered('a low tide')).decode([0, 1])], ['aab', 'a low'])
  t.deepEqual(
    mismatches(
      ['a b'],
      (text) => tokenizer.encode(text, greedy),
      () => [0, 3, 2],
    ),
    [],
  )
})

test("the built-ins have Llama 3.1's and splintr's names, and keep their chat templates when they are saved", (t) => {
  const special = { ...PLAIN, parseSpecialTokens: true }
  const llama = Tokenizer.fromPretrained('llama3')
  t.is(llama.decode(llama.encode('<|python_tag|>x<|eom_id|>', special)), '<|python_tag|>x<|eom_id|>')
  const old = '<|reserved_special_token_4|>'
  t.deepEqual(
    [ids(llama, old, special), llama.specialTokens.get(old), llama.specialTokens.size],
    [[128008], 128008, 256],
  )
  const agents = (name) => Tokenizer.fromPretrained(name, { agentTokens: true })
  t.deepEqual(ids(agents('deepseek_v3'), '<think></think>', special), [128798, 128799])
  t.deepEqual(
    [ids(agents('llama3'), '<|step_id|>', special), agents('llama3').decode([128005])],
    [[128005], '<|step_id|>'],
  )
  t.is(
    Tokenizer.fromPretrained('ft:gpt-4.1-mini-2025-04-14:acme::x').vocabSize,
    Tokenizer.fromPretrained('o200k_base').vocabSize,
  )

  const messages = [{ role: 'user', content: 'hi' }]
  for (const name of ['llama3', 'deepseek_v3', 'o200k_harmony']) {
    const [tokenizer, folder] = [Tokenizer.fromPretrained(name), tempFolder(t)]
    tokenizer.save(folder)
    for (const saved of [again(t, tokenizer), Tokenizer.fromFile(folder)]) {
      t.deepEqual(saved.encodeChat(messages), tokenizer.encodeChat(messages), name)
    }
  }
})
