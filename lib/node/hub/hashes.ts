// The hashes that name a hub's files: SHA-256 for one in LFS, and Git's own for any other.

import { createHash, type Hash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'

export const FILE_HASH = /^([0-9a-f]{40}|[0-9a-f]{64})$/

export const sha256 = (data: string | Uint8Array): string => createHash('sha256').update(data).digest('hex')

/** The name of a blob whose ETag is no hash. It says nothing of the content. */
export const nameByPlace = (commit: string, path: string): string => sha256(`${commit}/${path}`)

/** The kind of hash that `like` is, ready for content of this size. */
function hasherLike(like: string, size: number): Hash {
  return like.length === 40 ? createHash('sha1').update(`blob ${size}\0`) : createHash('sha256')
}

export const hasHash = (bytes: Uint8Array, hash: string): boolean =>
  hasherLike(hash, bytes.length).update(bytes).digest('hex') === hash

/** It reads the file in parts, so that the event loop turns. */
export async function fileHasHash(path: string, hash: string): Promise<boolean> {
  const hasher = hasherLike(hash, (await stat(path)).size)
  for await (const part of createReadStream(path, { highWaterMark: 1 << 20 })) hasher.update(part as Buffer)
  return hasher.digest('hex') === hash
}
