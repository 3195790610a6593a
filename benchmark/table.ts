// Markdown tables.

export const NONE = '–'

/** Text columns are set to the left, and the figures after them to the right. Empty columns are dropped. */
export function table(head: string[], rows: string[][]): string {
  const columns = head.flatMap((title, i) => {
    const cells = rows.map((row) => row[i] ?? NONE)
    if (cells.every((text) => text === NONE)) return []
    const width = Math.max(4, title.length, ...cells.map((text) => text.length))
    const pad = (text: string) => (i < 2 ? text.padEnd(width) : text.padStart(width))
    return [[pad(title), i < 2 ? '-'.repeat(width) : `${'-'.repeat(width - 1)}:`, ...cells.map(pad)]]
  })
  return (columns[0] ?? []).map((_, line) => `| ${columns.map((column) => column[line]).join(' | ')} |`).join('\n')
}

export interface Table {
  /** The last heading above it, without its marks. */
  title: string
  head: string[]
  rows: string[][]
}

function cellsOf(line: string): string[] {
  return line
    .split('|')
    .slice(1, -1)
    .map((cell) => cell.trim())
}

/** Reads back the tables of a page. */
export function tablesIn(page: string): Table[] {
  return Array.from(page.matchAll(/(?:^\|.*\n?)+/gm), ({ 0: text, index }) => {
    const [head = [], , ...rows] = text.trim().split('\n').map(cellsOf)
    return {
      title:
        page
          .slice(0, index)
          .match(/(?<=^#+ ).*/gm)
          ?.at(-1) ?? '',
      head,
      rows,
    }
  })
}
