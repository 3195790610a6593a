// What a pane says of a count: its figures, and what to know about them.

import { whyUnpublished } from '../lib/core/load/model-names.js'
import { counted } from '../lib/view/text.js'
import { type Entry, entryNamed } from './catalogue.js'
import type { Action, Note } from './notes.js'
import type { Count } from './protocol.js'

const DATE = /-\d{4}(-\d\d-\d\d)?$/

export function headline({ tokens, drawing }: Count): string {
  return `${drawing === undefined ? 'About ' : ''}${counted(tokens, 'token')}`
}

export function byline({ characters, added, drawing }: Count): string {
  if (drawing === undefined) return 'an estimate'
  if (characters === undefined) return 'in the whole prompt'
  return `${added ? `including ${counted(added, 'marker')}, ` : ''}for ${counted(characters, 'character')}`
}

/** A request that is for another model is counted all the same, and never in silence. */
function ofOtherModel(requested: string, model: Entry, using: (entry: Entry) => Action): Note[] {
  const entry = entryNamed(requested)
  if (entry?.name.replace(DATE, '') === model.name.replace(DATE, '')) return []
  if (whyUnpublished(requested) !== undefined) {
    const text = `The request is for ${requested}, whose tokenizer is not published. This count is for ${model.name}, so it is only a rough guide.`
    return [{ text }]
  }
  const text = `The request is for ${requested}, and this count is for ${model.name}.`
  return [{ text, actions: entry && [using(entry)] }]
}

/** `using` gives the button that changes the pane to a model. */
export function notesOn(count: Count, model: Entry, using: (entry: Entry) => Action): Note[] {
  const estimate = {
    text: 'OpenAI does not publish how it lays out a request, so there are no tokens to show. An open model shows each one.',
    actions: [using(entryNamed('gpt-oss')!)],
  }
  return [
    ...(count.requestedModel === undefined ? [] : ofOtherModel(count.requestedModel, model, using)),
    ...count.notes.map((text) => ({ text })),
    ...(count.drawing === undefined ? [estimate] : []),
  ]
}
