// Reads the chart's figures back from a page of the benchmark's tables.

export interface ChartRow {
  corpus: string
  /** lexmill, the fastest peer, and the fastest on npm. */
  bars: { label: string; speed: number }[]
}

const NPM = 'On npm, fresh'

function cellsOf(line: string): string[] {
  return line
    .split('|')
    .slice(1, -1)
    .map((cell) => cell.trim())
}

/** The rows of `encode` on fresh text, in the page's first table that has the column NPM. */
export function chartRows(page: string): ChartRow[] {
  const tables = page.match(/(?:^\|.*\n?)+/gm) ?? []
  const found = tables.map((text) => text.trim().split('\n').map(cellsOf)).find(([head]) => head?.includes(NPM))
  const [head = [], , ...body] = found ?? []
  const fresh = head.indexOf('Fresh')
  const rows = body
    .filter((cells) => cells[head.indexOf('Call')] === '`encode`')
    .map((cells) => ({
      corpus: cells[0] ?? '',
      bars: [fresh, fresh + 1, head.indexOf(NPM)].map((column) => {
        const label = cells[column] ?? ''
        return { label, speed: parseFloat(label.split(' ').at(-1)!) }
      }),
    }))
  if (rows.length === 0 || rows.some(({ bars }) => bars.some(({ speed }) => Number.isNaN(speed)))) {
    throw new Error(`The page has no whole table of \`encode\` with the columns Call, Fresh and "${NPM}"`)
  }
  return rows
}
