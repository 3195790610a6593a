// The pages of docs/reference, from the declarations in lib/ and their comments.

import { join } from 'node:path'

import type { ClassDeclaration, Node, TSInterfaceDeclaration } from '@babel/types'
import { format } from 'prettier'

import { ROOT } from '../tools'
import { type Declared, exportsOf } from './exports'

export const FOLDER = join(ROOT, 'docs', 'reference')

const STYLE = { parser: 'markdown', printWidth: 120, semi: false, singleQuote: true }
const NOTICE = '<!-- `npm run reference` writes this page from the comments in lib/. -->'

const IN_NODE = exportsOf(join(ROOT, 'lib/index.ts'))
const ON_THE_WEB = exportsOf(join(ROOT, 'lib/web/full.ts')).filter(
  ({ name }) => !IN_NODE.some((one) => one.name === name),
)
const isType = ({ node }: Declared): boolean => node.type.startsWith('TS')
const TYPES = [...IN_NODE, ...ON_THE_WEB].filter(isType).toSorted((a, b) => a.name.localeCompare(b.name, 'en'))

const fenced = (language: string, code: string): string => `\`\`\`${language}\n${code}\n\`\`\``

/** The comment in front of a node, without its stars. */
function commentOf(node: Node): string {
  const comment = node.leadingComments?.findLast(({ type, value }) => type === 'CommentBlock' && value.startsWith('*'))
  return comment?.value.replaceAll(/^[ \t]*\* ?/gm, '').trim() ?? ''
}

