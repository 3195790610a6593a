// The playground, in Chromium and in Firefox. Each browser starts once, and each test has a new tab.

import test, { type ExecutionContext } from 'ava'
import { type Browser, launch } from 'puppeteer-core'

import { chromiumPath, firefoxPath } from '../../scripts/web/testers.ts'
import { testIf } from '../support/skip.ts'
import { FILES } from './playground-files.ts'
import { LOOKS } from './playground-looks.ts'
import { MODELS } from './playground-models.ts'
import { REQUESTS } from './playground-requests.ts'
import { type Site, startSite } from './playground-site.ts'
import { TEXTS } from './playground-texts.ts'
import { type Cases, User } from './playground-user.ts'

const ALL: Cases = { ...MODELS, ...FILES, ...TEXTS, ...REQUESTS, ...LOOKS }
/** To save time, Firefox has those that rest most on the browser, unless ALL_IN_FIREFOX is set. */
const FOR_FIREFOX = /^(gpt-4o is found|a failed download|a file, a folder|going back|pasted carriage|a line keeps)/
/** Firefox's driver can neither drop a folder nor ask for dark mode. */
const NOT_FOR_FIREFOX = /^(a dropped folder|dark mode)/

const firefox = firefoxPath()
const browsers: Partial<Record<'chrome' | 'firefox', Promise<Browser>>> = {}
let site: Site

function browserFor(name: 'chrome' | 'firefox'): Promise<Browser> {
  // Chromium's sandbox does not start as root, as in a container.
  const own =
    name === 'chrome' ? { executablePath: chromiumPath(), args: ['--no-sandbox'] } : { executablePath: firefox }
  return (browsers[name] ??= launch({ browser: name, defaultViewport: { width: 1100, height: 680 }, ...own }))
}

test.before(async () => {
  ;[site] = await Promise.all([startSite(), browserFor('chrome')])
})

test.after.always(async () => {
  await Promise.allSettled(Object.values(browsers).map(async (browser) => (await browser).close()))
  site?.close()
})

async function run(t: ExecutionContext, name: 'chrome' | 'firefox', steps: Cases[string]): Promise<void> {
  const page = await (await browserFor(name)).newPage()
  const strays: string[] = []
  t.teardown(async () => {
    await page.close()
    site.reset()
  })
  page.on('request', (request) => {
    if (/^https?:/.test(request.url()) && !request.url().startsWith(site.url)) strays.push(request.url())
  })
  page.on('console', (message) => {
    // A refused download is logged, and some tests ask for one.
    if (message.type() === 'error' && !message.text().includes('503')) strays.push(message.text())
  })
  page.on('pageerror', (error) => void strays.push(String(error)))
  await page.goto(site.url)
  await steps(t, new User(page, site, name === 'firefox'))
  t.deepEqual(strays, [], 'nothing leaves the page, and nothing is thrown')
}

for (const [title, steps] of Object.entries(ALL)) test.serial(`Chromium: ${title}`, (t) => run(t, 'chrome', steps))

for (const [title, steps] of Object.entries(ALL)) {
  if (process.env.ALL_IN_FIREFOX ? NOT_FOR_FIREFOX.test(title) : !FOR_FIREFOX.test(title)) continue
  testIf(firefox).serial(`Firefox: ${title}`, (t: ExecutionContext) => run(t, 'firefox', steps))
}
