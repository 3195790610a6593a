// Text and numbers as a person should see them.

const CONTROLS = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu
const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`

/** Text with its control characters escaped, so that a terminal shows it instead of obeying it. */
export function printable(text: string, keep = ''): string {
  return text.replace(CONTROLS, (char) => (keep.includes(char) ? char : escaped(char)))
}

export const grouped = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',')

/** '1 token', and '2,000 tokens'. */
export const counted = (count: number, noun: string): string => `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`
