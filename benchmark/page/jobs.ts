// The page's other tables, which are chosen from those that benchmark/jobs, benchmark/web and the server example print.

import { NONE, type Table, table } from '../table'
import { shownName } from './encoding'
import { column, columns, range } from './marked'
import { type Measurement, tablesOf } from './measurements'

/** One table as it is, or with only these columns. */
export function copied(name: Measurement, start: string, ...titles: string[]): string {
  const [found] = tablesOf(name, start)
  return titles.length === 0 ? table(found.head, found.rows) : table(titles, columns(found, ...titles))
}

/** All the cells of a table that are ratios. */
const ratiosIn = ({ rows }: Table): string[] => rows.flat().filter((cell) => cell.endsWith('×'))

export function stages(): string {
  const [rules] = tablesOf('stages', 'TokenMonster and rules')
  const [patterns] = tablesOf('stages', 'Split patterns')
  const rows = [...patterns.rows.map(([name, ...cells]) => [`Pattern: ${name}`, ...cells]), ...rules.rows]
  return table(
    rules.head.map((title) => title[0]!.toUpperCase() + title.slice(1)),
    rows,
  )
}

export function sources(): string {
  const [found] = tablesOf('sources', 'GGUF')
  return `${found.rows.length} models from GGUF files, or from folders with no tokenizer.json, encode ${range(ratiosIn(found), 2)} times as fast as\nthe same vocabularies do from a tokenizer.json.`
}

/** The row and the column of a table's highest ratio. */
function steepest({ head, rows }: Table): string {
  const cells = rows.flatMap(([call, ...ratios]) =>
    ratios.map((ratio, at) => ({ ratio: parseFloat(ratio), name: `${call}, on ${head[at + 1]!.toLowerCase()}` })),
  )
  return cells.toSorted((a, b) => b.ratio - a.ratio)[0]!.name
}

export function scaling(): string {
  const [texts, items] = tablesOf('scaling', 'Scaling') as [Table, Table]
  const [stalls] = tablesOf('scaling', 'The longest stall')
  return [
    `Ten times the text takes ${range(ratiosIn(texts), 1)} times as long, over ${texts.rows.length} calls on prose and on ${texts.head.length - 2} kinds of text with no variety.`,
    `The steepest is ${steepest(texts)}.`,
    `Ten times the items takes ${range(ratiosIn(items), 1)} times as long, over ${items.rows.length} inputs such as parallel calls and nested lists.`,
    `\`encodeAsync\` of 10 million characters with no place to cut stalls the event loop for ${range(column(stalls, 'Stall, ms'), 0)} ms.`,
  ].join('\n')
}

export function command(): string {
  const [count, bare] = tablesOf('chat', 'Start')[0].rows[0]!
  return `\`lexmill count\` on a small file takes ${count} ms, where \`node -e 0\` takes ${bare}.`
}

export function chunks(): string {
  const [, speed, tokens, recursive] = tablesOf('chunks', 'Times as fast')[0].rows[0]!
  return `On manuals \`chunk\` runs at ${speed} MB/s. That is ${tokens} LangChain's \`TokenTextSplitter\`, and ${recursive} its\n\`RecursiveCharacterTextSplitter\` measuring in tokens.`
}

/** A column that a table leaves out if it is empty. */
const optional = (found: Table, title: string, row: number): string =>
  found.head.includes(title) ? column(found, title)[row]! : NONE

const JOB = ['Seconds', "lexmill's lead", 'Peak MB']

/** One row for each peer: each cell has lexmill's figure, and then the peer's. */
export function training(): string {
  const rows = tablesOf('training').flatMap((found) => {
    const [, model, corpus, size] = /^(.*), (\w+), \d+ tokens \((.*)\)$/.exec(found.title) ?? []
    const both = (title: string, row: number): string => `${optional(found, title, 0)} / ${optional(found, title, row)}`
    return found.rows
      .slice(1)
      .map(([peer], at) => [
        `${model}, ${shownName(corpus!)}, ${size}`,
        peer!,
        both('Seconds', at + 1),
        optional(found, "lexmill's lead", at + 1),
        both('Peak MB', at + 1),
        optional(found, 'Same output', at + 1) === 'yes' ? 'the same merges' : both('Bytes per token', at + 1),
      ])
  })
  return table(['Model and corpus', 'Peer', 'Seconds', 'Ratio', 'Peak MB', 'Bytes per token'], rows)
}

/** The rows of some contests, each under the name that `label` gives it. */
function jobs(label: (title: string, library: string) => string, contests: Table[]): string[][] {
  return contests.flatMap((found) =>
    found.rows.map(([library], row) => [
      label(found.title, library!),
      ...JOB.map((title) => optional(found, title, row)),
    ]),
  )
}

export function largerTraining(): string {
  const passes = jobs((_, library) => library.replace('lexmill', 'BPE'), tablesOf('vocabularies', 'The default BPE'))
  const sized = (title: string, library: string): string =>
    `${library.includes('plain') ? 'BPE' : 'Superwords'}, ${/\d+ tokens/.exec(title)?.[0]}`
  const rows = [...jobs(sized, tablesOf('vocabularies', 'Superwords beside')), passes.at(-1)!]
  return table(['Training on English', 'Seconds', 'Ratio', 'Peak MB'], rows)
}

export function superwords(): string {
  const [lengths] = tablesOf('vocabularies', 'Superwords, ')
  return table(
    ['Bytes per token', 'Held-out English', 'Fewer tokens', 'Manuals', 'Chats'],
    columns(
      lengths,
      'Vocabulary',
      'Bytes per token, held-out english',
      'Fewer tokens',
      'Bytes per token, manuals',
      'Bytes per token, chat',
    ),
  )
}

export function superwordSpeed(): string {
  const speeds = tablesOf('vocabularies', 'Superwords, ')[1]!
  return `They encode fresh text at ${range(column(speeds, 'Times o200k_base'), 2)} times the speed of \`o200k_base\`, and repeated text at ${range(column(speeds, 'Repeated'), 2)} times.`
}

export function packing(): string {
  const named = (input: string) => (_: string, library: string) => `${input}: ${library}`
  // The contest of shuffling starts with plain packing again.
  const rows = [
    ...jobs(named('Text'), tablesOf('packing', 'Packing')),
    ...jobs(named('Text'), tablesOf('packing', 'Shuffling')).slice(1),
    ...jobs(named('Chats'), tablesOf('rows')),
  ]
  return table(['1 GB', 'Seconds', 'Ratio', 'Peak MB'], rows)
}

/** With the models across, since it has only two figures for each. */
export function webMemory(): string {
  const [found] = tablesOf('web', 'Memory')
  const [models, ...engines] = found.head.map((title) => [title, ...column(found, title)])
  return table(
    models!.map((name) => name.replace("'s tokenizer.json", '')),
    engines,
  )
}
