// The rehearsal's publishing, in the order of docs/releasing.md: the names by hand, and then releases with no token.

import assert from 'node:assert/strict'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

import { type Tarball, tarballsIn } from '../release/registry'
import { isPrerelease } from '../release/dist-tag'
import { ROOT } from '../tools'
import { attempt, run, step, TSX, WORK } from './projects'

/** Higher than any real version, so that it would be taken for the newest. */
const PRERELEASE = '999.0.0-rc.1'

/** The same packages as a prerelease, with nothing in them. Gives their folder. */
function asPrerelease(tarballs: Tarball[]): string {
  const folder = join(WORK, 'prerelease')
  mkdirSync(folder)
  mkdirSync(join(WORK, 'package'))
  for (const [index, { name, os, optionalDependencies }] of tarballs.entries()) {
    const manifest = { name, version: PRERELEASE, os, optionalDependencies }
    writeFileSync(join(WORK, 'package/package.json'), JSON.stringify(manifest))
    run(WORK, ['tar', '-czf', join(folder, `${index}.tgz`), 'package/package.json'])
  }
  return folder
}

/** `identity` stands in for GitHub's service that tells npm which job is running. */
export function publish(folder: string, registry: string, identity: string): void {
  assert.equal(new URL(registry).hostname, '127.0.0.1')
  const [major = 0, minor = 0] = run(ROOT, ['npm', '--version']).split('.').map(Number)
  assert(major > 11 || (major === 11 && minor > 5), 'the rehearsal of trusted publishing needs npm 11.6 or later')

  const tarballs = tarballsIn(folder)
  const prerelease = asPrerelease(tarballs)
  const asJob = {
    GITHUB_ACTIONS: 'true',
    ACTIONS_ID_TOKEN_REQUEST_URL: identity,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: 'none',
  }
  const asPerson = `--${registry.slice('http:'.length)}:_authToken=none`
  const command = (script: string, from: string): string[] => [...TSX, `scripts/release/${script}.ts`, from, registry]
  const tagsOf = ({ name }: Tarball): string =>
    run(WORK, ['npm', 'dist-tag', 'ls', name, `--registry=${registry}`, `--@lexmill:registry=${registry}`])

  step('before the packages exist, a release and a prerelease name the fix', () => {
    assert.match(attempt(ROOT, command('publish', folder), asJob).all, /Error: .* Run scripts\/release\/reserve\.ts/)
    assert.match(attempt(ROOT, [...command('publish', prerelease), asPerson]).all, /Error: .* so become latest/)
  })
  step('each name is reserved, once', () => {
    const reserve = [...command('reserve', folder), asPerson]
    assert.equal(run(ROOT, reserve).match(/is reserved/g)?.length, tarballs.length)
    assert.doesNotMatch(run(ROOT, reserve), /is reserved/)
  })
  step('a release with no token that fails half-way is finished by running it again', () => {
    const release = command('publish', folder)
    const failed = attempt(ROOT, release, asJob)
    assert(!failed.ok && /^@lexmill\/.* is published/m.test(failed.stdout), failed.all)
    assert.doesNotMatch(failed.stdout, /^lexmill@/m)
    const rest = /was there already[^]*^lexmill@.* is published[^]*js-tiktoken@.* is published/m
    assert.match(run(ROOT, release, asJob), rest)
    assert.doesNotMatch(run(ROOT, release, asJob), /is published/)
  })
  step('a prerelease gets the tag next, and latest stays', () => {
    run(ROOT, command('publish', prerelease), asJob)
    for (const tarball of tarballs) {
      const latest = isPrerelease(tarball.version) ? '0.0.0' : tarball.version
      assert.equal(tagsOf(tarball), `latest: ${latest}\nnext: ${PRERELEASE}`)
    }
  })
}
