// Folders of every class, with seeded configs, against AutoTokenizer itself.

import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

import { Tokenizer } from '../../dist/index.js'
import { agreementTexts, disagreements } from '../support/agreement.ts'
import { mismatches } from '../support/compare.ts'
import { prose } from '../support/corpus.ts'
import { tempFolder } from '../support/data.ts'
import { seeded, trickyTexts } from '../support/text.ts'
import { askBoth, askTransformers, compared, transformersTest } from '../support/transformers.ts'

const ROUNDS = 8 * Number(process.env.LEXMILL_TEST_ROUNDS ?? 1)
const LINES = [...prose(1, 1500), ...Array(40).fill('In 2020, 3, or 2020, É "ÀB" ñ   spaced    out A-Z É')]

const WHISPER = ['startoftranscript', 'en', 'zh', 'de', 'es', 'translate', 'transcribe', 'notimestamps']
const unigram = { vocab_size: 500, character_coverage: 0.999 }
const bpe = { vocab_size: 900, model_type: 'bpe' }
const keepsSpaces = { byte_fallback: true, normalization_rule_name: 'identity', remove_extra_whitespaces: false }

/** The vocabularies, which the references train. */
const SOURCES = {
  llama: { call: 'pieces', ...bpe, ...keepsSpaces, allow_whitespace_only_pieces: true, split_digits: true },
  gemma: {
    call: 'pieces',
    ...bpe,
    ...keepsSpaces,
    add_dummy_prefix: false,
    pad_id: 0,
    eos_id: 1,
    bos_id: 2,
    unk_id: 3,
    bos_piece: '<bos>',
    eos_piece: '<eos>',
    user_defined_symbols: ['<mask>', '\t', '\n', '\n\n', '<start_of_turn>'],
  },
  unigram: { call: 'pieces', ...unigram },
  identity: { call: 'pieces', ...unigram, normalization_rule_name: 'identity' },
  bpe: { call: 'pieces', ...bpe, character_coverage: 0.999 },
  t5: { call: 'pieces', ...unigram, pad_id: 0, eos_id: 1, unk_id: 2, bos_id: -1 },
  albert: {
    call: 'pieces',
    ...unigram,
    pad_id: 0,
    unk_id: 1,
    bos_id: -1,
    eos_id: -1,
    split_by_number: false,
    split_by_unicode_script: false,
    control_symbols: ['[CLS]', '[SEP]', '[MASK]'],
    user_defined_symbols: ['(', ')', '"'],
  },
  xlnet: { call: 'pieces', ...unigram, control_symbols: ['<cls>', '<sep>', '<pad>', '<mask>', '<eod>', '<eop>'] },
  gpt2: { call: 'pairs', special: ['<|endoftext|>'] },
  // Version 4 loads this class from a tokenizer.json alone.
  neox: { call: 'pairs', special: ['<|endoftext|>', '<|padding|>'], whole: true },
  roberta: { call: 'pairs', special: ['<s>', '<pad>', '</s>', '<unk>', '<mask>'] },
  deberta: { call: 'pairs', special: ['[PAD]', '[CLS]', '[SEP]', '[UNK]', '[MASK]'] },
  clip: { call: 'pairs', special: ['<|startoftext|>', '<|endoftext|>'], suffix: '</w>' },
  whisper: { call: 'pairs', special: ['endoftext', ...WHISPER].map((name) => `<|${name}|>`) },
  bert: { call: 'words', special: ['[PAD]', '[UNK]', '[CLS]', '[SEP]', '[MASK]'] },
  mpnet: { call: 'words', special: ['<s>', '<pad>', '</s>', '<unk>', '[UNK]', '<mask>'] },
}

