// What a rule is, and the ready ones.

/** With neither `token` nor an expansion, a match is kept as one piece. */
export interface Rule {
  /** The class that its matches are counted under. */
  name: string
  /** A regex in tiktoken's dialect. It sees one line at a time. */
  pattern?: string | RegExp
  /** Found as whole words. */
  terms?: Iterable<string>
  /** Terms, each with the text that takes its place. */
  abbreviations?: Readonly<Record<string, string>> | ReadonlyMap<string, string>
  /** The one token that a match becomes. It is added if the vocabulary lacks it. */
  token?: string
  /** The text that takes a match's place, and is then tokenized. */
  expansion?: string
  /** Of matches that overlap, the highest wins, then the first, then the longest. Default 0. */
  priority?: number
  ignoreCase?: boolean
}

export interface RuleMatch {
  name: string
  /** The original's `slice(start, end)`. */
  text: string
  start: number
  end: number
}

export type RuleName = 'url' | 'email' | 'hashtag' | 'mention' | 'number' | 'contraction'

const ready = (name: RuleName, priority: number, pattern: string, token?: string): Readonly<Rule> =>
  Object.freeze({ name, priority, pattern, ...(token && { token }) })

/** The ready rules for `withRules`, by name. None matches from the middle of a word, which also keeps its time linear. */
export const RULES: Readonly<Record<RuleName, Readonly<Rule>>> = Object.freeze({
  url: ready(
    'url',
    50,
    String.raw`\b(?i:https?://|ftp://|www\.)(?:[.,;:!?']*+(?:[^\s<>"().,;:!?']|\([^\s<>"()]*+\)))++`,
    '[URL]',
  ),
  email: ready('email', 40, String.raw`(?<![\w.%+\-])[\w.%+\-]++@[\w\-]++(?:\.[\w\-]++)++`, '[EMAIL]'),
  hashtag: ready('hashtag', 30, String.raw`(?<![\w#&])#[\d_]*+\w++`, '[HASHTAG]'),
  mention: ready('mention', 30, String.raw`(?<![\w@])@\w++`, '[MENTION]'),
  number: ready('number', -10, String.raw`(?<!\w|\d[.,])\d++(?:[.,]\d++)*+(?!\w)`, '[NUM]'),
  contraction: ready('contraction', -20, String.raw`(?<!\w)\p{L}++['’](?i:s|t|d|m|re|ve|ll)\b`),
})
