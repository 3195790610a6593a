// Superwords beside plain BPE: how many tokens held-out text takes, and how fast it is encoded.

import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Tokenizer as Reference } from 'tokenizers'
import type { Tokenizer } from '../../dist/index.js'
import { type Corpus, documents, findCorpus } from '../corpora'
import { MB } from '../inputs'
import { table } from '../table'
import { BUILD, cached, cachePath, DATA, log } from '../workspace'
import { freshO200k, PLAIN, speedsInTurns } from './in-turns'

const SIZES = [32_768, 131_072]
const MONSTERS = ['englishcode-32000-consistent-v1', 'englishcode-32000-unfiltered-nocapcode-v1']

/** The end of the corpus is held out, and not lines from all over it, whose phrases would be those of their neighbours. */
function divided(corpus: Corpus): { path: string; heldOut: string } {
  const bytes = corpus.read()
  const end = bytes.indexOf('\n', bytes.length - Math.min(4 * MB, bytes.length >> 3)) + 1
  const path = cached('jobs', `${corpus.name}-${corpus.key}-start.txt`, (to) =>
    writeFileSync(to, bytes.subarray(0, end)),
  )
  return { path, heldOut: String(bytes.subarray(end)) }
}

async function isExact(path: string, tokenizer: Tokenizer, texts: string[]): Promise<boolean> {
  const expected = await Reference.fromFile(path).encodeBatch(texts)
  return texts.every((text, at) => tokenizer.encode(text).join() === expected[at]!.getIds().join())
}

export async function superwords(corpus: Corpus, runs: number): Promise<string> {
  log(`Superwords, ${corpus.name}`)
  const { Tokenizer, Trainer } = require(BUILD) as typeof import('../../dist/index.js')
  const { path, heldOut } = divided(corpus)
  const others = ['manuals', 'chat'].flatMap((name) => findCorpus(name) ?? [])
  const texts: [string, string[]][] = [
    [`held-out ${corpus.name}`, heldOut.match(/[^]{1,4096}/gu) ?? []],
    ...others.map((other): [string, string[]] => [other.name, documents(other)[0]]),
  ]
  const tokensOf = (tokenizer: Tokenizer): number[] =>
    texts.map(([, some]) => some.reduce((sum, text) => sum + tokenizer.count(text, PLAIN), 0))
  const row = (name: string, tokens: number[], plain: number[]): string[] => [
    name,
    ...texts.flatMap(([, some], at) => [
      (Buffer.byteLength(some.join('')) / tokens[at]!).toFixed(3),
      tokens === plain ? '' : `${(100 * (1 - tokens[at]! / plain[at]!)).toFixed(1)}%`,
    ]),
  ]
  const trained = async (vocabSize: number, superwords: boolean): Promise<Tokenizer> => {
    const trainer = new Trainer({ vocabSize, superwords })
    await trainer.addFiles(path)
    return trainer.train()
  }

  const lengths: string[][] = []
  const speeds: string[][] = []
  for (const size of SIZES) {
    const plain = tokensOf(await trained(size, false))
    const tokenizer = await trained(size, true)
    lengths.push(row(`BPE, ${size}`, plain, plain), row(`Superwords, ${size}`, tokensOf(tokenizer), plain))
    for (const name of size === SIZES[0] ? MONSTERS : []) {
      const file = join(DATA ?? '', 'models', 'tokenmonster', `${name}.vocab`)
      if (existsSync(file)) lengths.push(row(`TokenMonster ${name}`, tokensOf(Tokenizer.fromFile(file)), plain))
    }
    const saved = cachePath('jobs', 'superwords.json')
    tokenizer.save(saved)
    for (const [name, some] of texts) {
      const isSame = await isExact(saved, tokenizer, some.slice(0, 300))
      if (!isSame) process.exitCode = 1
      const figures = speedsInTurns([() => Tokenizer.fromFile(saved), freshO200k], some, runs)
      speeds.push([String(size), name, ...figures, isSame ? 'yes' : 'NO'])
    }
  }
  const lengthHead = ['Vocabulary', ...texts.flatMap(([name]) => [`Bytes per token, ${name}`, 'Fewer tokens'])]
  const speedHead = ['Size', 'Text', 'MB/s', 'Times o200k_base', 'Repeated', "tokenizers' ids"]
  return `## Superwords, ${corpus.name}\n\n${table(lengthHead, lengths)}\n\n${table(speedHead, speeds)}`
}
