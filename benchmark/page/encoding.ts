// The page's tables of encoding, from the runs of benchmark/run.ts.

import { type Entry, PHASES, type Result } from '../cases'
import { cell, npmPeersOf, ownOf, peersOf, ratioCell, versus } from '../cells'
import { NONE, table } from '../table'
import { reportOf } from './measurements'

const [SCRIPT, FRESH, REPEATED] = PHASES.map((_, at) => at) as [number, number, number]

const NAMES: Record<string, string> = {
  'c-headers': 'C headers',
  json: 'JSON',
  'unspaced-chinese': 'Unspaced Chinese',
  'multilingual-manuals': 'Multilingual',
  'chinese-manuals': 'Chinese',
  qwen3: 'Qwen 3',
  'deepseek-v3': 'DeepSeek V3',
  llama2: 'Llama 2',
  gemma3: 'Gemma 3',
  'gemma-4.gguf': 'Gemma 4',
  'bert-base-uncased': 'BERT',
  't5-small': 'T5',
}

export const shownName = (name: string): string =>
  NAMES[name] ?? name[0]!.toUpperCase() + name.slice(1).replaceAll('-', ' ')

const lead = (own: Entry, peers: Entry[], metric: number): string => versus(own, peers, metric)[1]!

/** Its speed, the fastest peer's, and its leads on fresh and on repeated text. */
function beside(result: Result, own: Entry): string[] {
  const peers = peersOf(result)
  return [cell(own, FRESH), ...versus(own, peers, FRESH), lead(own, peers, REPEATED)]
}

const BESIDE = ['MB/s', 'Fastest peer', 'Fresh', 'Repeated']

export function setting(): string {
  const lines = (['documents', 'calls', 'start', 'models'] as const).map((name) => reportOf(name).setting.split('\n'))
  const peers = new Set(lines.flatMap(([, versions = '']) => versions.slice(0, -1).split(', ').slice(1)))
  return `The machine: ${lines[0]![0]}\nThe encoding peers: ${[...peers].join(', ')}.`
}

export function documents(): string {
  const rows = reportOf('documents').results.map((result) => {
    const [encode, into] = ownOf(result) as [Entry, Entry]
    const peers = peersOf(result)
    return [
      shownName(result.corpus),
      ...beside(result, encode),
      lead(encode, peers, SCRIPT),
      lead(into, peers, FRESH),
      ...versus(encode, npmPeersOf(result), FRESH),
    ]
  })
  return table(['Text', ...BESIDE, 'Script', '`encodeInto`', 'On npm', 'Over npm'], rows)
}

const INPUTS: Record<string, string> = {
  short: '100 bytes',
  'short-batch': '1,000 × 100 bytes',
  batch: '4 KB documents, two threads',
  large: 'One large text, two threads',
  decode: '4 KB documents',
  offsets: '4 KB documents',
}

export function calls(): string {
  const rows = reportOf('calls').results.flatMap((result) =>
    ownOf(result)
      .filter(({ way }) => !way.isCost)
      .map((own) => [
        INPUTS[result.workload]!,
        own.way.label,
        ...beside(result, own),
        lead(own, npmPeersOf(result), FRESH),
      ]),
  )
  return table(['Input', 'Call', ...BESIDE, 'Over npm'], rows)
}

export function models(): string {
  const rows = reportOf('models').results.map((result) => {
    const own = ownOf(result)[0]!
    const model = `${shownName(result.model)}${result.workload === 'tensors' ? ', tensors' : ''}`
    return [
      model,
      shownName(result.corpus),
      ...beside(result, own),
      lead(own, npmPeersOf(result), FRESH).split(' ')[0]!,
    ]
  })
  return table(['Model', 'Text', ...BESIDE, 'Over npm'], rows)
}

export function costs(): string {
  const { results } = reportOf('costs')
  const rows = results.map((result) => {
    const [encode, ...others] = ownOf(result) as [Entry, ...Entry[]]
    return [shownName(result.corpus), ...others.map((other) => ratioCell(encode, other, FRESH))]
  })
  return table(
    [
      'Text',
      ...ownOf(results[0]!)
        .slice(1)
        .map(({ way }) => way.label),
    ],
    rows,
  )
}

export function start(): string {
  const rows = reportOf('start').results.flatMap((result) => {
    const own = ownOf(result)[0]!
    return result.metrics.map(({ label, unit }, at) => [
      `${result.label}: ${label}`,
      `${cell(own, at)} ${unit}`,
      ...versus(own, peersOf(result), at),
    ])
  })
  return table(['`o200k_base`', 'lexmill', 'Best peer', 'Ratio'], rows)
}

export function opening(): string {
  const rows = reportOf('opening').results.map((result) => {
    const [given, ours] = ownOf(result).map((own) => `${cell(own, 0)} ms, ${cell(own, 1)} MB`)
    return [
      `${shownName(result.model)}, ${result.model.endsWith('.gguf') ? 'GGUF' : 'tokenizer.json'}`,
      given!,
      ours ?? NONE,
    ]
  })
  return table(['Import to first ids', 'From its file', "From lexmill's format"], rows)
}

export function alone(): string {
  const rows = reportOf('alone')
    .results.filter(({ workload }) => workload !== 'worst')
    .flatMap((result) => {
      const { label, unit } = result.metrics[0]!
      return ownOf(result).map((own) => [
        `${[result.label, own.way.label].filter(Boolean).join(', as ')}: ${label}`,
        `${cell(own, 0)} ${unit}`,
      ])
    })
  return table(['Workload', 'Figure'], rows)
}

export function worst(): string {
  const results = reportOf('alone').results.filter(({ workload }) => workload === 'worst')
  const times = results.map((result) => cell(ownOf(result)[0], 1))
  return table(['1 MB of', ...results.map(({ corpus }) => shownName(corpus))], [['ms', ...times]])
}
