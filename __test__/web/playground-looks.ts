// The playground on a phone, in dark mode, and with text from right to left.

import { fixture } from '../support/small-models.ts'
import type { Cases } from './playground-user.ts'

const PHONE = { width: 360, height: 740 }

/** WCAG's relative luminance of an opaque 'rgb(…)'. */
function luminance(colour: string): number {
  const channels = /^rgb\((\d+), (\d+), (\d+)\)$/.exec(colour)!.slice(1)
  const [red, green, blue] = channels
    .map((channel) => Number(channel) / 255)
    .map((share) => (share <= 0.04045 ? share / 12.92 : ((share + 0.055) / 1.055) ** 2.4))
  return 0.2126 * red! + 0.7152 * green! + 0.0722 * blue!
}

function contrast(...colours: string[]): number {
  const all = colours.map((colour) => luminance(colour) + 0.05)
  return Math.max(...all) / Math.min(...all)
}

export const LOOKS: Cases = {
  async 'a phone keeps its width when a token at the right edge is tapped'(t, user) {
    const { page } = user
    const width = (): Promise<unknown> => page.evaluate('document.documentElement.scrollWidth')
    await page.setViewport(PHONE)
    await user.pick('gpt2')
    await user.settled()
    const edge = await page.$$eval('pre span', (spans) => {
      const boxes = spans.map((span) => span.getClientRects()[0]!).filter(({ bottom }) => bottom < innerHeight - 50)
      const { right, top, bottom } = boxes.reduce((best, box) => (box.left > best.left ? box : best))
      return { x: right - 3, y: (top + bottom) / 2 }
    })
    t.true(edge.x > PHONE.width - 80)
    await page.touchscreen.tap(edge.x, edge.y)
    // A phone leaves the token hovered.
    await page.mouse.move(edge.x, edge.y)
    t.regex(await user.now('.current'), /^id \d+/)
    t.true(Number(await width()) <= PHONE.width)
    t.true(await page.$eval('pre', ({ scrollWidth, clientWidth }) => scrollWidth <= clientWidth))
    await user.shoot('phone')

    await user.pick(`ft:gpt-4o:${'harbour'.repeat(12)}`)
    t.true(Number(await width()) <= PHONE.width)
    await page.click('.model')
    await user.shoot('phone-models')
  },

  async 'dark mode and light mode show where the focus is'(t, user) {
    const { page } = user
    await user.open('files', fixture('bpe.json'))
    await user.settled()
    await page.keyboard.press('Tab')
    for (const value of ['light', 'dark']) {
      await page.emulateMediaFeatures([{ name: 'prefers-color-scheme', value }])
      for (const selector of ['#as-text', '#compare', '#text', '.model', '.files', 'pre']) {
        await page.focus(selector)
        const ring = await page.$eval(selector, (element) => {
          // An input that is not seen has its ring on its label.
          const seen = getComputedStyle(element).opacity === '0' ? element.parentElement! : element
          const { outlineStyle, outlineColor } = getComputedStyle(seen)
          return { outlineStyle, outlineColor, paper: getComputedStyle(document.body).backgroundColor }
        })
        t.is(ring.outlineStyle, 'solid', selector)
        t.true(contrast(ring.outlineColor, ring.paper) >= 3, `${selector} in ${value} mode`)
      }
    }
    await user.shoot('dark')
  },

  async 'a line keeps its own direction'(t, user) {
    await user.pick('gpt2')
    await user.fill('#text', 'Low tide!\nהגאות מתחילה בשש!')
    await user.settled()
    const { first, last, middle } = await user.page.$eval('pre', (pre) => {
      const lefts = [...pre.querySelectorAll('span')].map((span) => span.getBoundingClientRect().left)
      return { first: lefts[0]!, last: lefts.slice(-2), middle: pre.clientWidth / 2 }
    })
    t.true(first < middle)
    // The Hebrew line lies at the right, and its mark is to the left of its last letter.
    t.true(last[1]! > middle && last[1]! < last[0]!)
    await user.shoot('right-to-left')
  },
}
