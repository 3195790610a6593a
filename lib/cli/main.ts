#!/usr/bin/env node
// The `lexmill` command: picks a command, parses its flags, and turns errors into one line and an exit code.

import { parseArgs } from 'node:util'

import { TokenizerError } from '../errors.js'
import { type Command, COMMANDS, UsageError } from './commands.js'
import { printable, write } from './io.js'

function overview(): string {
  const lines = [...COMMANDS].map(([name, { summary }]) => `  ${name.padEnd(8)}${summary}`)
  return `Usage: lexmill COMMAND [OPTIONS] [FILE...]\n\n${lines.join('\n')}\n\nlexmill COMMAND --help gives its options.\n`
}

function help(name: string, { summary, flags, examples }: Command): string {
  const lines = Object.entries(flags).map(([flag, { short, value, help }]) => {
    return `  ${`${short ? `-${short}, ` : '    '}--${flag} ${value ?? ''}`.padEnd(26)}${help}`
  })
  const usage = `Usage: lexmill ${name} [OPTIONS] [FILE...]\n\n${summary}. With no FILE, or with -, it reads standard input.`
  return `${usage}\n\n${lines.join('\n')}\n\nExamples:\n${examples.map((example) => `  ${example}\n`).join('')}`
}

async function main([name, ...args]: string[]): Promise<void> {
  if (name === undefined) throw new UsageError('a command is needed')
  if (['--help', '-h', 'help'].includes(name)) return write(overview())
  if (name === '--version') return write(`${(require('../../package.json') as { version: string }).version}\n`)
  const command = COMMANDS.get(name)
  if (command === undefined) throw new UsageError(`there is no command ${JSON.stringify(name)}`)

  const flags = Object.entries({ ...command.flags, help: { short: 'h', value: undefined } }).map(
    ([flag, { short, value }]) => {
      return [flag, { type: value === undefined ? 'boolean' : 'string', ...(short && { short }) }] as const
    },
  )
  const { values, positionals } = parseArgs({ args, options: Object.fromEntries(flags), allowPositionals: true })
  if (values.help) return write(help(name, command))
  return command.run(values, positionals)
}

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') console.error(`lexmill: the output could not be written: ${error.message}`)
  process.exit(error.code === 'EPIPE' ? 0 : 1)
})

main(process.argv.slice(2)).catch((error: NodeJS.ErrnoException) => {
  const misused = error instanceof UsageError || error.code?.startsWith('ERR_PARSE_ARGS')
  if (!misused && !(error instanceof TokenizerError)) throw error
  console.error(`lexmill: ${printable(error.message)}${misused ? ' (see lexmill --help)' : ''}`)
  process.exitCode = misused ? 2 : 1
})
