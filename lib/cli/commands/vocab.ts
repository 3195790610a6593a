import type { MergeRule, TokenInfo } from '../../core/types.js'
import { command, JSON_FLAG, noOperands } from '../command.js'
import { MODEL, open } from '../model.js'
import { writeJson, writeLines } from '../output.js'
import { printable } from '../../view/text.js'

const fields = (...all: (string | number | undefined)[]): string =>
  all.flatMap((field) => (field === undefined ? [] : printable(String(field)))).join('\t')

export const tokenLine = ({ id, token, kind, score }: TokenInfo): string => fields(id, token, kind, score)
export const mergeLine = ({ id, token, left, right }: MergeRule, count?: number): string =>
  fields(id, token, left, right, count)

export default command({
  operands: '',
  about:
    'Prints a line for each token: its id, its spelling, its kind, and its score if it has one, with tabs between.',
  flags: {
    ...MODEL,
    merges: { help: "print BPE's merges in their order instead: the id, the token, and its two parts" },
    ...JSON_FLAG,
  },
  examples: ['--model gpt2 | grep -i hello', '--model tokenizer.json --merges | head'],
  async run(values, operands) {
    noOperands(operands)
    const tokenizer = await open(values)
    if (values.json) return writeJson(values.merges ? tokenizer.listMerges() : tokenizer.listTokens())
    return values.merges
      ? writeLines(tokenizer.listMerges(), (merge) => mergeLine(merge))
      : writeLines(tokenizer.listTokens(), tokenLine)
  },
})
