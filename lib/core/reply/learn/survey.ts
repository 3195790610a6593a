// Has a template write all the samples that its format is learned from.

import { PYTHON } from '../values/literal.js'
import { type Outline, outlineOf, type Style, styleOf } from './locate.js'
import { CONTENT, REASONING } from './outline.js'
import * as samples from './samples.js'
import { ANSWER, type Arguments, type Sample, type SampleCall, type Sampler, THOUGHT, VALUES } from './samples.js'

export interface Survey {
  readonly sampler: Sampler
  /** An answer alone, and with reasoning where the template shows that. */
  readonly answer: Outline | undefined
  readonly reasoned: Outline | undefined
  /** The template writes something of a call, whether that has been understood or not. */
  readonly showsCalls: boolean
  /** The first has only the simplest call. */
  readonly calls: Outline[]
  readonly style: Style
  readonly hasNamesInIds: boolean
  readonly simplestCall: SampleCall
  /** A call with a value of every kind. Nothing is learned from it, so it tests what has been. */
  readonly trial: Sample
}

const { qzxkeya, qzxkeyb, qzxkeyh } = VALUES
const SIMPLEST = { qzxkeya }

/** Where arguments stand one by one, each kind of value may have other tags. So each is seen before all that may follow. */
function argumentLists(style: Style): Arguments[][] {
  const ofAnyStyle = [[SIMPLEST, SIMPLEST], [{}], [{}, SIMPLEST]]
  if (style.kind === 'object') return ofAnyStyle
  const kinds = Object.entries(VALUES)
    .slice(0, -1)
    .map(([key, value]) => ({ [key]: value }))
  return [...ofAnyStyle, ...kinds.flatMap((one) => [[{ ...one, qzxkeyh }], [one], [one, SIMPLEST]])]
}

export function survey(sampler: Sampler, tokens: ReadonlySet<string>): Survey {
  const withPlainId = sampler.last({ calls: samples.callsWith([SIMPLEST]) }) ?? ''
  const [{ name, id }] = samples.callsWith([SIMPLEST]) as [SampleCall]
  const hasNamesInIds = withPlainId.includes(id) && !withPlainId.includes(name)
  const callsWith = (all: Arguments[]): SampleCall[] =>
    samples.callsWith(all, hasNamesInIds ? samples.namingId : samples.plainId)

  const usualStyle = styleOf(withPlainId, sampler.last({ calls: callsWith([{ qzxkeyb }]) }), 'qzxkeya', tokens)
  // A template that wants the arguments as text prints an object as Python does, and a model may have been trained on that.
  const printsPython = sampler.last({ calls: callsWith([SIMPLEST]) }, true)?.includes(`{'qzxkeya': '${qzxkeya}'}`)
  const style: Style = printsPython && usualStyle.kind === 'object' ? { kind: 'object', dialect: PYTHON } : usualStyle
  const outline = (sample: Sample): Outline | undefined => outlineOf(sampler.last(sample), sample, style)
  const showsCalls = withPlainId.includes(name) || withPlainId.includes(qzxkeya)
  const calls = callsWith([SIMPLEST])
  const withCalls: Sample[] = [
    { calls },
    { calls, content: ANSWER },
    { calls, reasoning: THOUGHT },
    { calls, content: ANSWER, reasoning: THOUGHT },
    ...argumentLists(style).map((all) => ({ calls: callsWith(all) })),
  ]
  const showing = (sign: string, found: Outline | undefined): Outline | undefined =>
    found?.signed.includes(sign) ? found : undefined
  // gpt-oss's template has one place for both.
  const isJoined = ({ signed }: Outline): boolean => new RegExp(`${REASONING}\\s*${CONTENT}`).test(signed)
  const reasoned = showing(REASONING, outline({ content: ANSWER, reasoning: THOUGHT }))
  return {
    sampler,
    answer: showing(CONTENT, outline({ content: ANSWER })),
    reasoned: reasoned && !isJoined(reasoned) ? reasoned : undefined,
    showsCalls,
    calls: showsCalls ? withCalls.flatMap((sample) => outline(sample) ?? []).filter((one) => !isJoined(one)) : [],
    style,
    hasNamesInIds,
    simplestCall: calls[0]!,
    trial: { calls: callsWith([VALUES]) },
  }
}
