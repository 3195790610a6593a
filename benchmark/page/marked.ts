// The generated parts of a page. Each is the paragraph or the table that follows a comment with its name.

import { NONE, type Table, tablesIn } from '../table'

const after = (name: string): RegExp => new RegExp(`(?<=<!-- ${name} -->\\n\\n)(?:.+\\n)+`)

function partOf(page: string, name: string): string {
  const found = after(name).exec(page)
  if (found === null) throw new Error(`The page has no part "${name}".`)
  return found[0]
}

export function withPart(page: string, name: string, text: string): string {
  partOf(page, name)
  return page.replace(after(name), () => `${text}\n`)
}

export const tableAt = (page: string, name: string): Table => tablesIn(partOf(page, name))[0]!

/** The cells under the first heading with this text. */
export function column({ head, rows }: Table, title: string): string[] {
  if (!head.includes(title)) throw new Error(`A table has no column "${title}", only ${head.join(', ')}.`)
  return rows.map((row) => row[head.indexOf(title)] ?? NONE)
}

/** The rows, with only these columns. */
export function columns(table: Table, ...titles: string[]): string[][] {
  const kept = titles.map((title) => column(table, title))
  return table.rows.map((_, row) => kept.map((cells) => cells[row]!))
}

/** From the lowest to the highest of the numbers that some cells start with. */
export function range(cells: string[], digits: number): string {
  const values = cells.map((cell) => parseFloat(cell))
  if (values.length === 0 || values.some(Number.isNaN))
    throw new Error(`These are not all figures: ${cells.join(', ')}`)
  const low = Math.min(...values).toFixed(digits)
  const high = Math.max(...values).toFixed(digits)
  return low === high ? low : `${low} to ${high}`
}
