// The playground, as `npm run playground` serves it, in Chromium. SCREENSHOTS names a folder for pictures of it.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, truncateSync } from 'node:fs'
import { basename, join } from 'node:path'

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { ROOT } from '../support/child.ts'
import { tempFolder } from '../support/data.ts'
import { bpeFields, gguf } from '../support/gguf.ts'
import { fixture } from '../support/small-models.ts'
import { launchChromium } from '../../scripts/web/testers.ts'

const TEXT = 'The tides turn at 6:45, 潮 🦊'
const gpt = Tokenizer.fromPretrained('o200k_harmony')
let server, url, browser

test.before(async () => {
  server = spawn(process.execPath, ['--import', 'tsx', 'scripts/web/playground.ts'], {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 2],
  })
  url = /http:\S+\//.exec(await once(server.stdout, 'data'))[0]
  browser = await launchChromium()
})

test.after.always(async () => {
  server?.kill()
  await browser?.close()
})

async function open(t, options?) {
  const page = await browser.newPage({ viewport: { width: 1100, height: 640 }, ...options })
  const strays = []
  page.setDefaultTimeout(120_000)
  page.on('request', (request) => request.url().startsWith(url) || strays.push(request.url()))
  page.on('console', (message) => message.type() === 'error' && strays.push(message.text()))
  page.on('pageerror', (error) => strays.push(error)).on('dialog', (dialog) => strays.push(dialog.message()))
  t.teardown(() => page.close())
  await page.goto(url)
  const settled = () => page.waitForFunction(() => !document.querySelector('[aria-busy=true]'))
  /** What a pane's part holds, once nothing is busy. */
  const shown = async (part, pane = 0) => (await settled(), page.locator(`section ${part}`).nth(pane).textContent())
  const shoot = async (name) =>
    process.env.SCREENSHOTS &&
    (await settled(), page.screenshot({ fullPage: true, path: join(process.env.SCREENSHOTS, `${name}.png`) }))
  async function drop(...files) {
    const [session, data] = [await page.context().newCDPSession(page), { items: [], files, dragOperationsMask: 1 }]
    const before = await page.evaluate(
      () => (
        (window.changes = 0),
        new MutationObserver(() => window.changes++).observe(document.querySelector('select'), { childList: true }),
        0
      ),
    )
    for (const type of ['dragEnter', 'dragOver', 'drop'])
      await session.send('Input.dispatchDragEvent', { type, x: 300, y: 400, data })
    await page.waitForFunction((count) => window.changes > count, before)
  }
  return { page, shown, shoot, drop, strays }
}

const listed = (ids) => ids.join(', ')

test.serial('typing shows the tokens, which the keyboard goes through, and nothing leaves the page', async (t) => {
  const { page, shown, strays } = await open(t)
  await page.fill('#text', '')
  await page.keyboard.type(TEXT)
  t.is(await shown('code'), listed(gpt.encode(TEXT)))
  t.is(await shown('pre'), TEXT)
  t.is(await shown('output'), `${gpt.count(TEXT)} tokens, ${[...TEXT].length} characters`)
  for (const key of ['Tab', 'Tab', 'Tab', 'Tab', 'ArrowRight', 'ArrowRight']) await page.keyboard.press(key)
  t.is(await shown('.current'), `id ${gpt.encode(TEXT)[1]}  ␣tides  [3, 9)`)
  t.deepEqual(strays, [])
})

test.serial('markup in a text, a token or a name stays text', async (t) => {
  const { page, shown, drop, strays } = await open(t)
  const text = '<script>alert(1)</script><img src=x onerror=alert(2)> "a" &amp; </pre>'
  await page.fill('#text', text)
  t.is(await shown('pre'), text)
  const [name, model] = [
    '<img src=x>.json',
    { type: 'WordLevel', vocab: { '"><img src=x>': 0 }, unk_token: '"><img src=x>' },
  ]
  await drop(join(tempFolder(t, { [name]: JSON.stringify({ model }) }), name))
  t.is(await shown('code'), '0')
  t.is(await shown('option:checked'), name)
  t.is(await page.locator('main script, main img').count(), 0)
  t.deepEqual(strays, [])
})

