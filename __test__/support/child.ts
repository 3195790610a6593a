// Runs Node programs in child processes.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { buffer, text } from 'node:stream/consumers'

export const ROOT = join(__dirname, '..', '..')
export const CLI = join(ROOT, 'dist', 'cli', 'main.js')
export const ENTRY = join(ROOT, 'dist', 'index.js')

/** Resolves when the process has exited by itself. `launcher` is a command that starts Node, such as taskset. */
export async function runNode(args, { input = '', env = {}, cwd = ROOT, launcher = [], timeout = 240_000 } = {}) {
  const [command, ...rest] = [...launcher, process.execPath, ...args]
  const child = spawn(command, rest, { cwd, env: { ...process.env, ...env }, timeout })
  // A program may well exit without reading its input.
  child.stdin.on('error', () => {}).end(input)
  const [bytes, stderr, [status]] = await Promise.all([buffer(child.stdout), text(child.stderr), once(child, 'close')])
  return { status, stdout: bytes.toString(), bytes, stderr }
}

/** Runs the body of an async function that has lexmill's exports in scope, and gives what it returns, through JSON. */
export async function evaluate(body, { flags = [], ...options } = {}) {
  const source = `const { Tokenizer, TokenizerError, configure } = require(${JSON.stringify(ENTRY)})
    ;(async () => { ${body} })().then((result) => console.log(JSON.stringify(result)))`
  const { status, stdout, stderr } = await runNode([...flags, '-e', source], options)
  if (status !== 0 || stdout === '') throw new Error(`the child process ended with status ${status}: ${stderr}`)
  return JSON.parse(stdout)
}

export const cli = (args, options = {}) => runNode([CLI, ...args], options)
