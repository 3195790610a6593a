// Reads one of a model's files with `fs`, which also sees into an Electron archive. Of a GGUF file, only the header.

import { closeSync, fstatSync, openSync, promises, readFileSync, readSync } from 'node:fs'

import { fetchGgufHeader, isGguf, takeGgufHeader } from '../../core/load/gguf.js'
import { checkSize } from '../../core/load/index.js'
import type { NamedBytes } from '../../core/binding.js'
import { fileError } from './paths.js'

function readPart(file: number, start: number, end: number): Uint8Array {
  const part = Buffer.allocUnsafe(end - start)
  return part.subarray(0, readSync(file, part, 0, part.length, start))
}

/** Its first bytes. */
export function readHead(name: string, length: number): Uint8Array {
  const file = openSync(name, 'r')
  try {
    return readPart(file, 0, length)
  } finally {
    closeSync(file)
  }
}

export function read(name: string): NamedBytes {
  let file: number | undefined
  try {
    file = openSync(name, 'r')
    const stats = fstatSync(file)
    // A pipe can be read only once, and from its start.
    const part = readPart.bind(null, file)
    if (stats.isFile() && isGguf(part(0, 8))) return { name, bytes: takeGgufHeader(name, stats.size, part) }
    checkSize(name, stats.size)
    return { name, bytes: readFileSync(file) }
  } catch (cause) {
    throw fileError('read', name, cause)
  } finally {
    if (file !== undefined) closeSync(file)
  }
}

export async function readAsync(name: string): Promise<NamedBytes> {
  let file: promises.FileHandle | undefined
  try {
    file = await promises.open(name, 'r')
    const [stats, opened] = [await file.stat(), file]
    const part = async (start: number, end: number): Promise<Uint8Array> => {
      const { buffer, bytesRead } = await opened.read(Buffer.allocUnsafe(end - start), 0, end - start, start)
      return buffer.subarray(0, bytesRead)
    }
    if (stats.isFile() && isGguf(await part(0, 8)))
      return { name, bytes: await fetchGgufHeader(name, stats.size, part) }
    checkSize(name, stats.size)
    return { name, bytes: await file.readFile() }
  } catch (cause) {
    throw fileError('read', name, cause)
  } finally {
    await file?.close()
  }
}
