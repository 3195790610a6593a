import { compare } from '../../node/corpus/compare.js'
import { command, FILES, JSON_FLAG, READING, reading } from '../command.js'
import { filesIn } from '../input.js'
import { MODEL, open } from '../model.js'
import { table, write, writeJson } from '../output.js'
import { grouped } from '../../view/text.js'

const USUAL = ['gpt2', 'cl100k_base', 'o200k_base', 'llama3', 'deepseek_v3']

export default command({
  operands: FILES,
  about: 'Encodes a corpus with several tokenizers, and prints a row for each. With no FILE it reads standard input.',
  flags: {
    model: {
      ...MODEL.model,
      multiple: true,
      help: 'a name, a path or a hub repository; give it once for each (default: the built-in ones)',
    },
    ...JSON_FLAG,
    ...READING,
  },
  examples: ['-m gpt2 -m o200k_base -m tokenizer.json held-out.txt', '--max-chars 1e7 data/'],
  async run(values, paths) {
    const models = values.model ?? USUAL
    const tokenizers = await Promise.all(models.map((model) => open({ model })))
    const rows = (await compare(tokenizers, filesIn(paths), reading(values))).map((row, at) => ({
      model: models[at]!,
      ...row,
    }))
    if (values.json) return writeJson(rows)
    const cells = rows.map((row) => [
      row.model,
      grouped(row.vocabSize),
      grouped(row.tokens),
      row.bytesPerToken.toFixed(3),
      row.tokensPerWord.toFixed(3),
      grouped(row.unknownTokens),
      `${(100 * row.vocabularyUsed).toFixed(1)}%`,
    ])
    return write(table([['model', 'vocabulary', 'tokens', 'bytes/token', 'tokens/word', 'unknown', 'used'], ...cells]))
  },
})
