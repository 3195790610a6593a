// The README's chart, from the first table of docs/performance.md.

import { column, tableAt } from './marked'

const WIDTH = 720
const LEFT = 160
const RIGHT = 130
const TOP = 62
const BAR = 16
const GROUP = 60
const SERIES = [
  ['lexmill', '#1f6feb'],
  ['fastest peer in any language', '#d4782b'],
  ['fastest on npm', '#8c959f'],
] as const

const text = (x: number, y: number, content: string, more = ''): string =>
  `<text x="${x.toFixed(0)}" y="${y}"${more}>${content}</text>`
const box = (x: number, y: number, width: number, fill: string): string =>
  `<rect x="${x}" y="${y}" width="${width.toFixed(0)}" height="${BAR - 2}" fill="${fill}"/>`

export function chart(page: string): string {
  const documents = tableAt(page, 'documents')
  const series = ['MB/s', 'Fastest peer', 'On npm'].map((title) => column(documents, title))
  const rows = column(documents, 'Text').map((corpus, row) => ({
    corpus,
    // A peer's cell is its name and then its speed.
    bars: series.map((cells) => ({ label: cells[row]!, speed: parseFloat(cells[row]!.split(' ').at(-1)!) })),
  }))
  const scale = (WIDTH - LEFT - RIGHT) / Math.max(...rows.flatMap(({ bars }) => bars.map(({ speed }) => speed)))
  const height = TOP + GROUP * rows.length

  const parts = [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="12">`,
    `<rect width="100%" height="100%" fill="#fff"/>`,
    text(LEFT, 20, 'o200k_base on fresh 4 KB documents of untuned text, in MB/s', ' font-size="15" font-weight="bold"'),
    ...SERIES.flatMap(([name, fill], at) => {
      const x = LEFT + [0, 90, 300][at]!
      return [box(x, 32, BAR, fill), text(x + BAR + 6, 43, name)]
    }),
    ...rows.flatMap(({ corpus, bars }, row) => [
      text(LEFT - 10, TOP + GROUP * row + 28, corpus, ' text-anchor="end" font-size="14"'),
      ...bars.flatMap(({ label, speed }, at) => {
        const y = TOP + GROUP * row + BAR * at
        return [box(LEFT, y, speed * scale, SERIES[at]![1]), text(LEFT + speed * scale + 6, y + 11, label)]
      }),
    ]),
    '</svg>\n',
  ]
  return parts.join('\n')
}
