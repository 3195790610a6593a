// A measured Node process: one whole job of lexmill's. It is plain JavaScript, so that no loader adds to its memory.

import { existsSync, readFileSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { crc32 } from 'node:zlib'

/** @typedef {import('./protocol.js').Job} Job */
/** @typedef {import('./protocol.js').Outcome} Outcome */
/** @returns {typeof import('../../dist/index.js')} */
const lexmill = () =>
  createRequire(import.meta.url)(process.env.LEXMILL_BENCH_BUILD ? resolve(process.env.LEXMILL_BENCH_BUILD) : '../..')

/** On Linux maxRSS starts from the parent's size, and VmHWM does not. @param {number} start */
function stopped(start) {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : ''
  const peak = 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS)
  return { seconds: (performance.now() - start) / 1000, peak }
}

/**
 * The sum of a checksum of each example's ids and mask, which does not depend on the row that it is in.
 * @param {string} out
 * @param {import('../../dist/index.js').Manifest} manifest
 */
function digestOfExamples(out, { shards }) {
  let sum = 0
  for (const shard of shards) {
    const read = (file = '') => readFileSync(join(out, file))
    const ids = read(shard.file)
    const mask = read(shard.mask?.file)
    const spans = read(shard.spans?.file)
    for (let at = 0; at < spans.length; at += 16) {
      const start = spans.readUInt32LE(at)
      const end = start + spans.readUInt32LE(at + 8)
      sum += crc32(mask.subarray(start, end), crc32(ids.subarray(4 * start, 4 * end)))
    }
  }
  return sum
}

/** @type {Record<string, (job: Job) => Promise<Outcome>>} */
const JOBS = {
  idle: async () => stopped(performance.now()),

  async train({ path, passes = 1, size = 0, options, heldOut }) {
    const { Trainer } = lexmill()
    const start = performance.now()
    const trainer = new Trainer({ ...options, vocabSize: size })
    await trainer.addFiles(Array(passes).fill(path))
    const tokenizer = await trainer.train()
    const outcome = stopped(start)
    const lines = heldOut ? readFileSync(heldOut, 'utf8').split('\n').filter(Boolean) : []
    const tokens = lines.reduce((sum, line) => sum + tokenizer.count(line, { addSpecialTokens: false }), 0)
    const merges = tokenizer.listMerges().slice(0, 30_000)
    const digest = crc32(merges.map(({ left, right }) => `${left} ${right}\n`).join(''))
    return { ...outcome, digest, bytesPerToken: Buffer.byteLength(lines.join('')) / tokens }
  },

  async pack({ path, passes = 1, options, out = '' }) {
    const { pack, Tokenizer } = lexmill()
    const tokenizer = Tokenizer.fromPretrained('o200k_base')
    const start = performance.now()
    const { shards } = await pack(tokenizer, Array(passes).fill(path), { ...options, out, overwrite: true })
    const outcome = stopped(start)
    const digest = shards.reduce((sum, { file }) => crc32(readFileSync(join(out, file)), sum), 0)
    rmSync(out, { recursive: true })
    return { ...outcome, digest }
  },

  async packChats({ path, passes = 1, model = '', size, out = '' }) {
    const { pack, Tokenizer } = lexmill()
    const start = performance.now()
    const tokenizer = Tokenizer.fromFile(model)
    const options = {
      out,
      overwrite: true,
      chat: true,
      sequenceLength: size,
      tooLong: /** @type {const} */ ('truncate'),
    }
    await pack(tokenizer, Array(passes).fill(path), { ...options, format: 'parquet' })
    const outcome = stopped(start)
    // Node reads no Parquet, so the ids that are compared come from a second run in another format.
    const digest = passes > 1 ? undefined : digestOfExamples(out, await pack(tokenizer, path, options))
    rmSync(out, { recursive: true })
    return { ...outcome, digest }
  },
}

const job = /** @type {Job} */ (JSON.parse(process.argv[2] ?? ''))
console.log(JSON.stringify(await JOBS[job.run]?.(job)))
