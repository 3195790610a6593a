// A saved folder loads as what was saved, whatever was in it and wherever the save was killed.

import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

import ava from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { cli, ENTRY, runNode } from '../support/child.ts'
import { failure, warningsOf } from '../support/compare.ts'
import { dataPath, tempFolder, testWith } from '../support/data.ts'
import { PLAIN_MODELS, TEXT } from '../support/plain-models.ts'
import { fixture, SMALL_MODELS } from '../support/small-models.ts'
import { seeded } from '../support/text.ts'

// Warnings go to the whole process.
const test = ava.serial

const TEMPLATE = '{{ messages[0].content }}!'
const small = (name, config) => Tokenizer.fromFile(fixture(name), { config })

/** All that other files in a folder could change. */
function behaviour(tokenizer) {
  let chat
  try {
    chat = tokenizer.applyChatTemplate([{ role: 'user', content: 'a' }], { tools: [] })
  } catch (error) {
    chat = error.code
  }
  const ids = [...tokenizer.encode(`${TEXT} <old> Hello`, { parseSpecialTokens: true })]
  return { ...tokenizer, ids, text: tokenizer.decode(ids), special: [...tokenizer.specialTokens], chat }
}

/** Each file's content, by its path inside the folder. */
function contents(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile())
  return Object.fromEntries(files.sort().map((name) => [name, readFileSync(join(folder, name), 'latin1')]))
}

function folderWith(t, files) {
  const folder = tempFolder(t)
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return folder
}

/** What other programs leave in a model's folder. */
const STRANGERS = {
  'tokenizer.lexmill': readFileSync(fixture('bpe.lexmill')),
  'tokenizer.json': `${readFileSync(fixture('unigram.json'))} `,
  'tokenizer.json.gz': 'damaged',
  'tokenizer.model': readFileSync(fixture('sentencepiece-unigram.model')),
  'tokenizer.model.v3': readFileSync(fixture('sentencepiece-unigram.model')),
  'vocab.json': '{"a":0,"b":1,"ab":2}',
  'merges.txt': '#version: 0.2\na b\n',
  'vocab.txt': '[UNK]\na\n',
  'tokenizer_config.json': '{"tokenizer_class":"BertTokenizer","model_max_length":7}',
  'special_tokens_map.json': '{"pad_token":"<old>"}',
  'added_tokens.json': '{"<old>":5000}',
  'chat_template.jinja': 'old {{ messages }}',
  'chat_template.json': '{"chat_template":"older {{ messages }}"}',
  'additional_chat_templates/tool_use.jinja': 'old {{ tools }}',
  'processor_config.json': '{"chat_template":"oldest {{ messages }}","patch_size":14}',
  'config.json': '{"model_type":"t5"}',
  'model.safetensors': 'weights',
  'README.md': 'A model.',
}

test('among any other files, in any format, it loads as it does alone, and no byte of theirs is lost', async (t) => {
  const random = seeded(1)
  const plain = Object.values(PLAIN_MODELS).map(({ files, options }) =>
    Tokenizer.fromFile(tempFolder(t, files), options),
  )
  const tokenizers = [
    ...plain,
    ...SMALL_MODELS.map((name) => small(name)),
    small('bpe.json', { chat_template: TEMPLATE }),
  ]
  const formats = [
    undefined,
    'lexmill',
    'sentencepiece',
    'gpt2',
    'wordpiece',
    'tiktoken',
    'youtokentome',
    'unigram-tsv',
  ]
  const tried = new Set()
  for (const [tokenizer, format] of tokenizers.flatMap((one) => formats.map((format) => [one, format]))) {
    const options = format === 'tiktoken' ? { pattern: tokenizer.pattern } : {}
    const alone = tempFolder(t)
    try {
      tokenizer.save(alone, { format })
    } catch (error) {
      t.is(error.code, 'ERR_CANNOT_SAVE')
      continue
    }
    tried.add(format)
    for (let round = 0; round < 6; round++) {
      const folder = folderWith(t, Object.fromEntries(Object.entries(STRANGERS).filter(() => random.below(3) === 0)))
      const before = contents(folder)
      const warnings = await warningsOf(() => tokenizer.save(folder, { format }))
      const after = contents(folder)
      const where = `${format}, among ${Object.keys(before)}`
      t.deepEqual(behaviour(Tokenizer.fromFile(folder, options)), behaviour(Tokenizer.fromFile(alone, options)), where)
      const moved = Object.keys(before).filter((name) => after[name] !== before[name] && name !== 'tokenizer.lexmill')
      t.deepEqual(
        moved.filter((name) => after[`${name}.old`] !== before[name] || !warnings[0].includes(name)),
        [],
        where,
      )
      t.deepEqual(
        moved.filter((name) => /^(model|README|processor_config)\./.test(name)),
        [],
        where,
      )
    }
  }
  t.deepEqual([...tried].sort(), formats.toSorted())
})

