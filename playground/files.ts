// The files that were chosen or dropped, each named by its path. None is read here.

export interface Given {
  /** The names of the folders at the top. One with no files shows nowhere else. */
  folders: string[]
  files: File[]
}

/** A model may be in a folder of the one that was dropped, and its chat templates one further down. */
const DEPTH = 3

const at = (path: string, file: File): File => new File([file], path)

export function chosenFiles(input: HTMLInputElement): Given {
  const files = Array.from(input.files ?? [], (file) => at(file.webkitRelativePath || file.name, file))
  const folders = files.filter(({ name }) => name.includes('/')).map(({ name }) => name.split('/')[0]!)
  return { folders: [...new Set(folders)], files }
}

async function filesOf(entry: FileSystemEntry, path: string, depth: number): Promise<File[]> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject))
    return [at(path, file)]
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader()
  const files: File[] = []
  while (depth < DEPTH) {
    const some = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject))
    if (some.length === 0) break
    // A clone's .git has thousands of files, and no model.
    for (const one of some.filter(({ isFile, name }) => isFile || !name.startsWith('.'))) {
      files.push(...(await filesOf(one, `${path}/${one.name}`, depth + 1)))
    }
  }
  return files
}

export async function droppedFiles({ items }: DataTransfer): Promise<Given> {
  // The items are emptied once the event has been handled, so all are taken before the first await.
  const taken = Array.from(items, (item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }))
  const given: Given = { folders: [], files: [] }
  for (const { entry, file } of taken) {
    if (entry?.isDirectory) {
      const name = unusedName(entry.name, given.folders)
      given.folders.push(name)
      given.files.push(...(await filesOf(entry, name, 0)))
    } else if (file !== null) given.files.push(file)
  }
  return given
}

/** 'tokenizer.json', and then 'tokenizer.json (2)'. */
export function unusedName(wanted: string, used: readonly string[]): string {
  let name = wanted
  for (let number = 2; used.includes(name); number++) name = `${wanted} (${number})`
  return name
}
