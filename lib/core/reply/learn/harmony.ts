// OpenAI's harmony format. gpt-oss's templates write one of the many headers that it allows, and the model another, so
// its edges are listed here and not learned.

import type { Graph } from './graph.js'
import { ANY_WORD, NAME } from './outline.js'

export const HARMONY_ENDS = ['<|return|>', '<|call|>']

/** `answer` is what a template writes for one. */
export const isHarmony = (answer = ''): boolean => /<\|channel\|>\s*final\s*<\|message\|>/.test(answer)

export function addHarmony(graph: Graph): void {
  const { start, between, reasoning, content } = graph
  const types = ['', ` ${ANY_WORD}`, `<|constrain|>${ANY_WORD}`]
  for (const type of types) {
    graph.link(start, `<|channel|>analysis${type}<|message|>`, reasoning)
    graph.link(start, `<|channel|>${ANY_WORD}${type}<|message|>`, content)
    for (const to of [` to=functions.${NAME}`, ` to=${NAME}`]) {
      graph.link(start, `${to}<|channel|>${ANY_WORD}${type}<|message|>`, graph.arguments)
      graph.link(start, `<|channel|>${ANY_WORD}${to}${type}<|message|>`, graph.arguments)
    }
  }
  graph.link(start, '<|start|>assistant', start)
  graph.link(reasoning, '<|end|>', start)
  graph.link(content, '<|end|>', start)
  graph.link(graph.arguments, '<|end|>', between)
  // A client that gathers parallel calls goes on after the first.
  graph.link(graph.arguments, '<|call|><|start|>assistant', between)
}
