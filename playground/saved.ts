// What the page holds, kept in the tab for a reload or the Back button. A browser's own restoring of forms comes after
// the script has run, tells it nothing, and knows of no model or carriage return. So the page turns that off.

export interface Saved {
  text: string
  request: string
  /** The ids of the boxes that are ticked. */
  checked: string[]
  models: string[]
  /** Whether the texts were more than the browser keeps. */
  isCut?: boolean
}

const KEY = 'lexmill playground 1'

function stored(saved: Saved): boolean {
  try {
    sessionStorage.setItem(KEY, JSON.stringify(saved))
    return true
  } catch {
    return false
  }
}

export function save(saved: Saved): void {
  if (!stored(saved)) stored({ ...saved, text: '', request: '', isCut: true })
}

export function restore(): Saved | undefined {
  try {
    return (JSON.parse(sessionStorage.getItem(KEY) ?? 'null') as Saved | null) ?? undefined
  } catch {
    // Storage is turned off.
    return undefined
  }
}
