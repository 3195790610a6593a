// Finds the files of a corpus. In a folder that a data tool wrote, its bookkeeping is left out.

import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join, sep } from 'node:path'

import type { Paths } from '../../core/corpus-types.js'
import { TokenizerError } from '../../core/errors.js'
import { checkPath, fileError, realPath } from '../files/paths.js'

export const STDIN = '-'

/** Spark, Hadoop, Delta and Hugging Face's datasets write these, and no one else does. */
const BOOKKEEPING =
  /^(_(SUCCESS|(common_)?metadata|(committed|started)_\w+|(delta_log|spark_metadata|temporary|change_data))|__MACOSX|dataset_(infos?|dict)\.json)$/
/** These are data in a folder of texts or of code, and are not beside a dataset's files. */
const BESIDE_DATA = /^(_.*|(readme|licen[cs]e|citation|notice)(\.(md|txt|rst|cff))?|state\.json|.*\.(crc|lock))$/i
const DATA = /^part-|\.(parquet|arrow|jsonl?|ndjson|[ct]sv)(\.(gz|gzip|zst|zstd))?$/i

export function checkPaths(paths: Paths, name = 'paths'): string[] {
  if (!Array.isArray(paths)) return [checkPath(paths, name)]
  return Array.from(paths, (path, at) => checkPath(path, `${name}[${at}]`))
}

type DeltaAction = Partial<Record<'add' | 'remove', { path?: string; deletionVector?: unknown }>>

/** A Delta table keeps the files of its earlier versions, so its log has to say which are its rows today. */
function currentInDelta(folder: string, files: string[]): (path: string) => boolean {
  const refusal = (why: string): TokenizerError => {
    const fix = "export it with `spark.read.format('delta').load(table).write.parquet(folder)`, or name its files"
    return new TokenizerError('ERR_INVALID_CORPUS', `cannot read the Delta table ${folder}: ${why}: ${fix}`)
  }
  const commits = readdirSync(join(folder, '_delta_log')).filter((name) => /^\d+\.json$/.test(name))
  const latest = new Map<string, DeltaAction['add']>()
  for (const name of commits.sort()) {
    const lines = readFileSync(join(folder, '_delta_log', name), 'utf8').split('\n')
    const actions = lines.filter((line) => /"(add|remove)"/.test(line)).map((line) => JSON.parse(line) as DeltaAction)
    // A commit that changes a file's deletion vector both removes and adds it.
    for (const { remove } of actions)
      if (remove?.path) latest.set(join(folder, decodeURIComponent(remove.path)), undefined)
    for (const { add } of actions) if (add?.path) latest.set(join(folder, decodeURIComponent(add.path)), add)
  }
  if ([...latest.values()].some((add) => add?.deletionVector))
    throw refusal('it marks deleted rows apart from their files')
  if (!files.some((path) => latest.has(path))) return () => true
  if (Number.parseInt(commits[0]!) > 0 && files.some((path) => path.endsWith('.parquet') && !latest.has(path))) {
    throw refusal('only a checkpoint says which of its files are current')
  }
  return (path) => latest.get(path) !== undefined
}

export interface Finding {
  /** A folder to pass over. */
  except?: string
  onSkip?: (path: string) => void
}

/** The files of a folder come in the order of their names, without the hidden ones. A file that is named is taken. */
export function findFiles(paths: Paths, { except, onSkip }: Finding = {}): string[] {
  const keep = (files: string[], test: (path: string) => boolean): string[] =>
    files.filter((path) => test(path) || void onSkip?.(path))
  const nameOf = (path: string): string => path.slice(path.lastIndexOf(sep) + 1)

  const visit = (path: string, seen: Set<string>): string[] => {
    try {
      if (path === STDIN || !statSync(path).isDirectory()) return [path]
      // A link may lead back to a folder that has been read.
      const real = realPath(path)
      if (seen.has(real)) return []
      seen.add(real)
      const names = readdirSync(path).filter((name) => !name.startsWith('.'))
      const entries = keep(
        names.sort().map((name) => join(path, name)),
        (entry) => !BOOKKEEPING.test(nameOf(entry)),
      )
      const files = entries.flatMap((entry) => visit(entry, seen))
      return names.includes('_delta_log') ? keep(files, currentInDelta(path, files)) : files
    } catch (cause) {
      throw fileError('read', path, cause)
    }
  }

  const excluded = except !== undefined && existsSync(except) ? [realPath(except)] : []
  return checkPaths(paths).flatMap((path) => {
    const files = visit(path, new Set(excluded))
    if (files.length === 0) {
      throw new TokenizerError('ERR_FILE', `cannot read ${path}: the folder has no files, or is the output itself`)
    }
    const others = files.map(nameOf).filter((name) => !BESIDE_DATA.test(name))
    const isDataset =
      others.length > 0 &&
      (others.every((name) => DATA.test(name)) || others.some((name) => /^part-\d|\.parquet$/.test(name)))
    return isDataset
      ? keep(files, (file) => !BESIDE_DATA.test(nameOf(file)) || /\.(parquet|jsonl|csv)/.test(nameOf(file)))
      : files
  })
}