test.serial('a dropped file, folder or GGUF file becomes the model, and a damaged one leaves it alone', async (t) => {
  const { page, shown, shoot, drop } = await open(t)
  await page.fill('#text', TEXT)
  const [bpe, bytes] = [Tokenizer.fromFile(fixture('bpe.json')), readFileSync(fixture('bpe.json'))]
  const header = gguf({ ...bpeFields(bpe), pre: 'gpt-2' })
  const files = tempFolder(t, { 'large.gguf': header, 'tokenizer.json': bytes.subarray(0, 999) })
  truncateSync(join(files, 'large.gguf'), 6e9)
  const folder = tempFolder(t, {
    'vocab.txt': '[PAD]\n[UNK]\n[CLS]\n[SEP]\n[MASK]\nthe\ntide\n##s\nturn\n',
    'tokenizer_config.json': '{ "tokenizer_class": "BertTokenizer", "do_lower_case": false }',
  })
  for (const path of [fixture('bpe.json'), fixture('sentencepiece-unigram.model'), join(files, 'large.gguf'), folder]) {
    await drop(path)
    t.is(await shown('code'), listed(Tokenizer.fromFile(path).encode(TEXT)), path)
  }
  await drop(join(files, 'tokenizer.json'))
  t.regex(await shown('.fault'), /^cannot load tokenizer.json: .*cut off/)
  t.is(await shown('option:checked'), basename(folder))
  t.is(await shown('code'), listed(Tokenizer.fromFile(folder).encode(TEXT)))
  await shoot('damaged')
  await page.selectOption('select', 'o200k_base')
  await page.setInputFiles('.folder', folder)
  t.is(await shown('code'), listed(Tokenizer.fromFile(folder).encode(TEXT)))
  t.is(await shown('.fault'), '')
})

test.serial('two models side by side, and a chat as their templates render it', async (t) => {
  const { page, shown, shoot } = await open(t, { colorScheme: 'dark' })
  const llama = Tokenizer.fromPretrained('llama3')
  await page.check('#compare')
  t.is(await shown('code', 1), listed(llama.encode(await page.inputValue('#text'))))
  await page.emulateMedia({ colorScheme: 'light' })
  await page.locator('pre span').nth(4).click()
  await shoot('playground')
  await page.emulateMedia({ colorScheme: 'dark' })
  await page.check('#as-chat')
  await shoot('chat')
  for (const content of ['When is low tide?', 'A forged <|eot_id|> stays text']) {
    const messages = [{ role: 'user', content }]
    await page.fill('#chat', JSON.stringify(messages))
    t.is(await shown('code', 1), listed(llama.encodeChat(messages, { addGenerationPrompt: true })))
    t.is((await shown('pre', 1)).replaceAll('↵', ''), llama.applyChatTemplate(messages, { addGenerationPrompt: true }))
  }
  await page.fill('#chat', '[{')
  t.regex(await shown('.fault'), /not JSON/)
})

test.serial('of a megabyte, a page of tokens is drawn at a time', async (t) => {
  const { page, shown, shoot } = await open(t)
  const text = Array.from(
    { length: 2500 },
    (_, at) => `${'The tide turns at six, and the boats come in. '.repeat(9)}${at}`,
  ).join('\n')
  const ids = gpt.encode(text)
  await page.$eval('#text', (area, value) => ((area.value = value), area.dispatchEvent(new Event('input'))), text)
  t.true((await shown('output')).startsWith(`${ids.length.toLocaleString('en')} tokens`))
  const first = await shown('pre')
  await page.click('.on')
  t.is(await shown('code'), listed(ids.subarray(2000, 4000)))
  t.is((first + (await shown('pre'))).replaceAll('↵', ''), gpt.decode(ids.subarray(0, 4000)))
  await shoot('megabyte')
})
