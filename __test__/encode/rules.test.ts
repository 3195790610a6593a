// Rules and term lists, in front of models and trainers.

import { join } from 'node:path'

import test from 'ava'

import { RULES, Tokenizer } from '../../dist/index.js'
import { runNode } from '../support/child.ts'
import { asAsync, collect, difference, failure, streamedIds } from '../support/compare.ts'
import { prose, trained } from '../support/corpus.ts'
import { tempFolder } from '../support/data.ts'
import { smallMonster } from '../support/monster.ts'
import { mergePiece, ranksOf, tiktoken } from '../support/reference.ts'
import { fixture } from '../support/small-models.ts'
import { cutAnywhere, seeded } from '../support/text.ts'

const gpt2 = Tokenizer.fromPretrained('gpt2')
const idsOf = (text) => [...tiktoken('gpt2').encode_ordinary(text)]
const found = (tokenizer, text) => tokenizer.findMatches(text).map((match) => `${match.name}:${match.text}`)
const MIXED = [
  'number',
  { name: 'kept', pattern: String.raw`\(see \w+` },
  { name: 'fox', terms: ['狐狸', 'лиса', "it's"], token: '[FOX]' },
  { name: 'short', abbreviations: { aaaa: 'four letters a' }, ignoreCase: true },
]

test('a match becomes its token, is kept whole, or expands, with offsets into the original', (t) => {
  const tokenizer = gpt2.withRules([
    { name: 'code', pattern: /[a-z]+-\d+/ },
    { name: 'drug', terms: ['aspirin'], token: '[DRUG]', ignoreCase: true },
    { name: 'short', abbreviations: new Map([['b.i.d.', 'twice daily']]) },
    { name: 'sign', pattern: '&', expansion: 'and' },
  ])
  const text = '🦊 ASPIRIN b.i.d. & ab-12.'
  const { ids, offsets, tokens } = tokenizer.encodeDetailed(text)
  const kept = mergePiece(ranksOf('gpt2'), Buffer.from(' ab-12'))
  t.deepEqual([...ids], [...idsOf('🦊 '), 50257, ...idsOf(' twice daily and'), ...kept, ...idsOf('.')])
  t.deepEqual(tokenizer.encode(text), ids)
  t.deepEqual(tokenizer.split(text).slice(-2), ['Ġab-12', '.'])
  const covered = (token) => text.slice(...offsets[tokens.indexOf(token)])
  t.deepEqual(['[DRUG]', 'Ġtwice', 'Ġdaily', 'Ġand', 'Ġab', '.'].map(covered), [
    'ASPIRIN',
    ' b.i.d.',
    'b.i.d.',
    ' &',
    ' ab',
    '.',
  ])
  t.deepEqual(tokenizer.findMatches(text)[0], { name: 'drug', text: 'ASPIRIN', start: 3, end: 10 })
  t.deepEqual(tokenizer.countMatches('aspirin & Aspirin'), { code: 0, drug: 2, short: 0, sign: 1 })
})

test('of overlapping matches the highest priority wins, then the first, the longest, and the earlier rule', (t) => {
  const winners = (text, ...rules) =>
    found(gpt2.withRules(rules.map(([name, pattern, priority]) => ({ name, pattern, priority }))), text)
  t.deepEqual(winners('abcd', ['x', 'abc'], ['y', 'cd', 1]), ['y:cd'])
  t.deepEqual(winners('abcd', ['x', 'bcd'], ['y', 'ab']), ['y:ab'])
  t.deepEqual(winners('abcd', ['x', 'ab'], ['y', 'abc'], ['z', 'abc']), ['y:abc'])
  // One that has lost hides nothing.
  t.deepEqual(winners('abcdef', ['x', 'ab'], ['y', 'bcde', 1], ['z', 'ef', 2]), ['x:ab', 'z:ef'])
  t.deepEqual(winners('a\r\nb a', ['x', String.raw`^\w$|\sb`], ['y', 'q*']), ['x:a'])
})

