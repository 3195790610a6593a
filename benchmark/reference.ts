// The right answer for a case. The references are slow, so each answer is worked out once and cached.

import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { basename } from 'node:path'
import { crc32 } from 'node:zlib'
import { launch } from './launch'
import { type Library, TIKTOKEN, TOKENIZERS, versionOf } from './libraries'
import type { Digest, Input, ModelFiles } from './worker/protocol'
import type { Case } from './cases'
import { cached, cachePath, fingerprint, hash, log } from './workspace'

/** tiktoken takes quadratic time over one long piece, so the worst cases are checked against tokenizers. */
function referenceFor(model: ModelFiles, { workload }: Case): Library {
  return model.encoding && workload !== 'worst' ? TIKTOKEN : TOKENIZERS
}

export function isExpected(digests: Digest[], expected: Digest[]): boolean {
  return digests.every(({ count, checksum }, at) => count === expected[at]?.count && checksum === expected[at].checksum)
}

export async function expectedDigests(model: ModelFiles, testCase: Case, inputs: Input[]): Promise<Digest[]> {
  const digests: Digest[] = []
  for (const input of inputs) digests.push(await expectedDigest(model, testCase, input))
  return digests
}

async function expectedDigest(model: ModelFiles, testCase: Case, input: Input): Promise<Digest> {
  if (testCase.workload === 'decode') return { count: input.bytes, checksum: crc32(readFileSync(input.path)) }

  const library = referenceFor(model, testCase)
  const source = model.encoding ?? fingerprint(model.tokenizerJson ?? '')
  const name = `${hash(library.name, versionOf(library), source, basename(input.path))}.json`
  const path = cachePath('references', name)
  if (!existsSync(path)) {
    log(`  working out the reference ids with ${library.name}`)
    const work = { task: 'encode' as const, model, passes: [input] }
    const { passes, problem } = await launch(library, work, { threads: 'all', seconds: 900 })
    const [pass] = passes
    if (!pass)
      throw new Error(`No reference ids for "${testCase.label}, ${testCase.corpus}": ${library.name} ${problem}`)
    cached('references', name, (file) => writeFileSync(file, JSON.stringify(pass, ['count', 'checksum'])))
  }
  return JSON.parse(readFileSync(path, 'utf8')) as Digest
}
