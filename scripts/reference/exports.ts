// Finds the declarations that a module of lib/ exports, through any chain of re-exports.

import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

import { parse } from '@babel/parser'
import type { Declaration, Node, TSInterfaceDeclaration } from '@babel/types'

export interface Declared {
  name: string
  node: Declaration
  /** The statement around it, which has its comment. */
  statement: Node
  /** The text of its file. */
  source: string
  /** All the interfaces of its file, since it may extend one that is not exported. */
  interfaces: TSInterfaceDeclaration[]
}

function nameOf(node: Declaration): string | undefined {
  const id = node.type === 'VariableDeclaration' ? node.declarations[0]?.id : 'id' in node ? node.id : undefined
  return id?.type === 'Identifier' ? id.name : undefined
}

export function exportsOf(path: string): Declared[] {
  const source = readFileSync(path, 'utf8')
  const { program } = parse(source, { sourceType: 'module', plugins: ['typescript'] })
  const exportsAt = (request: string): Declared[] => exportsOf(join(dirname(path), request.replace(/\.js$/, '.ts')))
  const interfaces = program.body
    .map((statement) => (statement.type === 'ExportNamedDeclaration' ? statement.declaration : statement))
    .filter((node) => node?.type === 'TSInterfaceDeclaration')
  return program.body.flatMap((statement) => {
    if (statement.type === 'ExportAllDeclaration') return exportsAt(statement.source.value)
    if (statement.type !== 'ExportNamedDeclaration') return []
    const node = statement.declaration
    if (node) return [{ name: nameOf(node) ?? '', node, statement, source, interfaces }]
    const names = statement.specifiers.map(({ exported }) =>
      exported.type === 'Identifier' ? exported.name : exported.value,
    )
    const passedOn = statement.source
      ? exportsAt(statement.source.value).filter(({ name }) => names.includes(name))
      : []
    if (passedOn.length < names.length) throw new Error(`${path}: not all of ${names.join(', ')} were found`)
    return passedOn
  })
}