test('term lists find what a search for each term finds', (t) => {
  const random = seeded(1)
  const parts = [
    'a',
    'ab',
    'AB',
    'É',
    'é',
    'ΟΔΟΣ',
    'οδος',
    '7',
    'abcdefghXabcdefgh',
    'abcdefghYabcdefgh',
    '狐',
    '狸',
    ' ',
    ' ',
    ' ',
    '-',
    '+',
    '’',
    '\n',
  ]
  const some = (most) => Array.from({ length: 1 + random.below(most) }, () => random.pick(parts)).join('')
  const fold = (text) => text.toLowerCase().replaceAll('ς', 'σ')
  const joined = (text, at) => /^(?:(?![狐狸])[\p{L}\p{N}]){2}$/u.test(text.slice(Math.max(0, at - 1), at + 1))
  for (let round = 0; round < 60; round++) {
    const rules = [0, 1, 2].map((at) => ({
      name: `${at}`,
      terms: Array.from({ length: 15 }, () => some(4)).filter(
        (term) => /[\p{L}\p{N}]/u.test(term) && !term.includes('\n'),
      ),
      ignoreCase: random.below(2) === 0,
      priority: random.below(2),
    }))
    const [text, all, chosen] = [some(600), [], []]
    for (const { name, terms, ignoreCase, priority } of rules) {
      for (const term of terms) {
        for (let start = 0, end = term.length; end <= text.length; start++, end++) {
          const here = text.slice(start, end)
          const same = ignoreCase ? fold(here) === fold(term) : here === term
          if (same && !joined(text, start) && !joined(text, end))
            all.push({ priority, match: { name, text: here, start, end } })
        }
      }
    }
    all.sort((a, b) => b.priority - a.priority || a.match.start - b.match.start || b.match.end - a.match.end)
    for (const { match } of all)
      if (chosen.every(({ start, end }) => end <= match.start || start >= match.end)) chosen.push(match)
    t.deepEqual(
      gpt2.withRules(rules).findMatches(text),
      chosen.sort((a, b) => a.start - b.start),
    )
  }
})

test('the ready rules', (t) => {
  const tokenizer = gpt2.withRules(Object.keys(RULES))
  const text =
    "Don't mail a.b+c@d-e.org, @ann: see (https://x.org/a_(b)?q=1#top), www.y.com. #Tag2 #1 1,234.5 v2 3rd 4."
  t.deepEqual(found(tokenizer, text), [
    "contraction:Don't",
    'email:a.b+c@d-e.org',
    'mention:@ann',
    'url:https://x.org/a_(b)?q=1#top',
    'url:www.y.com',
    'hashtag:#Tag2',
    'number:1',
    'number:1,234.5',
    'number:4',
  ])
  t.is(
    tokenizer.decode(tokenizer.encode(text)),
    "Don't mail [EMAIL], [MENTION]: see ([URL]), [URL]. [HASHTAG] #[NUM] [NUM] v2 3rd [NUM].",
  )
  t.deepEqual(gpt2.withRules([{ ...RULES.url, token: undefined }]).split('at www.y.com'), ['at', 'Ġwww.y.com'])
})

test('the ready rules take runs of a megabyte', (t) => {
  const tokenizer = gpt2.withRules(Object.keys(RULES))
  for (const run of ['a', '1', '1.', '#', '@', 'a@', 'www.', "a'", 'http://(']) {
    const long = `${run.repeat(200_000)}_`
    t.true(tokenizer.findMatches(long).every(({ text: one, start }) => long.startsWith(one, start)))
  }
})

