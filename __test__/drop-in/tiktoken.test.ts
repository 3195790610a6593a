// lexmill/tiktoken against the npm packages tiktoken and js-tiktoken, and its Python methods.

import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

import test from 'ava'
import * as jsTiktoken from 'js-tiktoken'
import * as tiktoken from 'tiktoken'

import * as ours from '../../dist/compat/tiktoken.js'
import { failure } from '../support/compare.ts'
import { sameOutput } from '../support/compat.ts'
import { rankFile, SINGLE_BYTES } from '../support/reference.ts'
import { trickyTexts } from '../support/text.ts'

const MODELS = [...Object.keys(require('tiktoken/model_to_encoding.json')), 'no-such-model']
const [END, MINE] = ['<|endoftext|>', '<|my.token|>']
const TEXTS = ['', '\ufeffa', 'a\ud800b', `a${MINE} the${END}`, ...trickyTexts(1, 12, 120, [END, MINE])]
const RULES = [[], ['all'], [[END]], [[MINE, 'other'], []], [[], []], [[], [MINE]], ['all', [END]], [[], ['the']]]
const TOKENS = [...SINGLE_BYTES, 'th', 'the', ' the', 'ab']
const PATTERN = String.raw` ?\p{L}+|[^\p{L}]`
const RUNS = `! 0 ${TOKENS.map((token) => Buffer.from(token).toString('base64')).join(' ')}`

async function encodeAndDecode(encoding, noteMessage) {
  for (const text of TEXTS) {
    for (const rule of RULES) await noteMessage(JSON.stringify([text, rule]), () => encoding.encode(text, ...rule))
    const ids = encoding.encode(text, 'all')
    await noteMessage(`decode ${text}`, () => [encoding.decode(ids), encoding.decode(ids.slice(1, -1))])
  }
}

test('a program for tiktoken gives the same output', (t) =>
  sameOutput(
    t,
    async (library, note, noteMessage) => {
      for (const model of MODELS) await noteMessage(model, () => library.get_encoding_name_for_model(model))
      await noteMessage('unknown encoding', () => library.get_encoding('llama3'))
      await noteMessage('unknown model', () => library.encoding_for_model('none'))
      await note('bad ranks', () => new library.Tiktoken('YQ== x', {}, PATTERN))
      await note('bad pattern', () => new library.Tiktoken(RUNS, {}, '('))

      const gpt2 = library.get_encoding('gpt2')
      for (const text of ['', 'hello fanta', 'a\n\n ', 'x  ', 'a 狐', 'tab\t\u3000', `a${END}`, `${END}qz`]) {
        await note(`unstable ${text}`, () => {
          const [stable, completions] = gpt2.encode_with_unstable(text, 'all')
          return [stable, completions.map(String).sort()]
        })
      }
      await noteMessage('unstable and special', () => gpt2.encode_with_unstable(END))
      await note('byte values', () => createHash('sha1').update(JSON.stringify(gpt2.token_byte_values())).digest('hex'))

      const encodings = [
        gpt2,
        library.get_encoding('p50k_edit'),
        library.get_encoding('cl100k_base', { [MINE]: 100264 }),
        library.encoding_for_model('gpt-4o', { [MINE]: 200100 }),
        new library.Tiktoken(rankFile(TOKENS), { [END]: 300 }, PATTERN),
        new library.Tiktoken(RUNS, { [MINE]: 260 }, PATTERN),
      ]
      for (const encoding of encodings) {
        await note('name', () => encoding.name)
        await encodeAndDecode(encoding, noteMessage)
        await note('ordinary', () => TEXTS.map((text) => encoding.encode_ordinary(text)))
        await note('single bytes', () => [0, 200, 258].map((id) => encoding.decode_single_token_bytes(id)))
        await note('single token', () => encoding.encode_single_token(Buffer.from(' the')))
        await noteMessage('bad allowed', () => encoding.encode('a', 'some'))
        await noteMessage('bad disallowed', () => encoding.encode('a', [], 'some'))
        if (encoding !== gpt2) await note('free', () => encoding.free())
      }
      await note('special token', () => gpt2.encode_single_token(Buffer.from(END)))
      await note('no token', () => gpt2.encode_single_token(Buffer.from('Ġthe')))
      await note('no id', () => gpt2.decode_single_token_bytes(999999))
      await note('no ids', () => gpt2.decode(Uint32Array.of(999999)))
    },
    tiktoken,
    ours,
  ))

