// The files that were chosen or dropped, each named by its path. None is read here.

/** A model's own files are at the top of its folder, and its chat templates one below. */
const DEPTH = 2

const at = (path: string, file: File): File => new File([file], path)

export const chosenFiles = (input: HTMLInputElement): File[] =>
  Array.from(input.files ?? [], (file) => at(file.webkitRelativePath || file.name, file))

async function filesOf(entry: FileSystemEntry, depth: number): Promise<File[]> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject))
    return [at(entry.fullPath.slice(1), file)]
  }
  const [reader, files]: [FileSystemDirectoryReader, File[]] = [(entry as FileSystemDirectoryEntry).createReader(), []]
  while (depth < DEPTH) {
    const some = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject))
    if (some.length === 0) break
    for (const one of some) files.push(...(await filesOf(one, depth + 1)))
  }
  return files
}

export async function droppedFiles({ items, files }: DataTransfer): Promise<File[]> {
  const entries = Array.from(items, (item) => item.webkitGetAsEntry()).filter((entry) => entry !== null)
  if (!entries.some((entry) => entry.isDirectory)) return Array.from(files)
  return (await Promise.all(entries.map((entry) => filesOf(entry, 0)))).flat()
}

export const titleOf = (files: readonly File[]): string =>
  [...new Set(files.map(({ name }) => name.split('/')[0]))].join(', ').slice(0, 60)
