// Which source files import which, and the circles that they form. Imports of types count like any other.

import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join, posix } from 'node:path'

const filesIn = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .map((path) => path.replaceAll('\\', '/'))
    .filter((path) => path.endsWith(ending))

/** For each TypeScript file of the folder, the files that it imports, also on first use. */
export function typeScriptImports(folder) {
  const importsOf = (path) =>
    (readFileSync(join(folder, path), 'utf8').match(/(?<=(from |import |import\(|require\()')\.[^']+/g) ?? [])
      .map((name) => posix.join(posix.dirname(path), name).replace(/\.js$/, '.ts'))
      .filter((target) => !target.startsWith('..') && existsSync(join(folder, target)))
  return new Map(filesIn(folder, '.ts').map((path) => [path, importsOf(path)]))
}

/** `a::{b, c::{d, e}}` gives `a::b`, `a::c::d` and `a::c::e`. */
function expanded(tree) {
  const innermost = /([\w:]*::)\{([^{}]*)\}/
  while (innermost.test(tree)) {
    tree = tree.replace(innermost, (_, prefix, items) =>
      items
        .split(',')
        .filter((item) => item.trim() !== '')
        .map((item) => prefix + item.trim())
        .join(','),
    )
  }
  return tree.split(',').map((path) =>
    path
      .trim()
      .split(' as ')[0]
      .replace(/::self$/, ''),
  )
}

/** The paths in a file's `use` lines and in its code, but not in its tests. */
function pathsIn(source) {
  const code = source.split(/#\[cfg\(.*test.*\n(?:pub\S* )?mod tests \{/)[0].replaceAll(/\/\/.*/g, '')
  const used = Array.from(code.matchAll(/\buse ([^;]+);/g), ([, tree]) => expanded(tree)).flat()
  const inline = code.replaceAll(/\buse [^;]+;/g, '').match(/(?<![\w:])\w+(::\w+)+/g) ?? []
  return { used, inline }
}

/**
 * For each Rust file of the folder, the files that it imports. A name that a module only hands on counts for the file
 * that defines it. What passes between a module and its own children is left out, since they are one unit.
 */
export function rustImports(folder) {
  const modules = new Map(
    filesIn(folder, '.rs')
      .filter((path) => !path.endsWith('tests.rs'))
      .map((path) => [
        `crate/${path}`.replace(/(\/mod|\/lib)?\.rs$/, '').replaceAll('/', '::'),
        { path, ...pathsIn(readFileSync(join(folder, path), 'utf8')) },
      ]),
  )
  const parentOf = (module) => module.replace(/::\w+$/, '')

  /** The module that defines what `path` names in `module`, if it is one of ours. */
  function definer(module, path, depth = 0) {
    let at = module
    const names = path.split('::')
    for (const [index, name] of names.entries()) {
      if (name === 'crate') at = name
      else if (name === 'super') at = parentOf(at)
      else if (modules.has(`${at}::${name}`)) at = `${at}::${name}`
      else if (name !== 'self') {
        // The name may have been imported there, and then its own path goes in its place.
        const imported = modules.get(at).used.find((one) => one.endsWith(`::${name}`))
        if (imported && depth < 8) return definer(at, [imported, ...names.slice(index + 1)].join('::'), depth + 1)
        return index === 0 ? undefined : at
      }
    }
    return at
  }

  const isOwn = (one, other) => one === other || parentOf(one) === other || parentOf(other) === one
  return new Map(
    Array.from(modules, ([module, { path, used, inline }]) => [
      path,
      [...used, ...inline]
        .map((one) => definer(module, one))
        .filter((other) => other !== undefined && !isOwn(module, other))
        .map((other) => modules.get(other).path),
    ]),
  )
}

/** Each group of files in which every one imports every other, directly or not. The largest comes first. */
export function circles(imports) {
  const reachedFrom = (start) => {
    const reached = new Set(imports.get(start))
    for (const file of reached) for (const next of imports.get(file) ?? []) reached.add(next)
    return reached
  }
  const reach = new Map(Array.from(imports.keys(), (file) => [file, reachedFrom(file)]))
  const groups = Array.from(reach, ([file, reached]) =>
    [...reached].filter((other) => reach.get(other).has(file)).sort(),
  )
  const distinct = new Map(groups.filter((group) => group.length > 1).map((group) => [group.join(), group]))
  return [...distinct.values()].sort((a, b) => b.length - a.length)
}
