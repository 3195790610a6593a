// The built-in vocabularies give the ids recorded from their references, and those of other projects' vectors.

import { crc32 } from 'node:zlib'

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { rowMismatches } from '../support/compare.ts'
import {
  dataJson,
  dataNames,
  dataTest,
  dataText,
  expectedRows,
  hasData,
  llamaCppCases,
  testWith,
} from '../support/data.ts'
import { OPENAI } from '../support/reference.ts'

const RECORDS = {
  ...Object.fromEntries(OPENAI.map((name) => [name, `tiktoken/${name}`])),
  gpt2: 'tiktoken/r50k_base',
  llama3: 'huggingface/llama3.1',
  deepseek_v3: 'huggingface/deepseek-v3',
}

for (const [name, record] of Object.entries(RECORDS)) {
  dataTest(`${name} gives the answers of ${record}`, (t) => {
    t.deepEqual(rowMismatches(Tokenizer.fromPretrained(name), expectedRows(record)), [])
  })
}

for (const corpus of dataNames('corpus').flatMap((name) => /(.*)\.txt\.gz/.exec(name)?.[1] ?? [])) {
  dataTest(`the whole ${corpus} corpus has tiktoken's count and checksum`, async (t) => {
    const text = dataText(`corpus/${corpus}.txt.gz`)
    for (const [name, sums] of Object.entries(dataJson('expected/corpus.json.gz'))) {
      const ids = await Tokenizer.fromPretrained(name).encodeAsync(text)
      t.deepEqual({ count: ids.length, crc32: crc32(ids) }, sums[corpus], name)
    }
  })
}

for (const name of ['r50k_base', 'p50k_base', 'p50k_edit', 'cl100k_base', 'o200k_base']) {
  testWith('vectors/jtokkit')(`${name} passes JTokkit's vectors`, (t) => {
    const csv = dataText(`vectors/jtokkit/${name}_encodings.csv`).replace(/^.*\n/, '')
    const fields = csv.matchAll(/(?:"((?:[^"]|"")*)"|([^,\n]*)), *"?(\[.*?\])"?,.*\n?/gy)
    const rows = [...fields].map(([, quoted, bare, ids]) => ({
      text: bare ?? quoted.replaceAll('""', '"'),
      ids: JSON.parse(ids),
    }))
    t.is(rows.length, csv.match(/\]"?$/gm).length)
    t.deepEqual(rowMismatches(Tokenizer.fromPretrained(name), rows), [])
  })
}

const plans = hasData('vectors/sharptoken') ? dataText('vectors/sharptoken/TestPlans.txt') : ''

for (const name of OPENAI.filter((name) => name !== 'gpt2')) {
  ;(plans.includes(name) ? test : test.skip)(`${name} passes SharpToken's vectors`, (t) => {
    const blocks = plans.matchAll(new RegExp(`EncodingName: ${name}\nSample: (.*?)\nEncoded: (\\[.*?\\])`, 'gs'))
    const rows = [...blocks].map(([, text, ids]) => ({ text, ids: JSON.parse(ids) }))
    t.is(rows.length, plans.split(`EncodingName: ${name}`).length - 1)
    t.deepEqual(rowMismatches(Tokenizer.fromPretrained(name), rows), [])
  })
}

for (const [name, vectors] of Object.entries({ gpt2: 'gpt-2', llama3: 'llama-bpe' })) {
  dataTest(`${name} passes llama.cpp's vectors`, (t) => {
    t.deepEqual(rowMismatches(Tokenizer.fromPretrained(name), llamaCppCases(vectors), { addSpecialTokens: false }), [])
  })
}