const FLAG = [true, false]
const SWITCHES = { add_bos_token: FLAG, add_eos_token: FLAG }
const CASES = { do_lower_case: FLAG, strip_accents: [...FLAG, null], tokenize_chinese_chars: FLAG }
const PREFIX = { add_prefix_space: FLAG }
const ALBERT = { do_lower_case: FLAG, keep_accents: FLAG }
const FAIRSEQ = 'sentencepiece.bpe.model'

/** Each class's model type, its file, the sources that may be that file, and the values that its fields may have. */
const CLASSES = {
  Llama: ['llama', 'tokenizer.model', ['llama'], { ...SWITCHES, ...PREFIX, legacy: FLAG }],
  Gemma: ['gemma', 'tokenizer.model', ['gemma'], SWITCHES],
  Qwen2: ['qwen2', '', ['gpt2'], { unk_token: [null], add_bos_token: [false], add_prefix_space: [false] }],
  GPT2: ['opt', '', ['gpt2'], { ...PREFIX, add_bos_token: FLAG }],
  CodeGen: ['codegen', '', ['gpt2'], PREFIX],
  GPTNeoX: ['gpt_neox', '', ['neox'], { ...PREFIX, ...SWITCHES, pad_token: ['<|endoftext|>'] }],
  Bert: ['bert', 'vocab.txt', ['bert'], CASES],
  DistilBert: ['distilbert', 'vocab.txt', ['bert'], CASES],
  Electra: ['electra', 'vocab.txt', ['bert'], CASES],
  MPNet: ['mpnet', 'vocab.txt', ['mpnet'], CASES],
  Roberta: ['roberta', '', ['roberta'], PREFIX],
  Bart: ['bart', '', ['roberta'], PREFIX],
  Longformer: ['longformer', '', ['roberta'], PREFIX],
  XLMRoberta: ['xlm-roberta', FAIRSEQ, ['unigram', 'identity'], {}],
  Camembert: ['camembert', FAIRSEQ, ['unigram'], {}],
  Albert: ['albert', 'spiece.model', ['albert'], ALBERT],
  Deberta: ['deberta', '', ['deberta'], PREFIX],
  DebertaV2: ['deberta-v2', 'spm.model', ['albert', 'unigram'], { do_lower_case: FLAG, split_by_punct: FLAG }],
  XLNet: ['xlnet', 'spiece.model', ['xlnet'], ALBERT],
  T5: ['t5', 'spiece.model', ['t5'], { extra_ids: [0, 3, 100], legacy: FLAG }],
  Marian: ['marian', 'source.spm', ['unigram', 'bpe'], {}],
  MBart: ['mbart', FAIRSEQ, ['unigram'], { src_lang: ['ro_RO', 'zh_CN'] }],
  MBart50: [undefined, FAIRSEQ, ['unigram'], { src_lang: ['ar_AR', 'sl_SI'] }],
  Nllb: ['nllb-moe', FAIRSEQ, ['bpe'], { src_lang: ['fra_Latn', 'zul_Latn'], legacy_behaviour: FLAG }],
  M2M100: ['m2m_100', FAIRSEQ, ['bpe', 'unigram'], { src_lang: ['de', 'zh'], language_codes: ['m2m100', 'wmt21'] }],
  CLIP: ['clip', '', ['clip'], { pad_token: ['!'] }],
  Whisper: [
    'whisper',
    '',
    ['whisper'],
    { ...PREFIX, language: ['german', 'es', 'Castilian'], task: ['translate', 'transcribe'], predict_timestamps: FLAG },
  ],
  Wav2Vec2CTC: ['wav2vec2', 'vocab.json', [], { do_lower_case: FLAG, word_delimiter_token: ['|', '_'] }],
}

const ANY_CLASS = {
  model_max_length: [77, 1e30],
  max_len: [512],
  padding_side: ['left', 'right'],
  truncation_side: ['left', 'right'],
}

const json = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : {})
const some = (random, fields) =>
  Object.fromEntries(Object.entries(fields).flatMap(([key, all]) => (random.below(2) ? [[key, random.pick(all)]] : [])))

