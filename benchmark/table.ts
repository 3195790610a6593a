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
