// What a user does on the playground, and what they see. It works alike in Chromium and Firefox.

import { readdirSync, readFileSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'

import type { ExecutionContext } from 'ava'
import type { ElementHandle, KeyInput, Page } from 'puppeteer-core'

import type { Site } from './playground-site.ts'

/** Tests by their titles. */
export type Cases = Record<string, (t: ExecutionContext, user: User) => Promise<void>>

/** A short text with tokens of several kinds. */
export const TEXT = 'The tides turn at 6:45, 潮 🦊'

/** What only a programmer could use: a name from the API, an error's code, or advice on a call. */
export const JARGON = /`|ERR_|LEXMILL_|\b[a-z]+[A-Z][a-z]+|\bpass\b|\boption\b|strict|Jinja|import|bundler|\[\d+\]/

export const listed = (ids: Uint32Array): string => ids.join(', ')

export class User {
  readonly page: Page
  readonly site: Site
  readonly isFirefox: boolean

  constructor(page: Page, site: Site, isFirefox: boolean) {
    this.page = page
    this.site = site
    this.isFirefox = isFirefox
  }

  async settled(): Promise<void> {
    const isSettled = `!!document.querySelector('section') && !document.querySelector('[data-state=waiting]')`

    await this.until(() => this.page.evaluate(isSettled))
  }

  async until(isSo: () => Promise<unknown>): Promise<void> {
    const deadline = Date.now() + 60_000
    while (!(await isSo())) {
      if (Date.now() > deadline) throw new Error(`waited in vain, at: ${await this.now('#panes')}`)
      await new Promise((resolve) => setTimeout(resolve, 20))
    }
  }

  /** What an element holds at this moment. `pane` picks among those that match. */
  now(selector: string, pane = 0): Promise<string> {
    return this.page.evaluate((all, at) => document.querySelectorAll(all)[at]!.textContent!.trim(), selector, pane)
  }

  /** The same, once the page waits for nothing. */
  async sees(selector: string, pane = 0): Promise<string> {
    await this.settled()
    return this.now(selector, pane)
  }

  /** Replaces a box's text at once. */
  async fill(selector: string, text: string): Promise<void> {
    await this.page.evaluate(
      (which, value) => {
        const area = document.querySelector<HTMLTextAreaElement>(which)!
        area.value = value
        area.dispatchEvent(new Event('input'))
      },
      selector,
      text,
    )
  }

  async withControl(key: KeyInput): Promise<void> {
    const modifier = process.platform === 'darwin' ? 'Meta' : 'Control'
    await this.page.keyboard.down(modifier)
    await this.page.keyboard.press(key)
    await this.page.keyboard.up(modifier)
  }

  /** Through the real clipboard, into what has the focus. */
  async paste(text: string): Promise<void> {
    await this.page.evaluate((value) => {
      document.addEventListener(
        'copy',
        (event) => {
          event.clipboardData!.setData('text/plain', value)
          event.preventDefault()
        },
        { once: true },
      )
    }, text)
    await this.withControl('c')
    await this.withControl('v')
  }

  async pick(name: string): Promise<void> {
    await this.page.click('.model')
    await this.fill('.query', name)
    await this.page.keyboard.press('Enter')
  }

  /** Clicks the button of a note. */
  async press(label: string): Promise<void> {
    for (const button of await this.page.$$('.note button')) {
      if ((await button.evaluate(({ textContent }) => textContent)) === label) return button.click()
    }
    throw new Error(`no button says ${label}, in: ${await this.now('main')}`)
  }

  async open(kind: 'files' | 'folder', ...paths: string[]): Promise<void> {
    const input = (await this.page.$(`.${kind}`)) as ElementHandle<HTMLInputElement>
    if (kind === 'files' || !this.isFirefox) return this.#reaching('change', () => input.uploadFile(...paths))
    // Firefox's driver takes no folder, so its files are made in the page, each named by its path.
    const folder = paths[0]!
    const files = readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((path) => statSync(join(folder, path)).isFile())
      .map((path) => ({ path: `${basename(folder)}/${path}`, text: readFileSync(join(folder, path), 'utf8') }))
    await input.evaluate((element, all) => {
      const transfer = new DataTransfer()
      for (const { path, text } of all) transfer.items.add(new File([text], path))
      element.files = transfer.files
      element.dispatchEvent(new Event('change'))
    }, files)
  }

  /** Only Chromium can be made to drop what is on a disk, so Firefox gets it from its dialog for files. */
  async drop(kind: 'files' | 'folder', ...paths: string[]): Promise<void> {
    if (this.isFirefox) return this.open(kind, ...paths)
    const session = await this.page.createCDPSession()
    const data = { items: [], files: paths, dragOperationsMask: 1 }
    await this.#reaching('drop', async () => {
      for (const type of ['dragEnter', 'dragOver', 'drop'] as const) {
        await session.send('Input.dispatchDragEvent', { type, x: 5, y: 5, data })
      }
    })
  }

  /** Does something, and waits until the page has had its event. */
  async #reaching(type: string, act: () => Promise<void>): Promise<void> {
    await this.page.evaluate(`reached = false; addEventListener('${type}', () => (reached = true), { once: true })`)
    await act()
    await this.until(() => this.page.evaluate('reached'))
  }

  /** SCREENSHOTS names a folder for pictures. */
  async shoot(name: string, fullPage = false): Promise<void> {
    if (!process.env.SCREENSHOTS) return
    const path = join(process.env.SCREENSHOTS, `${name}${this.isFirefox ? '-firefox' : ''}`)
    await this.page.screenshot({ path: `${path}.png`, fullPage })
  }
}
