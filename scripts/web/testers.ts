// The bundlers and runtimes that the web build is tried in. They are large, and so are installed only when needed.

import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { delimiter, join } from 'node:path'

import { refresh, ROOT, run } from '../tools'

export const TESTS = join(ROOT, '__test__/web')

/** What the scripts use of Playwright's. */
interface Browser {
  newPage(): Promise<{ goto(url: string): Promise<unknown>; evaluate(code: string): Promise<unknown> }>
  close(): Promise<void>
}

export function installTesters(): void {
  refresh(join(TESTS, 'node_modules'), [readFileSync(join(TESTS, 'package-lock.json'))], () =>
    run(['npm', 'ci', '--ignore-scripts', '--loglevel=error'], { cwd: TESTS }),
  )
}

function onPath(...names: string[]): string | undefined {
  const paths = names.flatMap((name) => process.env.PATH!.split(delimiter).map((folder) => join(folder, name)))
  return paths.find((path) => existsSync(path))
}

export function chromiumPath(): string {
  const path = process.env.CHROMIUM ?? onPath('google-chrome', 'chromium', 'chromium-browser')
  if (path === undefined) throw new Error('no Chromium is on the PATH: install one, or name it in CHROMIUM')
  return path
}

/** Undefined where there is none, or FIREFOX is set to nothing. */
export const firefoxPath = (): string | undefined =>
  (process.env.FIREFOX ?? onPath('firefox-esr', 'firefox')) || undefined

export function launchChromium(): Promise<Browser> {
  installTesters()
  const { chromium } = createRequire(join(TESTS, '/'))('playwright-core') as {
    chromium: { launch(options: object): Promise<Browser> }
  }
  return chromium.launch({ executablePath: chromiumPath() })
}
