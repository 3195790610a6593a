import type { PackOptions } from '../../core/corpus-types.js'
import { joinPacks, pack } from '../../node/corpus/pack.js'
import { command, FILES, kebab, READING, reading, required, SPECIALS, UsageError } from '../command.js'
import { filesIn, wholeText } from '../input.js'
import { MODEL, open } from '../model.js'
import { warn, warnOfSkipped, withProgress, write, writeJson } from '../output.js'
import { grouped, printable } from '../../view/text.js'

const FOR_JOINING = ['join', 'out', 'shardTokens', 'overwrite', 'json']

function separatorOf(text: string | undefined): PackOptions['separator'] {
  return text === 'none' ? false : text !== undefined && /^\d+$/.test(text) ? Number(text) : text
}

export default command({
  operands: FILES,
  about:
    'Encodes text, JSON, CSV or Parquet into shards of ids and a manifest.json, with the documents in input order.\n' +
    'If it is stopped, the same command goes on from the last whole shard. With no FILE it reads standard input.',
  flags: {
    ...MODEL,
    out: { short: 'o', value: 'FOLDER', help: 'where the shards go' },
    format: { short: 'f', value: 'FORMAT', help: 'bin, npy, or megatron for .bin with .idx (default: bin)' },
    dtype: { value: 'TYPE', help: 'uint16 or uint32 (default: the smaller that fits)' },
    shardTokens: { value: 'N', help: 'the tokens in each shard (default: 1e8)' },
    separator: {
      value: 'TOKEN',
      help: "a token, an id or none, after each document (default: the model's end of text)",
    },
    separatorFirst: { help: 'put it before each document instead' },
    addSpecial: { help: "also add what the model's template adds, such as a BOS" },
    parseSpecial: SPECIALS.parseSpecial,
    chat: { help: "render a field of messages with the model's chat template, and write the assistant's mask" },
    chatTemplate: { value: 'FILE', help: 'the same with this Jinja template' },
    overwrite: { help: 'replace any shards in the folder' },
    join: { help: 'take packed folders as the input, and join them in that order' },
    json: { help: 'print the manifest' },
    ...READING,
  },
  examples: [
    '--model o200k_base --field text --format npy --out shards data/*.jsonl',
    '--model tokenizer.json --format megatron --out shards parquet/',
    '--model llama3 --chat --out shards chats.jsonl',
    '--join --out shards part-0 part-1',
  ],
  async run(values, paths) {
    const target = { out: required(values.out, '--out'), shardTokens: values.shardTokens, overwrite: values.overwrite }
    const stray = values.join ? Object.keys(values).find((name) => !FOR_JOINING.includes(name)) : undefined
    if (stray !== undefined)
      throw new UsageError(`--${kebab(stray)} cannot go with --join, which follows the parts' manifests`)
    const manifest = await withProgress(async (onProgress) => {
      if (values.join) return joinPacks(paths, { ...target, onProgress })
      return pack(await open(values), filesIn(paths, { except: target.out }), {
        ...target,
        ...reading(values),
        format: values.format as PackOptions['format'],
        dtype: values.dtype as PackOptions['dtype'],
        separator: separatorOf(values.separator),
        separatorFirst: values.separatorFirst,
        addSpecialTokens: values.addSpecial,
        parseSpecialTokens: values.parseSpecial,
        chat: values.chatTemplate === undefined ? values.chat : { template: await wholeText(values.chatTemplate) },
        onProgress,
      })
    })
    warnOfSkipped(manifest.inputs)
    if (manifest.refused)
      warn(`chats left empty, since the template refuses them or they have no answer: ${grouped(manifest.refused)}`)
    if (values.json) return writeJson(manifest)
    const [documents, tokens, shards] = [manifest.documents, manifest.tokens, manifest.shards.length].map(grouped)
    return write(
      `${printable(target.out)}: documents ${documents}, tokens ${tokens}, shards ${shards} (${manifest.dtype})\n`,
    )
  },
})
