// Commits files to a repository.

import * as check from '../../core/check.js'
import { aborted, invalid, TokenizerError } from '../../core/errors.js'
import type { NamedBytes } from '../../core/binding.js'
import { Client, library, Refusal } from './client.js'
import type { UploadOptions } from '../../core/hub-types.js'
import { innerPath } from '../../core/load/repository.js'
import * as settings from './settings.js'

/** The hub checks a commit before it answers. */
const TIMEOUT = 60_000

/** A handler that passes over refusals with these statuses. */
function unless(...statuses: number[]): (error: unknown) => undefined {
  return (error) => {
    if (!(error instanceof Refusal && statuses.includes(error.status))) throw error
  }
}

/** One commit. The repository's other files stay as they are. */
export async function upload(
  repo: string,
  files: NamedBytes[],
  options: UploadOptions | undefined,
): Promise<{ commit: string; files: string[] }> {
  const given = check.object(options)
  const branch = innerPath(given.branch ?? 'main', 'branch')
  const remote = settings.remote(repo, branch, given, [TIMEOUT, TIMEOUT])
  if (!repo.includes('/')) throw invalid('repo', "an owner and a name, such as 'me/my-tokenizer'", repo)
  const title = check.string(given.message ?? '', 'message') || 'Upload tokenizer'
  const [create, isPrivate] = [check.flag(given.create, 'create') ?? true, check.flag(given.private, 'private')]
  const signal = check.signal(options)
  const client = new Client(remote, 'upload to', signal)
  if (settings.isOffline()) throw client.error('offline mode is on: unset HF_HUB_OFFLINE')
  if (remote.token === undefined) throw client.error('it takes a token that may write: pass token or set HF_TOKEN')

  const [hub, { parameters }] = [library(), client]
  const operations = files.map(({ name, bytes }) => ({
    operation: 'addOrUpdate' as const,
    path: name,
    content: new Blob([bytes as Uint8Array<ArrayBuffer>]),
  }))
  // Xet's deduplication gains little on files of this size, and plain LFS works with any server.
  const commit = (): ReturnType<typeof hub.commit> =>
    hub.commit({ ...parameters, branch, title, operations, useXet: false })
  try {
    // A token may be allowed to write to a repository and not to create one. 409: someone else has just created it.
    if (create && !(await hub.repoExists(parameters).catch(unless(401, 404)))) {
      await hub.createRepo({ ...parameters, accessToken: '', private: isPrivate }).catch(unless(409))
    }
    const result = await commit().catch(async (error: unknown) => {
      if (!(create && error instanceof Refusal && error.reason === 'RevisionNotFound')) throw error
      await hub.createBranch({ ...parameters, branch }).catch(unless(409))
      return commit()
    })
    if (typeof result?.commit.oid !== 'string') throw new Error('it names no commit')
    return { commit: result.commit.oid, files: files.map(({ name }) => name) }
  } catch (error) {
    if (signal?.aborted) throw aborted(signal)
    if (error instanceof TokenizerError) throw error
    const detail = error instanceof SyntaxError ? 'it is not JSON' : (error as Error).message
    throw client.error(`the server's reply was not as expected (${detail}): check the endpoint`)
  }
}