test('only what would change the result is set aside, and the warning says what was done', async (t) => {
  const names = ['tokenizer.model', 'vocab.txt', 'special_tokens_map.json', 'config.json', 'chat_template.jinja']
  const folder = folderWith(t, {
    ...Object.fromEntries(names.map((name) => [name, STRANGERS[name]])),
    'chat_template.jinja.old': 'kept',
  })
  const warnings = await warningsOf(() => small('bpe.json').save(folder))
  t.deepEqual(Object.keys(contents(folder)), [
    'chat_template.jinja.old',
    'chat_template.jinja.old2',
    'config.json',
    'special_tokens_map.json',
    'tokenizer.json',
    'tokenizer.model',
    'tokenizer_config.json',
    'vocab.txt',
  ])
  t.is(warnings.length, 1)
  t.regex(warnings[0], /^LEXMILL_SET_ASIDE: .* renamed chat_template\.jinja to chat_template\.jinja\.old2$/)
})

test("a model's config.json stays for its weights, and is ignored", async (t) => {
  const folder = folderWith(t, { 'config.json': STRANGERS['config.json'] })
  for (const name of ['sentencepiece-bpe.model', 'sentencepiece-unigram.model']) {
    const [warning] = await warningsOf(() => small(name).save(folder, { format: 'sentencepiece' }))
    t.regex(warning, /save has noted in tokenizer_config\.json that lexmill is to ignore config\.json$/)
    t.deepEqual(Object.keys(contents(folder)), ['config.json', 'tokenizer.model', 'tokenizer_config.json'])
    t.deepEqual(Tokenizer.fromFile(folder).encode(TEXT), small(name).encode(TEXT))
  }
})

test('its own files are replaced with no word, and the same tokenizer may lie there in several formats', async (t) => {
  const folder = tempFolder(t)
  const gpt2 = Tokenizer.fromPretrained('gpt2')
  const last = small('bpe.json', { chat_template: TEMPLATE })
  const warnings = await warningsOf(() => {
    for (const tokenizer of [
      gpt2,
      gpt2.withTokens(['tide']),
      small('wordpiece.json'),
      small('unigram.json'),
      last,
      last,
    ])
      tokenizer.save(folder)
    last.save(folder, { format: 'lexmill' })
    last.save(folder)
  })
  t.deepEqual(
    [warnings, Object.keys(contents(folder))],
    [[], ['tokenizer.json', 'tokenizer.lexmill', 'tokenizer_config.json']],
  )
})

test('so they are behind a file that is set aside', async (t) => {
  const folder = tempFolder(t)
  small('wordpiece.json').save(folder)
  small('unigram.json').save(folder, { format: 'lexmill' })
  const [warning] = await warningsOf(() => small('bpe.json').save(folder))
  t.regex(warning, /has renamed tokenizer\.lexmill to tokenizer\.lexmill\.old$/)
})

testWith('models/sentencepiece/t5-small.model', test)("converted over T5's, gpt2 gives gpt2's ids", async (t) => {
  const out = `${tempFolder(t)}/`
  await cli(['convert', '--model', dataPath('models/sentencepiece/t5-small.model'), '--out', out])
  const { stderr } = await cli(['convert', '--model', 'gpt2', '--out', out])
  t.regex(stderr, /renamed tokenizer\.lexmill to tokenizer\.lexmill\.old/)
  t.deepEqual([...Tokenizer.fromFile(out).encode('Hello world')], [15496, 995])
})