for (const [name, make] of Object.entries({
  'byte-level BPE': () => gpt2,
  'BPE with a marker': () => trained({ byteLevel: false, vocabSize: 600 }, prose(1, 500)),
  Unigram: () => trained({ model: 'unigram', vocabSize: 600, characterCoverage: 1 }, prose(1, 500)),
  WordPiece: () => trained({ preset: 'bert-wordpiece', vocabSize: 600 }, prose(1, 500)),
  TokenMonster: () => smallMonster({ capcode: 2 }),
})) {
  test(`${name} with rules: the text stays, and streams, threads and a saved file give the same ids`, async (t) => {
    const [base, text, path] = [await make(), prose(5, 4000).join('\n'), join(tempFolder(t), 'a')]
    if (name !== 'WordPiece') {
      const [keeping, line] = [
        base.withRules([{ name: 'kept', pattern: String.raw`\w+,|\(see|^G` }]),
        prose(5, 40).join(' '),
      ]
      t.is(keeping.decode(keeping.encode(line)), base.decode(base.encode(line)))
    }
    const tokenizer = base.withRules(MIXED)
    // Finding offsets never cuts a text.
    const { ids } = tokenizer.encodeDetailed(text)
    t.is(difference(tokenizer.encode(text), ids), undefined)
    t.is(difference(await tokenizer.encodeAsync(text), ids), undefined)
    const parts = await collect(tokenizer.encodeStream(asAsync(cutAnywhere(seeded(2), text, 5000))))
    t.deepEqual([difference(await streamedIds(parts), ids), parts.length > 10], [undefined, true])
    tokenizer.save(path)
    t.is(difference(Tokenizer.fromFile(path).encode(text), ids), undefined)
    t.throws(() => tokenizer.save(path, { format: 'huggingface' }), failure('ERR_CANNOT_SAVE'))
  })
}

test('a trainer learns from what the rules leave, and keeps them', async (t) => {
  const rules = ['url', { name: 'city', terms: ['New York'] }, { name: 'short', abbreviations: { NY: 'state' } }]
  const texts = ['New York, NY: www.a.org', 'in New York www.b.org']
  const words = await trained({ model: 'wordlevel', vocabSize: 20, rules }, texts)
  t.deepEqual(
    words.listTokens().map(({ token }) => token),
    ['[UNK]', '[URL]', 'New York', ',', ':', 'in', 'state'],
  )
  t.deepEqual(words.tokenize('NY in New York http://c'), ['state', 'in', 'New York', '[URL]'])
  for (const options of [
    { vocabSize: 300, rules },
    { vocabSize: 300, base: gpt2.withRules(rules) },
    { vocabSize: 50259, base: gpt2, extend: true, rules },
  ]) {
    const tokenizer = await trained(options, texts)
    t.is(tokenizer.decode(tokenizer.encode('NY www.c.org')), 'state [URL]')
    t.false(tokenizer.listTokens().some(({ id, token }) => (id > 50256 || !options.extend) && token.includes('ww')))
  }
})

test('version 2 of our own format, with rules, gives the ids of the same rules made anew', (t) => {
  const [saved, made] = [
    Tokenizer.fromFile(fixture('rules.lexmill', 2)),
    Tokenizer.fromFile(fixture('bpe.json')).withRules(MIXED),
  ]
  const text = prose(5, 200).join('\n')
  t.deepEqual([saved.encode(text), saved.countMatches(text)], [made.encode(text), made.countMatches(text)])
})

test('a runaway pattern is an error, and so is a bad rule', (t) => {
  // The back reference keeps it on the regex engine.
  const runaway = gpt2.withRules([{ name: 'x', pattern: String.raw`(x)\1(?:(?=x)x+x+)+(?!x)y` }])
  t.throws(() => runaway.encode(`${'x'.repeat(60)} y`), failure('ERR_PATTERN_LIMIT', /backtracks too much/))
  t.throws(() => gpt2.withRules([{ name: 'x', pattern: '(' }]), failure('ERR_INVALID_PATTERN'))
  for (const [rule, message] of [
    ['phone', /one of url/],
    [{ name: 'x' }, /needs a `pattern`/],
    [{ pattern: 'x' }, /name/],
    [{ name: 'x', terms: 'abc' }, /a list/],
    [{ name: 'x', terms: ['&'] }, /use a pattern/],
    [{ name: 'x', regex: 'x' }, /no field "regex"/],
    [{ name: 'x', pattern: 'x', token: 'a', expansion: 'b' }, /cannot both/],
  ]) {
    t.throws(() => gpt2.withRules([rule]), failure('ERR_INVALID_ARGUMENT', message))
  }
})

test('the medical example runs', async (t) => {
  const { stdout } = await runNode(['-r', 'tsx/cjs', 'examples/medical/medical.ts'])
  t.is(
    stdout.split('\n')[0],
    'Patient, [NUM], history of [CONDITION] (E11.9). Glucose [MEASUREMENT], BP [MEASUREMENT]. Start [DRUG] [DOSAGE] by mouth twice a day',
  )
})
