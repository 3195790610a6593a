// One folder of one repository in the cache that Python's huggingface_hub also uses:
//
//   models--org--name/blobs/ETAG                a file's content
//                     snapshots/COMMIT/PATH     a link to it
//                     .no_exist/COMMIT/PATH     an empty file, for a path that the commit lacks
//                     refs/BRANCH               a commit hash
//
// Everything takes its name by a rename, so processes need no lock. Callers check the names that they pass.

import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { copyFile, lstat, mkdir, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises'
import { dirname, join, relative } from 'node:path'

import { TEMPLATES_FOLDER } from '../../core/load/find.js'
import { isOn } from './settings.js'
import { fileError } from '../files/paths.js'
import { replace } from '../files/replace.js'

export const COMMIT_HASH = /^[0-9a-f]{40}$/

export class Cache {
  readonly root: string
  readonly #folder: string

  constructor(cacheDir: string, repo: string, folder: string) {
    this.root = join(cacheDir, `models--${repo.replace('/', '--')}`)
    this.#folder = folder
  }

  path(commit: string, name = ''): string {
    return join(this.root, 'snapshots', commit, this.#folder, name)
  }

  async commitOf(revision: string): Promise<string | undefined> {
    if (COMMIT_HASH.test(revision)) return revision
    const commit = (await readFile(join(this.root, 'refs', revision), 'utf8').catch(() => '')).trim()
    return COMMIT_HASH.test(commit) ? commit : undefined
  }

  async setCommit(revision: string, commit: string): Promise<void> {
    if ((await this.commitOf(revision)) === commit) return
    await this.#create(join(this.root, 'refs', revision), (path) => writeFile(path, commit, { flush: true }))
  }

  async files(commit: string): Promise<string[]> {
    const list = (folder: string): Promise<string[]> => readdir(this.path(commit, folder)).catch(() => [])
    const templates = (await list(TEMPLATES_FOLDER)).map((name) => `${TEMPLATES_FOLDER}/${name}`)
    return [...(await list('')), ...templates].filter((name) => this.has(commit, name))
  }

  /** False for a link whose blob is gone. */
  has(commit: string, name: string): boolean {
    return existsSync(this.path(commit, name))
  }

  /** The GGUF files whose headers are here. They are kept apart, so that no other program takes one for a model. */
  headers(commit: string): Promise<string[]> {
    return readdir(this.#header(commit, '')).catch(() => [])
  }

  /** The whole file, if another program has downloaded it, or else its header. */
  ggufPath(commit: string, name: string): string {
    return this.has(commit, name) ? this.path(commit, name) : this.#header(commit, name)
  }

  async addHeader(commit: string, name: string, bytes: Uint8Array): Promise<void> {
    await this.#create(this.#header(commit, name), (path) => writeFile(path, bytes, { flush: true }))
  }

  isAbsent(commit: string, name: string): boolean {
    return existsSync(this.#marker(commit, name))
  }

  /** A marker only saves a request, so a read-only cache does without. */
  async setAbsent(commit: string, name: string): Promise<void> {
    if (this.isAbsent(commit, name)) return
    await this.#create(this.#marker(commit, name), (path) => writeFile(path, '')).catch(() => {})
  }

  hasBlob(blob: string): boolean {
    return existsSync(this.#blob(blob))
  }

  async addBlob(blob: string, bytes: Uint8Array): Promise<void> {
    await this.#create(this.#blob(blob), (path) => writeFile(path, bytes, { flush: true }))
  }

  async link(commit: string, name: string, blob: string): Promise<void> {
    const [from, to] = [this.path(commit, name), this.#blob(blob)]
    const copy = (path: string): Promise<void> => copyFile(to, path)
    // Windows allows links only in developer mode. Wine says that it has made one, and has not.
    const link = (path: string): Promise<void> =>
      symlink(relative(dirname(from), to), path, 'file')
        .then(() => lstat(path))
        .then(
          () => {},
          () => copy(path),
        )
    await this.#create(from, isOn('HF_HUB_DISABLE_SYMLINKS') ? copy : link)
  }

  #blob(blob: string): string {
    return join(this.root, 'blobs', blob)
  }

  #header(commit: string, name: string): string {
    return join(this.root, '.lexmill-headers', commit, this.#folder, name)
  }

  #marker(commit: string, name: string): string {
    return join(this.root, '.no_exist', commit, this.#folder, name)
  }

  async #create(path: string, write: (temporary: string) => Promise<void>): Promise<void> {
    const temporary = join(dirname(path), `.${randomBytes(8).toString('hex')}.incomplete`)
    try {
      await mkdir(dirname(path), { recursive: true })
      await write(temporary)
      replace(temporary, path)
    } catch (cause) {
      await rm(temporary, { force: true }).catch(() => {})
      throw fileError('write', path, cause)
    }
  }
}
