// The words of a manual page, without its markup. It is no formatter: tables and layout are lost.

/** Macros whose arguments are part of the text. Every other request is layout, or a comment. */
const TEXT_MACRO = /^\.(?:S[HS]|[BIR]{1,2}|SM|SB|IP|TP) +(?=\S)/
const PARAGRAPH = /^\.(?:[PLT]?P|sp)\s*$/
const FONT_OR_SIZE = /\\(?:f(?:\(..|\[[^\]]*\]|.)|s[-+]?\d|[&,/|^:%c])/g
const NAMED_CHARACTER = /\\\*?(?:\((..)|\[([^\]]*)\])/g
const CHARACTERS: Record<string, string> = { aq: "'", dq: '"', lq: '“', rq: '”', em: '—', en: '–', bu: '•' }

function plainLine(line: string): string | undefined {
  if (PARAGRAPH.test(line)) return ''
  if (TEXT_MACRO.test(line)) return line.replace(TEXT_MACRO, '').replaceAll('"', '')
  return /^[.']/.test(line) ? undefined : line
}

export function plainText(page: string): string {
  return page
    .split('\n')
    .flatMap((line) => plainLine(line) ?? [])
    .join('\n')
    .replace(FONT_OR_SIZE, '')
    .replace(NAMED_CHARACTER, (_, short?: string, long?: string) => CHARACTERS[short ?? long ?? ''] ?? '')
    .replace(/\\([-e ~])/g, (_, escaped: string) => ({ '-': '-', e: '\\' })[escaped] ?? ' ')
    .replace(/\n{3,}/g, '\n\n')
}
