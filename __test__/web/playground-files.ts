// Opening and dropping a model's own files in the playground.

import { copyFileSync, mkdirSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'

import type { ExecutionContext } from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { tempFolder } from '../support/data.ts'
import { bpeFields, gguf } from '../support/gguf.ts'
import { fixture } from '../support/small-models.ts'
import { type Cases, JARGON, listed, TEXT } from './playground-user.ts'

const PICTURE = Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex')

const idsOf = (path: string): string => listed(Tokenizer.fromFile(path).encode(TEXT))

/** One of the small models, as the tokenizer.json of a new folder. */
function asTokenizerJson(t: ExecutionContext, name: string): string {
  return join(tempFolder(t, { 'tokenizer.json': readFileSync(fixture(name)) }), 'tokenizer.json')
}

export const FILES: Cases = {
  async 'a file, a folder or a GGUF file becomes the model, and says what was assumed'(t, user) {
    await user.fill('#text', TEXT)
    const fields = bpeFields(Tokenizer.fromFile(fixture('bpe.json')))
    const files = tempFolder(t, { 'large.gguf': gguf({ ...fields, pre: 'gpt-2' }), 'old.gguf': gguf(fields) })
    truncateSync(join(files, 'large.gguf'), 6e9)
    await user.drop('files', join(files, 'large.gguf'))
    t.is(await user.sees('.ids'), idsOf(join(files, 'large.gguf')))
    t.is(await user.now('.notes'), '')

    await user.drop('files', join(files, 'old.gguf'))
    t.regex(await user.sees('.notes'), /guessed: it names no pre-tokenizer.*was trained\.$/)

    const folder = tempFolder(t, {
      'vocab.txt': '[PAD]\n[UNK]\n[CLS]\n[SEP]\n[MASK]\nthe\ntide\n##s\nturn\n',
      'tokenizer_config.json': '{ "tokenizer_class": "BertTokenizer", "do_lower_case": false }',
    })
    await user.open('folder', folder)
    t.is(await user.sees('.ids'), idsOf(folder))
    t.is(await user.now('.model'), basename(folder))
  },

  async "a dropped folder of links, an empty one or the hub's cache gets a message, and no ids"(t, user) {
    const cache = join(tempFolder(t), 'models--harbour--tides')
    const snapshot = join(cache, 'snapshots', 'abc123')
    mkdirSync(snapshot, { recursive: true })
    mkdirSync(join(cache, 'blobs'))
    copyFileSync(fixture('bpe.json'), join(cache, 'blobs', 'f00d'))
    symlinkSync('../../blobs/f00d', join(snapshot, 'tokenizer.json'))
    await user.fill('#text', TEXT)
    // The message says to do this.
    await user.drop('files', join(snapshot, 'tokenizer.json'))
    t.is(await user.sees('.ids'), idsOf(fixture('bpe.json')))

    for (const folder of [snapshot, cache, tempFolder(t)]) {
      await user.drop('folder', folder)
      t.regex(await user.sees('.fault'), new RegExp(`^${basename(folder)} is empty, or.*links`))
      t.is((await user.now('output')) + (await user.now('.ids')), '')
    }
    await user.shoot('links')
    await user.press('Back to tokenizer.json')
    t.is(await user.sees('.ids'), idsOf(fixture('bpe.json')))
  },

  async "ALBERT's spiece.model alone gets a note that no config came with it"(t, user) {
    const folder = tempFolder(t, {
      'spiece.model': readFileSync(fixture('sentencepiece-unigram.model')),
      'tokenizer_config.json': '{ "tokenizer_class": "AlbertTokenizer" }',
    })
    t.not(idsOf(folder), idsOf(fixture('sentencepiece-unigram.model')))
    await user.fill('#text', TEXT)
    await user.drop('files', join(folder, 'spiece.model'))
    t.is(await user.sees('.ids'), idsOf(fixture('sentencepiece-unigram.model')))
    t.regex(await user.now('.notes'), /^No tokenizer_config.json came with it/)
    await user.drop('files', join(folder, 'spiece.model'), join(folder, 'tokenizer_config.json'))
    t.is(await user.sees('.ids'), idsOf(folder))
    t.is(await user.now('.notes'), '')

    const { vocab } = JSON.parse(readFileSync(fixture('bpe.json'), 'utf8')).model as { vocab: object }
    await user.drop('files', join(tempFolder(t, { 'vocab.json': JSON.stringify(vocab) }), 'vocab.json'))
    t.regex(await user.sees('.notes'), /^No merges.txt came with it/)
  },

  async 'of two models at once the one in use is named, and files of one name get names that differ'(t, user) {
    await user.fill('#text', TEXT)
    await user.drop('files', fixture('unigram.json'), asTokenizerJson(t, 'bpe.json'))
    t.is(await user.sees('.ids'), idsOf(fixture('bpe.json')))
    t.is(await user.now('.model'), 'tokenizer.json')
    t.regex(await user.now('.notes'), /^2 models came at once. This is tokenizer.json,/)
    await user.shoot('two')
    await user.press('Use unigram.json')
    t.is(await user.sees('.ids'), idsOf(fixture('unigram.json')))

    await user.drop('files', asTokenizerJson(t, 'wordpiece.json'))
    t.is(await user.sees('.ids'), idsOf(fixture('wordpiece.json')))
    t.is(await user.now('.model'), 'tokenizer.json (2)')
    await user.pick('tokenizer.json')
    t.is(await user.sees('.ids'), idsOf(fixture('bpe.json')))

    const parent = tempFolder(t)
    for (const name of ['unigram', 'wordpiece']) {
      mkdirSync(join(parent, name))
      copyFileSync(fixture(`${name}.json`), join(parent, name, 'tokenizer.json'))
    }
    await user.drop('folder', parent)
    t.is(await user.sees('.ids'), idsOf(fixture('unigram.json')))
    t.is(await user.now('.model'), `${basename(parent)}/unigram`)
  },

  async 'a fault stays when one types while a damaged file loads'(t, user) {
    const folder = tempFolder(t, { 'tokenizer.json': readFileSync(fixture('bpe.json')).subarray(0, 999) })
    const release = user.site.hold(/engine/)
    await user.drop('files', join(folder, 'tokenizer.json'))
    await user.page.type('#text', 'a')
    t.is(await user.now('output'), 'Loading tokenizer.json…')
    release()
    const fault = await user.sees('.fault')
    t.regex(fault, /^tokenizer.json is damaged: .*cut off.*Open other files/)
    await user.fill('#text', TEXT)
    t.is(await user.sees('.fault'), fault)
    await user.shoot('damaged')

    writeFileSync(join(folder, 'tokenizer.json'), readFileSync(fixture('bpe.json')))
    await user.drop('files', join(folder, 'tokenizer.json'))
    t.is(await user.sees('.ids'), idsOf(fixture('bpe.json')))
    t.is(await user.now('.fault'), '')
  },

  async "a picture, or any other file that is no model, gets words for the page's user"(t, user) {
    const ranks = Array.from({ length: 256 }, (_, byte) => `${Buffer.of(byte).toString('base64')} ${byte}\n`).join('')
    const cases: [name: string, content: string | Buffer, words: RegExp][] = [
      ['cat.png', PICTURE, /^No tokenizer was found in cat.png\. Open a model’s folder/],
      ['vocab.txt', 'milk\neggs\n', /^No tokenizer was found in vocab.txt: it is a list of words/],
      ['tokenizer.json', 'version https://git-lfs.github.com/spec/v1\n', /Git LFS pointer/],
      ['merges.txt', '#version: 0.2\nĠ t\nĠ a\nh e\n', /^merges.txt is half of a model/],
      ['own.tiktoken', ranks, /does not say how to split a text/],
      ['tokenizer_config.json', '{ "tokenizer_class": "BertTokenizer" }', /^No tokenizer was found/],
    ]
    for (const [name, content, words] of cases) {
      await user.drop('files', join(tempFolder(t, { [name]: content }), name))
      t.regex(await user.sees('.fault'), words)
      t.notRegex(await user.now('.fault p'), JARGON)
    }
  },
}
