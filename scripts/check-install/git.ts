// The git route, by the very commands that docs/deployment.md gives for it.

import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

import { ROOT } from '../tools'
import { attempt, project, run, step, use } from './projects'

const PLACEHOLDER = 'git+https://github.com/OWNER/lexmill.git'

/** It installs the last commit of `repository`. */
export function git(repository = ROOT): void {
  const page = readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8')
  const commands = /^### From a git URL$[^]*?^```sh\n([^]*?)^```/m.exec(page)?.[1] ?? ''
  assert(commands.includes(PLACEHOLDER), `docs/deployment.md has no commands with ${PLACEHOLDER}`)

  const folder = project('git', [])
  const env = { REPOSITORY: `git+${pathToFileURL(repository).href}` }
  run(folder, ['sh', '-ec', commands.replace(PLACEHOLDER, '"$REPOSITORY"')], env)
  use('git', folder)
  step('git: lexmill/web says how to get it', () => {
    const { all } = attempt(folder, ['node', '--input-type=module', '-e', "import { load } from 'lexmill/web'"])
    assert.match(all, /npm pack[^]*code: 'ERR_NO_BINARY'/)
  })
}
