// Finding a built-in model in the playground, and waiting for it.

import { listModels, Tokenizer } from '../../dist/index.js'
import { fixture } from '../support/small-models.ts'
import { type Cases, JARGON, listed, TEXT } from './playground-user.ts'

const idsOf = (name: string): string => listed(Tokenizer.fromPretrained(name).encode(TEXT))

export const MODELS: Cases = {
  async 'gpt-4o is found by typing, as is every name that lexmill knows'(t, user) {
    const { page } = user
    t.is(await user.now('.model'), 'gpt-4o')
    await user.fill('#text', TEXT)
    await user.pick('gpt2')
    await page.focus('.model')
    await page.keyboard.type('gpt-4o')
    await user.shoot('search')
    await page.keyboard.press('Enter')
    t.is(await user.sees('.ids'), idsOf('gpt-4o'))
    t.is(await user.now('.model'), 'gpt-4o')

    await page.click('.model')
    await user.shoot('models')
    const spelled: Record<string, string> = {
      gpt2: 'GPT-2',
      'gpt-35-turbo': 'gpt-3.5-turbo',
      'gpt-2': 'GPT-2',
      llama3: 'Llama 3',
      deepseek_v3: 'DeepSeek-V3',
      'GPT 4o Mini': 'gpt-4o-mini',
      'openai/gpt-4.1': 'gpt-4.1',
      'meta-llama/Llama-3.1-8B-Instruct': 'Llama 3',
      'gpt-oss-20b': 'gpt-oss',
    }
    const queries = [...listModels().map(({ name }) => name), 'gpt-4o-2024-08-06', ...Object.keys(spelled)]
    const firsts = await page.evaluate((all) => {
      const box = document.querySelector<HTMLInputElement>('.query')!
      return all.map((query) => {
        box.value = query
        box.dispatchEvent(new Event('input'))
        return document.querySelector('[aria-selected=true] bdi')?.textContent
      })
    }, queries)
    t.deepEqual(
      firsts,
      queries.map((query) => spelled[query] ?? query),
    )

    // A model that is not there picks no other.
    await user.fill('.query', 'claude')
    await page.keyboard.press('Enter')
    t.regex(await user.now('dialog[open]'), /“claude” is not built in[^]*not published/)
    t.is(await user.now('.model'), 'gpt-4o')
  },

  async 'a model that loads slowly says so, with no count, and can be given up'(t, user) {
    await user.fill('#text', TEXT)
    await user.open('files', fixture('bpe.json'))
    t.regex(await user.sees('.total'), /^\d+ tokens$/)
    const release = user.site.hold(/llama3/)
    await user.pick('Llama 3')
    await user.page.type('#text', 'x')
    t.is(await user.now('.model'), 'Llama 3')
    t.is(await user.now('output'), 'Loading Llama 3…')
    t.is((await user.now('pre')) + (await user.now('.ids')) + (await user.now('.about')), '')
    await user.shoot('loading')

    await user.fill('#text', TEXT)
    await user.pick('gpt2')
    t.is(await user.sees('.ids'), idsOf('gpt2'))
    release()
    t.is(await user.now('.model'), 'GPT-2')
  },

  async 'a failed download stays while one types, and can be tried again'(t, user) {
    for (const part of [/r50k_base/, /engine/, /worker/]) {
      const mend = user.site.refuse(part)
      await user.pick('gpt2')
      const fault = await user.sees('.fault')
      t.regex(fault, /could not be downloaded.*Check your connection/, part.source)
      t.notRegex(await user.now('.fault p'), JARGON)
      await user.fill('#text', TEXT)
      t.is(await user.sees('.fault'), fault)
      t.is((await user.now('output')) + (await user.now('.ids')), '')
      await user.shoot('download')
      mend()
      await user.press('Try again')
      t.is(await user.sees('.ids'), idsOf('gpt2'))
      t.is(await user.now('.fault'), '')
    }
  },

  async 'two models stand side by side, each with its own ids'(t, user) {
    const text = await user.page.$eval('textarea', ({ value }) => value)
    const llama = Tokenizer.fromPretrained('llama3').encode(text)
    await user.page.click('#compare')
    t.is(await user.sees('.ids'), listed(Tokenizer.fromPretrained('gpt-4o').encode(text)))
    t.is(await user.now('.ids', 1), listed(llama))
    t.is(await user.now('output', 1), `${llama.length} tokens including 1 marker, for ${[...text].length} characters`)
    await user.page.click('pre span:nth-child(5)')
    await user.shoot('playground', true)
  },
}
