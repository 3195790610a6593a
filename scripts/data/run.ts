// `npm run data`: installs the reference libraries, fetches real models and text, and records the references' answers.
// With `references` it does only the first. All of it goes into target/, and what is up to date is left alone.

import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

import { USUAL } from './places'
import { recordGguf } from './record-gguf'

const REQUIREMENTS = join(__dirname, 'requirements.txt')
const IS_WINDOWS = process.platform === 'win32'
/** Only the library for the processor: the others are hundreds of megabytes. */
const LLAMA_CPP: Record<string, string> = { 'darwin-arm64': 'mac-arm64-metal', 'darwin-x64': 'mac-x64' }

function run(program: string, ...args: string[]): void {
  execFileSync(program, args, { stdio: ['ignore', 2, 2], shell: IS_WINDOWS && program === 'npm' })
}

/** Makes the folder anew, unless it was last made, to the end, from the same things. */
async function refresh(folder: string, from: (string | Buffer)[], make: () => unknown): Promise<void> {
  const [stamp, key] = [join(folder, '.stamp'), createHash('sha256').update(from.join('\0')).digest('hex')]
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === key) return
  console.error(`lexmill: making ${folder}`)
  rmSync(folder, { recursive: true, force: true })
  await make()
  writeFileSync(stamp, key)
}

/** Each list is one `pip install`. */
function environment(python: string, ...installs: string[][]): Promise<void> {
  const [folder, base] = [dirname(dirname(python)), process.env.PYTHON ?? (IS_WINDOWS ? 'python' : 'python3')]
  return refresh(folder, [base, readFileSync(REQUIREMENTS), ...installs.flat()], () => {
    run(base, '-m', 'venv', folder)
    for (const args of installs) run(python, '-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', ...args)
  })
}

async function main(): Promise<void> {
  const { LEXMILL_TEST_DATA: data, LEXMILL_TEST_PYTHON: python, LEXMILL_TEST_LLAMA_CPP: llama } = USUAL
  await environment(python, ['-r', REQUIREMENTS], ['--no-build-isolation', 'youtokentome==1.0.6'])
  // A folder's reference is what transformers 4 and 5 agree on.
  const older = ['transformers==4.57.6', 'sentencepiece==0.2.3', 'protobuf', 'jinja2']
  await environment(USUAL.LEXMILL_TEST_TRANSFORMERS_4, older)
  const platform = `${process.platform}-${process.arch}`
  const packages = ['node-llama-cpp', `@node-llama-cpp/${LLAMA_CPP[platform] ?? platform.replace('32', '')}`]
  const install = ['--ignore-scripts', '--omit=optional', ...packages.map((name) => `${name}@3.21.1`)]
  await refresh(llama, install, () => run('npm', 'install', '--loglevel=error', '--prefix', llama, ...install))
  if (process.argv[2] === 'references') return

  const own = readdirSync(__dirname).filter((name) => /\.\w+$/.test(name))
  const [sources, partial] = [own.map((name) => readFileSync(join(__dirname, name))), `${data}.partial`]
  await refresh(data, sources, async () => {
    rmSync(partial, { recursive: true, force: true })
    for (const script of ['fetch.py', 'record.py']) run(python, '-X', 'utf8', join(__dirname, script), partial)
    await recordGguf(partial, llama)
    renameSync(partial, data)
  })
}

void main()