/** A comment as Markdown. Outside code, a token such as <unk> or ##ing must not be read as markup. */
function prose(text: string): string {
  const escaped = text.replaceAll(/(`[^`]*`)|[<*[]/g, (sign, code?: string) => code ?? `\\${sign}`)
  return escaped.replaceAll(/(?<!\n)\n(?!\n|- )/g, ' ')
}

function described(node: Node): string[] {
  const [text = '', ...tags] = commentOf(node).split(/^(?=@)/m)
  const parts = tags.map((tag) =>
    tag.startsWith('@example')
      ? fenced('js', tag.replace(/^@example\s+/, '').trim())
      : prose(tag.replace('@throws', 'Throws')),
  )
  return [prose(text), ...parts]
}

/** A declaration up to its body or its value. */
function signature(node: Node, source: string): string {
  const end = 'body' in node && node.body && !Array.isArray(node.body) ? node.body.start : node.end
  const code = source
    .slice(node.start!, end!)
    .replaceAll(/\bapi\.|\basync /g, '')
    .trim()
  // A member's further lines are indented as its class is.
  return node.loc?.start.column === 2 ? code.replaceAll('\n  ', '\n') : code
}

/** Links to the types that some code names. */
function typesIn(code: string, page: string, own?: string): string {
  const words = new Set(code.replaceAll(/\/\*[^]*?\*\//g, '').match(/\w+/g))
  const named = TYPES.filter(({ name }) => words.has(name) && name !== own)
  const links = named.map(({ name }) => `[${name}](${page}#${name.toLowerCase()})`)
  return links.length === 0 ? '' : `Types: ${links.join(', ')}.`
}

/** `nodes` are the overloads of one call. The first has the comment. */
function entry(heading: string, commented: Node, nodes: Node[], source: string): string[] {
  const code = nodes.map((node) => signature(node, source)).join('\n')
  return [heading, fenced('text', code), ...described(commented), typesIn(code, 'types.md')]
}

function ofClass({ name, statement, source }: Declared, { body }: ClassDeclaration): string[] {
  const members = new Map<string, Node[]>()
  for (const member of body.body) {
    if (!('key' in member) || member.key.type !== 'Identifier') continue
    if (('accessibility' in member && member.accessibility === 'private') || commentOf(member) === '@internal') continue
    const isNew = member.key.name === 'constructor'
    const title = isNew ? `new ${name}` : member.static ? `${name}.${member.key.name}` : member.key.name
    const overloads = members.get(title) ?? []
    // Behind overloads comes their implementation, which callers never see.
    if (overloads.length === 0 || member.type === 'TSDeclareMethod') members.set(title, [...overloads, member])
  }
  const entries = [...members].flatMap(([title, nodes]) => entry(`### ${title}`, nodes[0]!, nodes, source))
  return [`## ${name}`, ...described(statement), ...entries]
}

function ofValue({ name, node, statement, source }: Declared): string[] {
  const isCall = node.type === 'FunctionDeclaration'
  return isCall ? entry(`### ${name}`, statement, [node], source) : [`### ${name}`, ...described(statement)]
}

/** A field's declaration on one line, without the comments inside it. */
function oneLine(code: string): string {
  const lines = code
    .replaceAll(/\/\*[^]*?\*\//g, '')
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean)
  const endsField = (line: string, next = '}'): boolean => /^(readonly )?\w+\??:/.test(next) && !/[{(,]$/.test(line)
  return lines.map((line, at) => (endsField(line, lines[at + 1]) ? `${line};` : line)).join(' ')
}

/** Its own fields, and those of a base that has no entry of its own. */
function fieldsOf(node: TSInterfaceDeclaration, interfaces: TSInterfaceDeclaration[]): Node[] {
  const bases = (node.extends ?? []).map(({ expression }) => (expression.type === 'Identifier' ? expression.name : ''))
  const hidden = interfaces.filter(({ id }) => bases.includes(id.name) && !TYPES.some(({ name }) => name === id.name))
  return [...node.body.body, ...hidden.flatMap((base) => fieldsOf(base, interfaces))]
}

function ofType({ name, node, statement, source, interfaces }: Declared): string[] {
  const code = source.slice(node.start!, node.end!)
  const links = typesIn(code, '', name)
  if (node.type !== 'TSInterfaceDeclaration')
    return [`## ${name}`, fenced('text', code), ...described(statement), links]
  const head = oneLine(signature(node, source))
  const fields = fieldsOf(node, interfaces).map((field) => {
    const meaning = prose(commentOf(field)).replaceAll('\n', '\n  ')
    return `- \`${oneLine(signature(field, source))}\`${meaning && `${meaning.startsWith('- ') ? '\n  ' : ': '}${meaning}`}`
  })
  const shownHead = head === `interface ${name}` ? '' : fenced('text', head)
  return [`## ${name}`, shownHead, ...described(statement), fields.join('\n'), links]
}

/** Each page's text, by its file's name. */
export async function pages(): Promise<Record<string, string>> {
  const values = IN_NODE.filter((one) => !isType(one))
  // The Tokenizer is what most readers come for.
  const classes = values.toSorted((a, b) => Number(b.name === 'Tokenizer') - Number(a.name === 'Tokenizer'))
  const calls = [
    '# Reference: calls',
    NOTICE,
    'All that `lexmill` exports. [Which call to use](../api.md#which-call-to-use) is the place to start, and the options are among the [types](types.md). Any call throws `ERR_INVALID_ARGUMENT` for an argument of the wrong type, and `ERR_LIMIT` over a [limit](../limits.md).',
    ...classes.flatMap((one) => (one.node.type === 'ClassDeclaration' ? ofClass(one, one.node) : [])),
    '## Functions and constants',
    ...values.filter(({ node }) => node.type !== 'ClassDeclaration').flatMap(ofValue),
    '## Only on the web',
    'These are from [`lexmill/web`](../web.md).',
    ...ON_THE_WEB.filter((one) => !isType(one)).flatMap(ofValue),
  ]
  const types = [
    '# Reference: types',
    NOTICE,
    'The options and the results of the [calls](calls.md).',
    ...TYPES.flatMap(ofType),
  ]
  const page = (parts: string[]): Promise<string> => format(parts.filter(Boolean).join('\n\n'), STYLE)
  return { 'calls.md': await page(calls), 'types.md': await page(types) }
}