test('a program for js-tiktoken gives the same output', (t) =>
  sameOutput(
    t,
    async (library, note, noteMessage) => {
      // The two packages disagree on these models, and Python's tiktoken sides with the other one.
      const models = MODELS.filter((model) => model !== 'davinci-002' && model !== 'babbage-002')
      for (const model of models) await noteMessage(model, () => library.getEncodingNameForModel(model))
      await noteMessage('unknown encoding', () => library.getEncoding('llama3'))
      await noteMessage('unknown model', () => library.encodingForModel('none'))
      const small = new library.Tiktoken(
        { bpe_ranks: RUNS, special_tokens: { [END]: 300 }, pat_str: PATTERN },
        { [MINE]: 301 },
      )
      await encodeAndDecode(small, noteMessage)
      // JavaScript's \s, which js-tiktoken uses, differs from tiktoken's on these two, and it has no case folding.
      const texts = TEXTS.map((text) => text.replace(/[\x85\ufeffſ]/g, ''))
      for (const encoding of [
        library.getEncoding('r50k_base'),
        library.encodingForModel('gpt-4', { [MINE]: 100264 }),
      ]) {
        for (const text of texts)
          await note(text, () => [encoding.encode(text, 'all'), encoding.decode(encoding.encode(text, 'all'))])
        await note('unknown ids', () => encoding.decode([64, 999999, -1, 65]))
        await note('instance', () => encoding instanceof library.Tiktoken)
      }
    },
    jsTiktoken,
    ours,
  ))

test("Python's batch methods equal tiktoken's single ones", (t) => {
  const [encoding, reference] = [ours.get_encoding('gpt2'), tiktoken.get_encoding('gpt2')]
  const batch = TEXTS.map((text) => reference.encode(text, 'all'))
  const bytes = batch.map((ids) => reference.decode(ids))
  t.deepEqual(encoding.encode_batch(TEXTS, new Set([END])), batch)
  t.deepEqual(
    ours.getEncoding('gpt2').encode_batch(TEXTS, 'all'),
    batch.map((ids) => [...ids]),
  )
  t.deepEqual(
    encoding.encode_ordinary_batch(TEXTS),
    TEXTS.map((text) => reference.encode_ordinary(text)),
  )
  t.deepEqual(encoding.decode_bytes_batch(batch), bytes)
  t.deepEqual(encoding.decode_bytes(batch[5]), bytes[5])
  for (const errors of ['replace', 'strict'])
    t.deepEqual(
      encoding.decode_batch(batch, errors),
      TEXTS.map((text) => text.toWellFormed()),
    )
  t.throws(() => encoding.encode_batch(['a', END]), failure('ERR_INVALID_ARGUMENT', /not allowed/))
  t.deepEqual(encoding.decode_batch([[8582]]), ['\ufffd'])
  t.throws(() => encoding.decode_batch([[8582]], 'strict'), failure('ERR_INVALID_ARGUMENT', /UTF-8/))
  t.throws(() => encoding.decode_with_offsets([8582]), failure('ERR_INVALID_ARGUMENT', /UTF-8/))

  batch.forEach((ids, row) => {
    const tokens = [...ids].map((id) => reference.decode_single_token_bytes(id))
    t.deepEqual(encoding.decode_tokens_bytes(ids), tokens)
    // A streaming decoder holds back a character until it is whole, so what it has given ends where the token's begins.
    const decoder = new TextDecoder('utf-8', { ignoreBOM: true })
    let text = ''
    const offsets = tokens.map((token) => [text.length, (text += decoder.decode(token, { stream: true }))][0])
    t.deepEqual(encoding.decode_with_offsets(ids), [text, offsets], TEXTS[row])
  })
})

test("Python's properties have the values of tiktoken 0.14", (t) => {
  const names = ['gpt2', 'r50k_base', 'p50k_base', 'p50k_edit', 'cl100k_base', 'o200k_base', 'o200k_harmony']
  t.deepEqual(ours.list_encoding_names(), names)
  t.deepEqual(
    names.map((name) => ours.get_encoding(name).n_vocab),
    [50257, 50257, 50281, 50284, 100277, 200019, 201088],
  )
  const encoding = ours.get_encoding('o200k_base')
  t.deepEqual([encoding.max_token_value, encoding.eot_token], [200018, 199999])
  t.deepEqual(encoding.special_tokens_set, new Set([END, '<|endofprompt|>']))
  t.deepEqual(
    [0, 199998, 199999, 300000].map((id) => encoding.is_special_token(id)),
    [false, false, true, false],
  )
  t.is(encoding.encode_single_token('hello'), 24912)
  t.is(ours.encoding_name_for_model('gpt-oss-120b'), 'o200k_harmony')
})

test('both modules give every name to an ES import', (t) => {
  for (const name of ['tiktoken', 'tokenizers']) {
    const path = join(__dirname, `../../dist/compat/${name}.js`)
    const code = `console.log(Object.keys(await import(${JSON.stringify(pathToFileURL(path))})).join())`
    const names = execFileSync(process.execPath, ['--input-type=module', '-e', code], { encoding: 'utf8' })
      .trim()
      .split(',')
    t.deepEqual(
      Object.keys(require(path)).filter((key) => !names.includes(key)),
      [],
    )
  }
})
