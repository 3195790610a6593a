// Truncation and templates for encodings that are already made, which is what `postProcess` takes.
// `encode` does not come this way: there the engine does both.

import type { PostProcessor, TemplateSlot } from '../../core/definition.js'
import { TokenizerError } from '../../core/errors.js'
import type { Span } from '../../core/types.js'
import type { Truncation } from './options.js'
import { filled, inserted, merged, type Row, throughout, truncated } from './rows.js'

type Step = Exclude<PostProcessor, { type: 'Sequence' }>
type Template = Omit<Extract<PostProcessor, { type: 'TemplateProcessing' }>, 'type'>

function steps(processor: PostProcessor | null | undefined): Step[] {
  return !processor ? [] : processor.type === 'Sequence' ? processor.processors.flatMap(steps) : [processor]
}

function templateOf(step: Step): Template | undefined {
  if (step.type === 'ByteLevel') return undefined
  if (step.type === 'TemplateProcessing') return step
  const token = (id: string, type_id = 0): TemplateSlot => ({ SpecialToken: { id, type_id } })
  const text = (id: 'A' | 'B', type_id = 0): TemplateSlot => ({ Sequence: { id, type_id } })
  const special = (id: 'cls' | 'sep'): Template['special_tokens'][string] => ({
    id,
    tokens: [step[id][0]],
    ids: [step[id][1]],
  })
  const single = [token('cls'), text('A'), token('sep')]
  const rest =
    step.type === 'BertProcessing' ? [text('B', 1), token('sep', 1)] : [token('sep'), text('B'), token('sep')]
  return { single, pair: [...single, ...rest], special_tokens: { cls: special('cls'), sep: special('sep') } }
}

/** How the processor spells the ids that it adds. */
export function templateTokens(processor: PostProcessor | null | undefined): Map<number, string> {
  const specials = steps(processor).flatMap((step) => Object.values(templateOf(step)?.special_tokens ?? {}))
  return new Map(specials.flatMap(({ ids, tokens }) => ids.map((id, at) => [id, tokens[at]!] as const)))
}

/** `added` is the number of tokens that the template will add. */
export function truncatedTogether(rows: Row[], truncation: Truncation | null, added: number): Row[] {
  if (truncation === null) return rows
  const { max_length, strategy, stride, direction } = truncation
  const room = max_length - added
  const lengths = rows.map((row) => row.length)
  const excess = lengths.reduce((sum, length) => sum + length) - room
  if (excess <= 0) return rows
  if (room === 0 || (room > 0 && strategy === 'LongestFirst')) {
    const longer = (lengths[1] ?? -1) >= lengths[0]! ? 1 : 0
    const shorter = Math.min(lengths[1 - longer] ?? 0, Math.floor(room / 2))
    lengths.fill(shorter)[longer] = room - shorter
  } else {
    const only = strategy === 'OnlySecond' ? 1 : 0
    if (room < 0 || (lengths[only] ?? 0) <= excess) {
      throw new TokenizerError(
        'ERR_INVALID_ARGUMENT',
        `the strategy ${strategy} cannot cut this input to ${max_length} tokens`,
      )
    }
    lengths[only]! -= excess
  }
  return rows.map((row, at) => truncated(row, lengths[at]!, stride, direction === 'Left'))
}

/** Leaves a token's outer spaces out of its span, but for the one that the pre-tokenizer put before the text. */
function trimmed(row: Row, addPrefixSpace: boolean): Row {
  const offsets = row.offsets().map(([start, end], at): Span => {
    const chars = [...row.tokens()[at]!]
    const isText = (char: string): boolean => !/[Ġ\p{White_Space}]/u.test(char)
    const [first, last] = [chars.findIndex(isText), chars.findLastIndex(isText)]
    const [leading, trailing] = [first < 0 ? chars.length : first, chars.length - 1 - last]
    const isPrefix = addPrefixSpace && leading === 1 && (at === 0 || start === 0)
    const from = Math.min(start + (isPrefix ? 0 : leading), end)
    return [from, end >= trailing ? Math.max(end - trailing, from) : end]
  })
  return { ...row, offsets: () => offsets }
}

const typed = (row: Row, typeId: number): Row => ({ ...row, typeIds: () => filled(row.length, typeId) })

export function processed(given: Row[], processor: PostProcessor | null | undefined, addSpecialTokens: boolean): Row {
  if (!processor && given.length === 1) return given[0]!
  let rows = given.map((row, sequence) =>
    throughout(processor ? typed(row, sequence) : row, (one) => ({
      ...one,
      marked: sequence + 1,
      sequenceIds: () => filled(one.length, sequence),
    })),
  )
  for (const step of steps(processor)) {
    if ((step.type === 'ByteLevel' || step.type === 'RobertaProcessing') && step.trim_offsets !== false) {
      rows = rows.map((row) => throughout(row, (one) => trimmed(one, step.add_prefix_space ?? true)))
    }
    const template = templateOf(step)
    if (template === undefined) continue
    const texts = rows
    rows = (texts.length > 1 ? template.pair : template.single).flatMap((slot) => {
      if ('Sequence' in slot) {
        const [row, { type_id }] = [texts[slot.Sequence.id === 'A' ? 0 : 1]!, slot.Sequence]
        return step.type === 'RobertaProcessing' && addSpecialTokens
          ? throughout(row, (one) => typed(one, 0))
          : typed(row, type_id)
      }
      const { ids, tokens } = template.special_tokens[slot.SpecialToken.id]!
      return addSpecialTokens ? ids.map((id, at) => inserted(1, id, tokens[at]!, slot.SpecialToken.type_id, 1)) : []
    })
  }
  return merged(rows)
}