/** Most of the pieces in another order, with characters that are no pieces. */
function renumbered(random, model, first) {
  const pieces = Tokenizer.fromBytes(readFileSync(model)).listTokens()
  const kept = pieces.filter(({ kind }) => kind === 'normal' && random.below(12) > 0).map(({ token }) => token)
  return [...new Set([...first, ...random.shuffled([...kept, '中', '文', '€', '>>fr<<', '>>de<<'])])]
}

function writeModel(random, sources, folder, name) {
  const [, file, choices] = CLASSES[name]
  mkdirSync(folder)
  if (choices.length > 0) cpSync(join(sources, random.pick(choices)), join(folder, file), { recursive: true })
  if (name === 'Marian') cpSync(join(folder, file), join(folder, 'target.spm'))
  const listed = {
    Marian: () => renumbered(random, join(folder, file), ['</s>', '<unk>', '<pad>']),
    M2M100: () => renumbered(random, join(folder, file), ['<s>', '<pad>', '</s>', '<unk>']),
    Wav2Vec2CTC: () => ['<pad>', '<s>', '</s>', '<unk>', '|', '_', ...random.shuffled([..."ETAOINSRaeiou'É", 'ch'])],
  }[name]?.()
  if (listed)
    writeFileSync(join(folder, 'vocab.json'), JSON.stringify(Object.fromEntries(listed.map((t, id) => [t, id]))))
}

/** Tokens that only the config names, in each of the places where it can. */
function addTokens(random, folder, config, name) {
  const flags = () => ({ lstrip: !random.below(3), rstrip: !random.below(3), normalized: false, single_word: false })
  // These number new tokens over their own language codes, or take the list as those codes.
  if (['M2M100', 'Nllb', 'T5'].includes(name)) return
  const way = random.below(5)
  if (way === 0) Object.assign(config, { additional_special_tokens: ['<|cue|>', '<new>'], pad_token: '<|fill|>' })
  if (way === 1) {
    const map = { sep_token: { content: '<new>', ...flags() }, additional_special_tokens: ['<|cue|>'] }
    if (!['Albert', 'XLNet', 'Deberta', 'DebertaV2'].includes(name))
      writeFileSync(join(folder, 'special_tokens_map.json'), JSON.stringify(map))
  }
  if (way !== 2) return
  writeFileSync(
    join(folder, 'tokenizer_config.json'),
    JSON.stringify({ ...config, tokenizer_class: `${name}Tokenizer` }),
  )
  const size = Tokenizer.fromFile(folder).vocabSize
  const tokens = Tokenizer.fromFile(folder)
    .listTokens()
    .filter(({ kind }) => ['special', 'unknown'].includes(kind))
  config.added_tokens_decoder = {
    ...Object.fromEntries(tokens.map(({ id, token }) => [id, { content: token, special: true, normalized: false }])),
    [size]: { content: '<|cue|>', special: true, ...flags() },
    [size + 1]: { content: 'zyzzy', special: false, ...flags(), normalized: !random.below(2) },
  }
}

