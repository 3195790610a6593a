// Padded batches as tensors. The texts are encoded on the pool, and the rows are then filled in small steps.

import * as check from '../check.js'
import type { Plan } from '../encode/plans.js'
import { invalid } from '../errors.js'
import * as job from '../encode/batch.js'
import type { Layouts } from './layout.js'
import { native } from '../binding.js'
import { Turns } from '../async/turns.js'
import type { ModelInputs, ModelOptions, ModelTexts } from '../types.js'

const NO_PAIR = 2 ** 32 - 1
const STEP_CELLS = 1 << 15

/** `bare` is `plan` with no tokens around the texts. */
export async function encodeForModel(
  plan: Plan,
  bare: Plan,
  layouts: Layouts,
  inputs: ModelTexts,
  options: ModelOptions | undefined,
): Promise<ModelInputs> {
  const { dtype = 'int64', labels } = check.object(options)
  if (dtype !== 'int64' && dtype !== 'int32') throw invalid('dtype', "'int64' or 'int32'", dtype)
  if (labels !== undefined && labels !== 'causal') throw invalid('labels', "'causal'", labels)
  const [settings, signal] = [layouts.settings(options, plan.reverse, {}), check.signal(options)]
  const texts: string[] = []
  const isPair = Array.from(check.array(inputs, 'inputs'), (input, at) => {
    const parts: unknown[] = Array.isArray(input) && input.length === 2 ? input : [input]
    if (!parts.every((part) => typeof part === 'string'))
      throw invalid(`inputs[${at}]`, 'a string, or a pair of them', input)
    texts.push(...parts)
    return parts.length === 2
  })

  const { ids, offsets } = await job.run(job.flat, bare, texts, signal)
  const [counts, starts] = [new Uint32Array(2 * isPair.length), new Uint32Array(isPair.length + 1)]
  for (let row = 0, text = 0; row < isPair.length; row++) {
    counts[2 * row] = offsets[text + 1]! - offsets[text++]!
    counts[2 * row + 1] = isPair[row] ? offsets[text + 1]! - offsets[text++]! : NO_PAIR
    starts[row + 1] = offsets[text]!
  }
  const [rows, width] = [isPair.length, native.tensorWidth(plan.encoder, settings, counts)]
  const tensors = Array.from({ length: labels ? 4 : 3 }, () => {
    const tensor = dtype === 'int64' ? new BigInt64Array(rows * width) : new Int32Array(rows * width)
    native.preferHugePages(new Uint8Array(tensor.buffer))
    return tensor
  })
  const [turns, step] = [new Turns(signal), Math.ceil(STEP_CELLS / (width + 1))]
  for (let from = 0; from < rows; from += step) {
    const to = Math.min(from + step, rows)
    const targets = tensors.map((tensor) => tensor.subarray(from * width))
    native.tensorRows(
      plan.encoder,
      settings,
      counts.subarray(2 * from, 2 * to),
      ids.subarray(starts[from], starts[to]),
      width,
      targets,
    )
    await turns.pause()
  }
  const [inputIds, attentionMask, tokenTypeIds, next] = tensors
  return {
    dims: [rows, width],
    inputIds: inputIds!,
    attentionMask: attentionMask!,
    tokenTypeIds: tokenTypeIds!,
    ...(next && { labels: next }),
  }
}