/** Saves in a process that does `fault` in place of its write, rename or deletion of this number. */
function saveWithFault(step, fault, target, options) {
  const program = `const fs = require('node:fs')
    let steps = 0
    for (const name of ['writeFileSync', 'renameSync', 'rmSync']) {
      const real = fs[name]
      fs[name] = (...args) => { if (steps++ === ${step}) { ${fault} } return real(...args) }
    }
    const config = { chat_template: '${TEMPLATE}' }
    const { Tokenizer } = require(${JSON.stringify(ENTRY)})
    const tokenizer = ${options ? "Tokenizer.fromPretrained('gpt2')" : `Tokenizer.fromFile(${JSON.stringify(fixture('bpe.json'))}, { config })`}
    tokenizer.save(${JSON.stringify(target)}, ${JSON.stringify(options)})`
  return runNode(['-e', program])
}

const KILL = "process.kill(process.pid, 'SIGKILL')"
const OLD_NAMES = ['tokenizer.json', 'tokenizer.model', 'chat_template.jinja', 'special_tokens_map.json']
const OLD_FOLDERS = {
  "another program's folder": (t) =>
    folderWith(t, {
      ...Object.fromEntries(OLD_NAMES.map((name) => [name, STRANGERS[name]])),
      'tokenizer_config.json': '{"model_max_length":7}',
    }),
  'its own folder': (t) => {
    const folder = tempFolder(t)
    small('wordpiece.json').save(folder)
    return folder
  },
  'an empty folder': tempFolder,
}

function outcome(path) {
  try {
    return JSON.stringify(behaviour(Tokenizer.fromFile(path)))
  } catch (error) {
    return error.code
  }
}

for (const [name, make] of Object.entries(OLD_FOLDERS)) {
  test(`killed at any step over ${name}, it leaves the old model, the new one or an error`, async (t) => {
    const original = make(t)
    const tokenizer = small('bpe.json', { chat_template: TEMPLATE })
    const wanted = JSON.stringify(behaviour(tokenizer))
    const seen = new Set()
    for (let step = 0, status = null; status === null; step++) {
      const folder = tempFolder(t)
      cpSync(original, folder, { recursive: true })
      ;({ status } = await saveWithFault(step, KILL, folder))
      seen.add(outcome(folder))
      if (outcome(folder) === 'ERR_FILE')
        t.throws(() => Tokenizer.fromFile(folder), failure('ERR_FILE', /cut short.*Save to it again/))
      // The next save mends it, and clears up.
      await warningsOf(() => tokenizer.save(folder))
      t.deepEqual([outcome(folder), readdirSync(folder).filter((file) => file.startsWith('.'))], [wanted, []])
      const kept = Object.values(contents(folder))
      if (name.startsWith('another'))
        t.true(Object.values(contents(original)).every((content) => kept.includes(content)))
    }
    t.deepEqual([...seen], [outcome(original), 'ERR_FILE', wanted])
  })
}

test('a rename that fails puts every file back', async (t) => {
  const folder = OLD_FOLDERS["another program's folder"](t)
  const before = contents(folder)
  // The two files and the mark are written first, and five renames follow.
  for (let step = 0; step < 8; step++) {
    const { stderr } = await saveWithFault(step, "throw new Error('it is full')", folder)
    t.regex(stderr, /cannot write .*: it is full/)
    t.deepEqual(contents(folder), before)
  }
})

test('nor does a killed save pair a new vocabulary with old merges', async (t) => {
  const gpt2 = Tokenizer.fromPretrained('gpt2').edit({ size: 300, renumber: true })
  const seen = new Set()
  for (let step = 0, status = null; status === null; step++) {
    const folder = tempFolder(t, { 'a-vocab.json': 'old', 'a-merges.txt': 'old' })
    const [vocabulary, merges] = ['a-vocab.json', 'a-merges.txt'].map((name) => join(folder, name))
    ;({ status } = await saveWithFault(step, KILL, vocabulary, { format: 'gpt2' }))
    const age = (path) => (!existsSync(path) ? 'none' : readFileSync(path, 'utf8') === 'old' ? 'old' : 'new')
    if (existsSync(vocabulary)) seen.add(`${age(vocabulary)} ${age(merges)}`)
    gpt2.save(vocabulary, { format: 'gpt2' })
    t.deepEqual(readdirSync(folder), ['a-merges.txt', 'a-vocab.json'])
  }
  t.deepEqual([...seen], ['old old', 'new new'])
})
