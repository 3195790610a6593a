import type { Tokenizer } from '../../core/tokenizer.js'
import type { EncodeOptions } from '../../core/types.js'
import { command, FILES, READING, reading, SPECIALS, specials, TEXT, UsageError } from '../command.js'
import { filesIn, inputs, type Parts } from '../input.js'
import { MODEL, open } from '../model.js'
import { warnOfSkipped, withProgress, write, writeJson, writeLines } from '../output.js'
import { printable } from '../../view/text.js'

type Row = { path: string; count: number }

async function countAsGiven(tokenizer: Tokenizer, all: [string, Parts][], options: EncodeOptions): Promise<Row[]> {
  const rows = []
  for (const [path, parts] of all) {
    let count = 0
    for await (const ids of tokenizer.encodeStream(parts, options)) count += ids.length
    rows.push({ path, count })
  }
  return rows
}

export default command({
  operands: FILES,
  about:
    'Prints how many tokens each input has. With no FILE it reads standard input. It reads text, JSON, CSV and\n' +
    'Parquet, gzip and zstd too, and takes CRLF as a newline.',
  flags: {
    ...MODEL,
    ...TEXT,
    json: { help: 'print {"total": …, "files": [{"path": …, "count": …}]}' },
    ...SPECIALS,
    raw: { help: 'count the bytes as they are, whatever the file is' },
    ...READING,
  },
  examples: ['--model cl100k_base *.md', '--json < prompt.txt', '--field content data/'],
  async run(values, paths) {
    const [tokenizer, options] = [await open(values), specials(values)]
    let files: Row[]
    if (values.text !== undefined || values.raw) {
      if (Object.keys(reading(values)).length > 0)
        throw new UsageError('--text and --raw cannot go with the flags for reading a corpus')
      files = await countAsGiven(tokenizer, inputs(values, paths), options)
    } else {
      const counted = await withProgress((onProgress) =>
        tokenizer.countFiles(filesIn(paths, { takesText: true }), { ...options, ...reading(values), onProgress }),
      )
      warnOfSkipped(counted.files)
      files = counted.files.map(({ path, count }) => ({ path, count }))
    }
    const total = files.reduce((sum, file) => sum + file.count, 0)
    if (values.json) return writeJson({ total, files })
    if (files.length === 1) return write(`${total}\n`)
    const line = ({ path, count }: Row): string => `${String(count).padStart(String(total).length)} ${printable(path)}`
    return writeLines([...files, { path: 'total', count: total }], line)
  },
})