transformersTest('folders of every class give the ids, roles and settings of AutoTokenizer', async (t) => {
  t.timeout(30 * 60_000)
  const [root, random] = [tempFolder(t), seeded(15)]
  const training = Object.entries(SOURCES).map(([name, job]) => ({
    ...job,
    lines: LINES,
    [job.call === 'pairs' ? 'folder' : 'path']: join(root, name),
  }))
  t.deepEqual((await askTransformers(5, training)).filter(Boolean), [])

  const jobs = Object.entries(CLASSES).flatMap(([name, [modelType, , , fields]]) =>
    Array.from({ length: ROUNDS }, (_, round) => {
      const folder = join(root, `${name}-${round}`)
      writeModel(random, root, folder, name)
      const config = round === 0 ? {} : { ...some(random, fields), ...some(random, ANY_CLASS) }
      // Version 5 saves no language codes but those that the config lists.
      if (name === 'Nllb' && round % 8 === 7) config.additional_special_tokens = ['eng_Latn', ...fields.src_lang]
      if (round > 0) addTokens(random, folder, config, name)
      if (round % 4 === 1 && modelType) writeFileSync(join(folder, 'config.json'), `{"model_type": "${modelType}"}`)
      else config.tokenizer_class = `${name}Tokenizer`
      writeFileSync(join(folder, 'tokenizer_config.json'), JSON.stringify(config))
      return { name, folder, fields, savedBy: round % 8 < 4 ? undefined : round % 8 < 7 ? 4 : 5 }
    }),
  )
  // Half of them are saved again, which adds a tokenizer.json, and then have their configs edited.
  const saving = (version) =>
    jobs.filter((job) => job.savedBy === version).map(({ folder }) => ({ call: 'save', folder }))
  await Promise.all([askTransformers(4, saving(4)), askTransformers(5, saving(5))])
  for (const { folder, fields, name } of jobs.filter((job) => job.savedBy === 4 && random.below(2))) {
    const path = join(folder, 'tokenizer_config.json')
    const { extra_ids: _, language_codes: __, ...edits } = some(random, fields)
    writeFileSync(path, JSON.stringify({ ...json(path), ...edits }))
    if (!['Llama', 'T5', 'Marian', 'M2M100', 'Wav2Vec2CTC'].includes(name) && CLASSES[name][1]) {
      rmSync(join(folder, CLASSES[name][1]))
    }
  }

  for (const [at, job] of jobs.entries()) {
    job.tokenizer = Tokenizer.fromFile(job.folder)
    const special = [...job.tokenizer.specialTokens.keys()].filter((_, index) => index % 40 < 8)
    const extra = [...special, '<|cue|>', '<new>', ' zyzzy', '2020,', '``', "''", '>>fr<<', '>>xx<< ', 'ch', '▁']
    const tagged = ['>>fr<< The fox', '>>de<<a', '>>no<<a b', ' >>fr<< a', '>> a', 'a</s>>>fr<< b']
    job.texts = ['The fox, then a hen.', 'low tide', ...tagged, ...prose(at, 8), ...trickyTexts(at, 60, 24, extra)]
  }
  const [answers, totals] = [await askBoth(jobs), {}]
  for (const [at, { name, folder, tokenizer, texts }] of jobs.entries()) {
    const { faults, agreed, mixed } = compared(tokenizer, texts, answers[at])
    const config = JSON.stringify({ ...json(join(folder, 'tokenizer_config.json')), added_tokens_decoder: undefined })
    if (faults.length > 0) t.log(folder.slice(root.length), config.slice(0, 500), ...faults)
    const total = (totals[name] ??= { faults: 0, agreed: 0, mixed: 0, texts: 0 })
    Object.entries({ faults: faults.length, agreed, mixed, texts: texts.length }).forEach(([k, n]) => (total[k] += n))

    const copy = join(root, 'copy.lexmill')
    tokenizer.save(copy)
    const encodeBy = (one) => (text) => one.encode(text, { parseSpecialTokens: true })
    t.deepEqual(mismatches(texts, encodeBy(Tokenizer.fromFile(copy)), encodeBy(tokenizer)), [], folder)
    if (at % ROUNDS > 0) continue
    const long = agreementTexts(tokenizer, { count: 6, largeLength: 120_000, extra: ['>>fr<<', '>>', '<<', '</s>>>'] })
    t.deepEqual(await disagreements(tokenizer, { parseSpecialTokens: true }, long), [], folder)
  }
  // The comparison means little unless the two versions agree on much.
  const isWeak = ({ faults, agreed, mixed, texts }) => faults > 0 || agreed < texts / 4 || mixed > texts / 25
  t.deepEqual(
    Object.entries(totals).filter(([, total]) => isWeak(total)),
    [],
  )
})
