// `npm run bench:text`: writes the untuned corpora to target/untuned. It needs the apt of Debian 12, and installs nothing.
// Each file keeps its own licence, so none of the text may be committed.

import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { output } from '../../scripts/tools'
import { MB } from '../inputs'
import { hash, log } from '../workspace'
import { type Source, SOURCES, UNTUNED, untunedPath } from './sources'

/** 8 MB for the steady state, and room for the text that comes before it. */
const CORPUS_BYTES = 10.5 * MB
/** So that no one file makes up much of a corpus. */
const MOST_OF_A_FILE = MB
const SECTION = /[^]{1,32000}[^\n]{0,2000}\n?/gu

function unpack(packages: string[], folder: string): void {
  output(['apt-get', 'download', ...packages], { cwd: folder })
  for (const archive of readdirSync(folder)) output(['dpkg-deb', '-x', archive, '.'], { cwd: folder })
}

function read(path: string): string {
  if (path.endsWith('.xz')) return output(['xz', '-dc', path], { maxBuffer: 500 * MB })
  const bytes = readFileSync(path)
  return String(path.endsWith('.gz') ? gunzipSync(bytes) : bytes)
}

/** Each distinct section once, in the order of their hashes, so that every megabyte is a like mix of the files. */
function mixed({ files, clean }: Source, folder: string): string {
  const sections = new Map<string, string>()
  for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name)
    if (!entry.isFile() || !files.test(path)) continue
    const text = read(path).slice(0, MOST_OF_A_FILE)
    for (const section of (clean?.(text) ?? text).match(SECTION) ?? []) sections.set(hash(section), section)
  }
  const chosen: string[] = []
  let bytes = 0
  for (const key of [...sections.keys()].toSorted()) {
    if (bytes >= CORPUS_BYTES) break
    chosen.push(sections.get(key)!)
    bytes += Buffer.byteLength(sections.get(key)!)
  }
  return chosen.join('')
}

mkdirSync(UNTUNED, { recursive: true })
for (const [name, source] of Object.entries(SOURCES)) {
  const folder = mkdtempSync(join(tmpdir(), 'lexmill-untuned-'))
  try {
    unpack(source.packages, folder)
    const text = Buffer.from(mixed(source, folder))
    writeFileSync(untunedPath(name), text)
    log(`${untunedPath(name)}: ${(text.length / MB).toFixed(1)} MB`)
  } finally {
    rmSync(folder, { recursive: true })
  }
}
