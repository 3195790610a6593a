// Outside data, found through LEXMILL_TEST_DATA, and temporary folders.

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'

import test from 'ava'

const root = process.env.LEXMILL_TEST_DATA

/** ava's `test`, reported as skipped when there is no outside data. */
export const dataTest = root ? test : test.skip

export const dataPath = (path) => join(root, path)

/** Unzipped if the name ends in .gz. */
export function dataBytes(path) {
  const bytes = readFileSync(dataPath(path))
  return path.endsWith('.gz') ? gunzipSync(bytes) : bytes
}

export const dataText = (path) => dataBytes(path).toString()
export const dataJson = (path) => JSON.parse(dataText(path))

/** A reference's answers, such as 'tiktoken/o200k_base', each with its `text`. */
export function expectedRows(name) {
  const rows = dataJson(`expected/${name}.json.gz`)
  return dataJson('expected/texts.json.gz').map((text, at) => ({ text, ...rows[at] }))
}

/** The `{ text, ids }` cases of one of llama.cpp's vocabularies. They have no BOS. */
export function llamaCppCases(name) {
  const texts = dataText(`vectors/llama.cpp/${name}.inp`).split('\n__ggml_vocab_test__\n').slice(0, -1)
  const lines = dataText(`vectors/llama.cpp/${name}.out`).split('\n')
  return texts.map((text, at) => ({ text, ids: (lines[at].match(/\d+/g) ?? []).map(Number) }))
}

/** A folder with these files in it, which goes when the test ends. */
export function tempFolder(t, files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'lexmill-'))
  t.teardown(() => rmSync(folder, { recursive: true, force: true }))
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content)
  return folder
}
