// Brings a repository's tokenizer into the cache, or finds it there.

import { existsSync } from 'node:fs'

import * as check from '../../core/check.js'
import { aborted, TokenizerError } from '../../core/errors.js'
import { MERGES_FILES } from '../../core/load/find.js'
import { gather, inGroups } from '../../core/load/gather.js'
import { placeOf, sought } from '../../core/load/repository.js'
import type { LoadOptions } from '../../core/types.js'
import { Cache, COMMIT_HASH } from './cache.js'
import { choose, isGgufName, likelyNames, modelsInGguf, type Wanted } from '../../core/load/choose.js'
import { Client, Refusal } from './client.js'
import { describe, list, read, readGgufHeader, type RemoteFile } from './files.js'
import type { HubOptions } from '../../core/hub-types.js'
import * as settings from './settings.js'

interface Request extends Wanted {
  remote: settings.Remote
  cacheDir: string
  folder: string
  offline: boolean
  retries: number
}

/** How often to start again because the branch moved in mid-download. */
const ATTEMPTS = 3

const running = new Map<string, { result: Promise<string>; stop: AbortController; callers: number }>()

/** The path to load. Callers that ask for the same share one download, which stops when all of them have aborted. */
export async function download(repo: string, options: (HubOptions & LoadOptions) | undefined): Promise<string> {
  const request = requestOf(repo, check.object(options))
  const signal = check.signal(options)
  const key = JSON.stringify(request)
  const stop = new AbortController()
  const shared = running.get(key) ?? { result: locate(request, stop.signal), stop, callers: 0 }
  running.set(key, shared)
  shared.callers++

  let onAbort = (): void => {}
  try {
    return await new Promise<string>((resolve, reject) => {
      onAbort = () => reject(aborted(signal!))
      signal?.addEventListener('abort', onAbort)
      shared.result.then(resolve, reject)
    })
  } finally {
    signal?.removeEventListener('abort', onAbort)
    if (--shared.callers === 0) {
      running.delete(key)
      shared.stop.abort()
    }
  }
}

function requestOf(repo: string, options: HubOptions & LoadOptions): Request {
  const { revision, ...wanted } = placeOf(options)
  return {
    ...wanted,
    remote: settings.remote(repo, revision, options, settings.downloadTimeouts()),
    cacheDir: settings.cacheFolder(options.cacheDir),
    offline: check.flag(options.offline, 'offline') ?? settings.isOffline(),
    retries: check.integer(options.retries ?? 5, 'retries', 0),
  }
}

async function locate(request: Request, signal: AbortSignal): Promise<string> {
  const { remote, offline } = request
  const cache = new Cache(request.cacheDir, remote.repo, request.folder)
  const copy = await cachedCopy(cache, request)
  if (copy && (offline || (copy.isComplete && COMMIT_HASH.test(remote.revision)))) return copy.path
  if (offline) {
    const cause = `offline mode is on, and ${cache.root} has no cached ${sought(request)} for '${remote.revision}'`
    throw new TokenizerError(
      'ERR_HUB',
      `cannot load ${remote.repo}: ${cause}: load it once without offline or HF_HUB_OFFLINE`,
    )
  }

  // With a copy at hand, nobody should wait for a hub that is down.
  const client = new Client(remote, 'download', signal, copy?.isComplete ? 0 : request.retries)
  try {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const path = await update(client, cache, request)
      if (path !== undefined) return path
    }
  } catch (error) {
    // A sign-in page or a firewall may answer anything. Only the hub's own word outweighs the copy.
    const isHubs = error instanceof Refusal && error.isFromHub
    if (copy && (error as TokenizerError).code === 'ERR_HUB' && !isHubs) return copy.path
    throw error
  }
  throw client.error(`'${remote.revision}' kept changing during the download: give a commit hash as the revision`)
}

/** Another program may have cached only some files. A copy is complete if no file that it may lack would be chosen. */
async function cachedCopy(cache: Cache, request: Request): Promise<{ path: string; isComplete: boolean } | undefined> {
  const commit = await cache.commitOf(request.remote.revision)
  if (commit === undefined) return undefined
  const files = await cache.files(commit)
  const [main, ...rest] = choose([...files, ...(await cache.headers(commit))], request)
  if (main === undefined) return undefined
  if (isGgufName(main)) return { path: cache.ggufPath(commit, main), isComplete: request.file !== undefined }
  const unknown = likelyNames(request).filter((name) => !files.includes(name) && !cache.isAbsent(commit, name))
  // Without its merges a vocab.json would load, and give other ids.
  const [, half] = choose([...files, ...unknown], { ...request, file: main })
  if (main === 'vocab.json' && half === 'merges.txt' && !rest.some((name) => MERGES_FILES.test(name))) return undefined
  const isComplete = choose([...files, ...unknown], request).every((name) => files.includes(name))
  return { path: cache.path(commit, request.file), isComplete }
}

/** The chosen files, the main one first, and the likely names that proved absent. */
async function survey(client: Client, request: Request): Promise<{ files: RemoteFile[]; absent: string[] }> {
  const listed = await list(client, request.folder)
  const names = new Set(listed ?? likelyNames(request))
  const files = await gather(names, request, (name) => describe(client, request.folder, name))
  if (files.length > 0) return { files, absent: likelyNames(request).filter((name) => !names.has(name)) }
  const ggufs = modelsInGguf(listed ?? [])
    .slice(0, 3)
    .map((name) => `'${name}'`)
  const fix = listed
    ? `pass file or subfolder to say where the model is${ggufs.length > 0 ? `, such as ${ggufs.join(' or ')}` : ''}`
    : "check the repository's name, or pass file"
  const { message } = client.error(`found no ${sought(request)} at '${request.remote.revision}': ${fix}`)
  throw new Refusal(message, 404, null, listed !== undefined)
}

/** Caches the revision's files and gives the path to load, or undefined if the branch moved meanwhile. */
async function update(client: Client, cache: Cache, request: Request): Promise<string | undefined> {
  const { files, absent } = await survey(client, request)
  const { commit } = files[0]!
  if (files.some((file) => file.commit !== commit)) return undefined
  if (isGgufName(files[0]!.name)) {
    const { name } = files[0]!
    if (!existsSync(cache.ggufPath(commit, name))) {
      const header = await readGgufHeader(client, files[0]!)
      if (header === undefined) return undefined
      await cache.addHeader(commit, name, header)
    }
    await cache.setCommit(request.remote.revision, commit)
    return cache.ggufPath(commit, name)
  }
  const missing = files.filter((file) => !cache.has(commit, file.name))
  await inGroups(missing, async (file) => {
    const bytes = cache.hasBlob(file.blob) ? undefined : await read(client, file)
    if (bytes !== undefined) await cache.addBlob(file.blob, bytes)
  })
  if (!missing.every((file) => cache.hasBlob(file.blob))) return undefined

  // The main file comes last, and then the ref, so that whoever finds either finds the rest.
  await Promise.all(absent.map((name) => cache.setAbsent(commit, name)))
  for (const file of missing.toReversed()) await cache.link(commit, file.name, file.blob)
  await cache.setCommit(request.remote.revision, commit)
  return cache.path(commit, request.file)
}
