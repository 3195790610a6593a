// Tokens as HTML, for the page of `lexmill inspect` and for the playground. All text is escaped here.

import type { Segment } from './segments.js'
import { counted, printable } from './text.js'

export const STYLE = `
:root { color-scheme: light dark; --paper: #fdfdfc; --ink: #1c1c1a; --faint: #6b6b66; --light: 87% }
@media (prefers-color-scheme: dark) { :root { --paper: #1b1b1d; --ink: #eeeeec; --faint: #a3a39e; --light: 27% } }
body { margin: 0 auto; padding: 1.5rem 1.5rem 6rem; max-width: 56rem; background: var(--paper); color: var(--ink); font: 16px/1.5 system-ui, sans-serif }
h1 { margin: 0; font-size: 1.25rem; overflow-wrap: anywhere }
h2 { margin: 1.75rem 0 0; font-size: 1rem; overflow-wrap: anywhere }
p { margin: .25rem 0 0; color: var(--faint) }
pre { margin: 1rem 0 0; white-space: pre-wrap; overflow-wrap: anywhere; font: 17px/2 ui-monospace, monospace; tab-size: 4; unicode-bidi: plaintext }
pre span { position: relative; padding: .15em 0; border-radius: 3px; background: hsl(var(--hue) 75% var(--light)) }
.c0 { --hue: 212 } .c1 { --hue: 42 } .c2 { --hue: 150 } .c3 { --hue: 345 } .c4 { --hue: 268 }
.many { text-decoration: underline dotted; text-underline-offset: .3em }
.added { margin: 0 .2em; padding: .1em .35em; background: none; box-shadow: 0 0 0 1px var(--faint); font-size: .8em }
pre i { color: var(--faint); font-style: normal }
pre span:hover { outline: 2px solid var(--ink); z-index: 1 }
pre span:hover::after { content: attr(data-tip); position: absolute; top: calc(100% + .4rem); left: 0; padding: .3rem .6rem; border-radius: 5px; background: var(--ink); color: var(--paper); font-size: 14px; line-height: 1.5; white-space: pre; pointer-events: none }
`

const escaped = (text: string): string => text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`)
export const plain = (text: string): string => escaped(printable(text))

/** A newline gets a sign, or its token would have nothing to colour. */
function content(text: string): string {
  return escaped(printable(text, '\r\n\t')).replaceAll('\r', '<i>␍</i>').replaceAll('\n', '<i>↵</i>\n')
}

function markup({ text, tokens }: Segment, index: number): string {
  if (tokens.length === 0) return content(text)
  const tip = tokens
    .map(({ id, readable, start, end }) => plain(`id ${id}  ${readable}  [${start}, ${end})`))
    .join('&#10;')
  const kind = text === '' ? 'added' : `c${index % 5}${tokens.length > 1 ? ' many' : ''}`
  return `<span class="${kind}" data-tip="${tip}">${text === '' ? plain(tokens.map(({ token }) => token).join('')) : content(text)}</span>`
}

export function counts(segments: readonly Segment[]): string {
  const tokens = segments.reduce((sum, segment) => sum + segment.tokens.length, 0)
  const characters = segments.reduce((sum, segment) => sum + [...segment.text].length, 0)
  return `${counted(tokens, 'token')}, ${counted(characters, 'character')}`
}

/** The content of a `pre`. */
export function drawn(segments: readonly Segment[]): string {
  let coloured = 0
  return segments.map((segment) => markup(segment, (coloured += Math.sign(segment.tokens.length)) - 1)).join('')
}
