// Typing, pasting and copying in the playground.

import { join } from 'node:path'

import { Tokenizer } from '../../dist/index.js'
import { tempFolder } from '../support/data.ts'
import { ELSEWHERE } from './playground-site.ts'
import { type Cases, listed, TEXT } from './playground-user.ts'

const gpt = Tokenizer.fromPretrained('gpt-4o')
const gpt2 = Tokenizer.fromPretrained('gpt2')

export const TEXTS: Cases = {
  async 'typing shows the tokens, the keyboard goes through them, and one is "1 token"'(t, user) {
    const { keyboard } = user.page
    await user.fill('#text', '')
    await user.page.type('#text', 'T')
    t.is(await user.sees('output'), '1 token for 1 character')
    await keyboard.type(TEXT.slice(1))
    t.is(await user.sees('.ids'), listed(gpt.encode(TEXT)))
    t.is(await user.now('pre'), TEXT)
    t.is(await user.now('output'), `${gpt.count(TEXT)} tokens for ${[...TEXT].length} characters`)
    await user.page.focus('.copy')
    for (const key of ['Tab', 'ArrowRight', 'ArrowRight'] as const) await keyboard.press(key)
    t.is(await user.now('.current'), `id ${gpt.encode(TEXT)[1]} ␣tides token 2`)

    await user.fill('#text', '<|endoftext|>')
    t.is(await user.sees('.ids'), listed(gpt.encode('<|endoftext|>')))
    await user.page.click('#parse')
    t.is(await user.sees('.ids'), listed(gpt.encode('<|endoftext|>', { parseSpecialTokens: true })))
  },

  async 'markup in a text, a token, a name or a note stays text'(t, user) {
    const text = '<script>alert(1)</script><img src=x onerror=alert(2)> "a" &amp; </pre>'
    const token = '"><img src=x>'
    const name = '<img src=x>.json'
    const model = { type: 'WordLevel', vocab: { [token]: 0 }, unk_token: token }
    await user.fill('#text', text)
    await user.drop('files', join(tempFolder(t, { [name]: JSON.stringify({ model }) }), name))
    t.is(await user.sees('pre'), text)
    t.is(await user.now('.model'), name)
    await user.page.click('pre span')
    t.is(await user.now('.current bdi'), token)
    await user.page.click('#as-request')
    t.true((await user.sees('.fault')).includes(name))
    await user.page.click('.model')
    t.is(await user.now('[aria-selected=true]'), name)
    t.is((await user.page.$$('main script, main img')).length, 0)
  },

  async "going back, or reloading, shows that text's count under that model"(t, user) {
    const { page } = user
    await user.pick('gpt2')
    await user.fill('#text', '')
    await page.type('#text', TEXT)
    // With this listener the page is not kept in memory, and so has to start again.
    await page.evaluate(`addEventListener('unload', () => {})`)
    await page.goto(user.site.url + ELSEWHERE)
    await page.goBack()
    t.is(await user.sees('.ids'), listed(gpt2.encode(TEXT)))
    await page.type('#text', '!')
    const longer = await page.$eval('textarea', ({ value }) => value)
    await page.reload()
    t.is(await user.sees('.ids'), listed(gpt2.encode(longer)))
    t.is(await page.$eval('textarea', ({ value }) => value), longer)
    t.is(await user.now('.model'), 'GPT-2')

    // The storage is filled to the brim, so that a longer text has no room.
    await page.evaluate(`for (let size = 1 << 24; size > 0; size >>= 1) {
      try { sessionStorage.setItem(size, ' '.repeat(size)) } catch {}
    }`)
    await user.fill('#text', TEXT.repeat(50))
    await page.reload()
    t.regex(await user.now('#input-notes'), /too long to keep/)
  },

  async 'pasted carriage returns are kept through edits, with a note'(t, user) {
    const { page } = user
    await user.pick('gpt2')
    await user.fill('#text', '')
    await page.type('#text', 'ebb\n')
    await user.paste('low\r\nhigh\nslack\r\n')
    t.is(await user.sees('.ids'), listed(gpt2.encode('ebb\nlow\r\nhigh\nslack\r\n')))
    t.regex(await user.now('#input-notes'), /carriage return.*2 lines/)
    await user.shoot('returns')
    await page.keyboard.press('Backspace')
    await page.keyboard.type('!\n')
    t.is(await user.sees('.ids'), listed(gpt2.encode('ebb\nlow\r\nhigh\nslack!\n')))
    await user.press('Use plain line breaks')
    t.is(await user.sees('.ids'), listed(gpt2.encode('ebb\nlow\nhigh\nslack!\n')))
    t.is(await user.now('#input-notes'), '')

    // To the element, this changes nothing.
    await user.withControl('a')
    await user.paste('ebb\r\nlow\r\nhigh\r\nslack!\r\n')
    t.is(await user.sees('.ids'), listed(gpt2.encode('ebb\r\nlow\r\nhigh\r\nslack!\r\n')))
  },

  async "of a long text all ids can be copied, and the chosen token's id is in view"(t, user) {
    const { page } = user
    const line = 'The tide turns at six, and the boats come in. '.repeat(9)
    const text = Array.from({ length: 100 }, (_, at) => `${line}${at}`).join('\n')
    const ids = gpt2.encode(text)
    const total = ids.length.toLocaleString('en')
    await user.pick('gpt2')
    await user.fill('#text', text)
    t.is(await user.sees('.total'), `${total} tokens`)
    await page.click('.on')
    t.is(await user.sees('.ids'), listed(ids.subarray(2000, 4000)))
    t.is(await user.now('.range'), `2,001 to 4,000 of ${total}`)
    t.is((await user.now('pre')).replaceAll('↵', ''), gpt2.decode(ids.subarray(2000, 4000)).trim())

    const isInView = (selector: string): Promise<boolean> =>
      page.$eval(selector, (element) => {
        const { left, top, bottom } = element.getClientRects()[0]!
        return element.contains(document.elementFromPoint(left + 3, (top + bottom) / 2))
      })
    await page.click('pre span:nth-child(3)')
    t.regex(await user.now('.current'), new RegExp(`^id ${ids[2002]} .* token 2,003$`))
    t.true(await isInView('.current b'))
    await user.shoot('long')
    await page.keyboard.press('End')
    t.regex(await user.now('.current'), new RegExp(`^id ${ids[3999]} `))
    t.true((await isInView('.current b')) && (await isInView('.chosen')))

    t.is(await user.now('.copy'), `Copy all ${total} ids`)
    await page.click('.copy')
    await user.until(async () => (await user.now('.copy')) === `Copied ${total} ids`)
    await page.evaluate(`navigator.clipboard.writeText = () => Promise.reject(new Error('refused'))`)
    await page.click('.copy')
    t.regex(await user.now('.copy-fault'), /did not let this page copy.*Save them as a file/)
    await page.click('#as-request')
    await user.fill('#request', '')
    await page.focus('#request')
    await user.withControl('v')
    t.is(await page.$eval('textarea#request', ({ value }) => value), listed(ids))
  },
}
