// From corpus files to token shards, and from several folders of shards to one.

import * as check from '../../core/check.js'
import { toJson } from '../../core/chat/messages.js'
import { localTime } from '../../core/chat/request.js'
import { told } from '../../core/chat/warnings.js'
import { checkPaths } from './files.js'
import { corpusFiles, reading } from './index.js'
import type { JoinOptions, Manifest, PackedChat, PackOptions, Paths } from '../../core/corpus-types.js'
import { invalid, TokenizerError } from '../../core/errors.js'
import { native, type Warning } from '../../core/binding.js'
import { parsed, runTask } from '../task.js'
import { checkTokenizer, type Tokenizer } from '../../core/tokenizer.js'
import { checkPath } from '../files/paths.js'

const USUAL_SHARD_TOKENS = 100_000_000

function separatorId(tokenizer: Tokenizer, separator: PackOptions['separator']): number | undefined {
  if (separator === false) return undefined
  if (separator === undefined) {
    const id = tokenizer.eosId ?? tokenizer.sepId
    if (id !== undefined) return id
    const message = 'this tokenizer has no end-of-text token: name a `separator`, or turn it off'
    throw new TokenizerError('ERR_INVALID_ARGUMENT', message)
  }
  const id = typeof separator === 'string' ? tokenizer.tokenToId(separator) : separator
  if (Number.isInteger(id) && tokenizer.idToKind(id!) !== undefined) return id
  throw invalid('separator', 'a token or an id of this vocabulary, or false', separator)
}

function target(options: JoinOptions): { out: string; shardTokens: number | undefined; overwrite: boolean } {
  const { out, shardTokens, overwrite } = check.object(options)
  return {
    out: checkPath(out, 'out'),
    shardTokens: shardTokens === undefined ? undefined : check.integer(shardTokens, 'shardTokens', 1),
    overwrite: check.flag(overwrite, 'overwrite') ?? false,
  }
}

/** A chat's template writes all its special tokens, and no message can. */
function chatSettings(options: PackOptions): object {
  const stray = (['docCap', 'maxChars', 'addSpecialTokens', 'parseSpecialTokens'] as const).find(
    (name) => options[name],
  )
  if (stray) throw new TokenizerError('ERR_INVALID_ARGUMENT', `\`${stray}\` cannot go with \`chat\`: leave it out`)
  const {
    template,
    variables,
    verbatim,
    strict,
    now = new Date(),
  } = options.chat === true ? {} : check.object(options.chat as PackedChat, 'chat')
  const chat = {
    template: template === undefined ? null : check.string(template, 'chat.template'),
    variables: toJson({ documents: null, add_generation_prompt: false, ...check.object(variables, 'chat.variables') }),
    verbatim: check.flag(verbatim, 'chat.verbatim'),
    strict: check.flag(strict, 'chat.strict'),
  }
  return { chat, now: localTime(now), parseSpecialTokens: true }
}

export async function pack(tokenizer: Tokenizer, paths: Paths, options: PackOptions): Promise<Manifest> {
  const [handle, { out, shardTokens, overwrite }] = [checkTokenizer(tokenizer, 'tokenizer'), target(options)]
  const settings = JSON.stringify({
    out,
    overwrite,
    shardTokens: shardTokens ?? USUAL_SHARD_TOKENS,
    format: check.oneOf(options.format, 'format', ['bin', 'npy', 'megatron']) ?? 'bin',
    dtype: check.oneOf(options.dtype, 'dtype', ['uint16', 'uint32']),
    separator: separatorId(tokenizer, options.separator ?? (options.chat ? false : undefined)),
    separatorFirst: check.flag(options.separatorFirst, 'separatorFirst') ?? false,
    addSpecialTokens: check.flag(options.addSpecialTokens, 'addSpecialTokens') ?? false,
    parseSpecialTokens: check.flag(options.parseSpecialTokens, 'parseSpecialTokens') ?? false,
    reading: reading(options),
    now: localTime(new Date()),
    ...(options.chat !== undefined && options.chat !== false && chatSettings(options)),
  })
  const files = corpusFiles(paths, options, out)
  return told(
    await runTask(options, (task) => parsed<[Manifest, Warning[]]>(native.pack(handle, task, files, settings))),
  )
}

export async function joinPacks(folders: Paths, options: JoinOptions): Promise<Manifest> {
  const [parts, { out, shardTokens, overwrite }] = [checkPaths(folders, 'folders'), target(options)]
  return runTask(options, (task) => parsed(native.joinPacks(task, parts, out, shardTokens, overwrite)))
}
