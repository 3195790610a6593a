// Chunks of Markdown, and chunks' counts on any pipeline.

import test from 'ava'

import { Tokenizer } from '../../dist/index.js'
import { mayBeLeftOut, shown } from '../support/compare.ts'
import { prose } from '../support/corpus.ts'
import { dataPath, dataTest } from '../support/data.ts'
import * as make from '../support/definitions.ts'
import { seeded, trickyText } from '../support/text.ts'

const o200k = Tokenizer.fromPretrained('o200k_base')
const ROUNDS = Number(process.env.LEXMILL_TEST_ROUNDS ?? 1)

/** The first chunk that breaks a promise, with each count taken by encoding the slice alone. */
function broken(tokenizer, text, chunks, { maxTokens, overlap = 0, ...options }) {
  // A block of Markdown that fills its chunk leaves no room for the newline after it.
  const room = options.format === 'markdown' ? 0 : maxTokens
  const leavesOutOnly = (from, to) => mayBeLeftOut(tokenizer, text, [from, to], room)
  delete options.format
  const bad = chunks.find(({ text: part, start, end, count }, at) => {
    const before = chunks[at - 1] ?? { start: -1, end: 0 }
    const repeated =
      start < before.end ? tokenizer.count(text.slice(start, before.end), { ...options, addSpecialTokens: false }) : 0
    const follows = start > before.start && leavesOutOnly(before.end, start) && end > before.end && repeated <= overlap
    return !(
      follows &&
      part === text.slice(start, end) &&
      count === tokenizer.count(part, options) &&
      count <= maxTokens
    )
  })
  return bad ? shown(bad) : leavesOutOnly(chunks.at(-1)?.end ?? 0, text.length) ? undefined : 'the end is missing'
}

for (const type of Object.keys(make.MODELS)) {
  test(`with any pipeline around ${type}, a chunk's count is that of its text alone`, (t) => {
    const random = seeded(17)
    for (let round = 0; round < 150 * ROUNDS; round++) {
      const { definition, contents } = make.randomDefinition(random, type)
      const tokenizer = Tokenizer.fromDefinition(definition)
      const text = Array.from({ length: 400 }, () => make.sampleText(random, 12, round % 2 ? contents : [])).join('')
      const options = {
        maxTokens: random.pick([150, 900]),
        overlap: random.pick([0, 100]),
        parseSpecialTokens: round % 4 === 1,
      }
      t.is(broken(tokenizer, text, tokenizer.chunk(text, options), options), undefined, make.brief(definition))
    }
  })
}

dataTest('so it is with real models, on texts of several windows', (t) => {
  const random = seeded(5)
  for (const name of ['gpt2', 'qwen3', 'llama2', 'gemma3', 'deepseek-v3', 'bert-base-uncased', 't5-small']) {
    const tokenizer = Tokenizer.fromFile(dataPath(`models/huggingface/${name}`))
    const extra = [...tokenizer.specialTokens.keys()].slice(0, 3)
    for (const text of [
      trickyText(random, 300_000, extra),
      prose(1, 5000).join(' '),
      '7'.repeat(150_000),
      ' '.repeat(300_000),
    ]) {
      const options = { maxTokens: 512, overlap: 64, parseSpecialTokens: name.length % 2 === 0 }
      t.is(broken(tokenizer, text, tokenizer.chunk(text, options), options), undefined, name)
    }
  }
})

/** A document, with what is known of it from making it: its headings' paths, and the blocks to keep whole. */
function someMarkdown(random, lines) {
  const words = (most = 1) => Array.from({ length: 1 + random.below(most) }, () => random.pick(lines)).join(' ')
  const several = (most, make) => Array.from({ length: 1 + random.below(most) }, make)
  const newline = random.pick(['\n', '\r\n'])
  let [text, path] = ['', []]
  const [headings, blocks] = [[], []]
  const add = (part, isBlock) => {
    const own = part.replaceAll('\n', newline)
    if (isBlock) blocks.push([text.length, text.length + own.length])
    text += own + newline
  }
  const kinds = [
    () => add(words(8)),
    () => add(`\`\`\`sh\n${several(9, () => random.pick(['# no heading\n', '', words()])).join('\n')}\n\`\`\``, true),
    () => add(`| a | b |\n|---|---|\n${several(7, () => `| ${words()} | 狐 |`).join('\n')}`, true),
    () => several(5, () => add(`- ${words(2)}${random.pick(['', `\n\n  ${words()}`, `\n  - ${words()}`])}`, true)),
    () => {
      const [level, title] = [1 + random.below(3), `Part ${headings.length} 🦊`]
      path = [...path.filter(([other]) => other < level), [level, title]]
      headings.push([text.length, path.map(([, one]) => one)])
      add(level === 1 && random.below(2) ? `${title}\n===` : `${'#'.repeat(level)} *${title}*`)
    },
  ]
  for (let count = random.below(60); count > 0; count--) {
    random.pick(kinds)()
    add('')
  }
  return { text, headings, blocks }
}

test('in Markdown no block that fits is cut, and each chunk has the headings that it starts under', (t) => {
  const [random, lines] = [seeded(1), prose(3, 300)]
  for (let round = 0; round < 400 * ROUNDS; round++) {
    const { text, headings, blocks } = someMarkdown(random, lines)
    const options = { maxTokens: random.pick([30, 80, 200, 512]), overlap: random.pick([0, 20]), format: 'markdown' }
    const chunks = o200k.chunk(text, options)
    t.is(broken(o200k, text, chunks, options), undefined)
    const isCut = ([from, to]) => chunks.some(({ start, end }) => [start, end].some((at) => from < at && at < to))
    const parted = blocks.filter(isCut).map((block) => text.slice(...block))
    t.deepEqual(
      parted.filter((block) => o200k.count(block) <= options.maxTokens),
      [],
      shown(options),
    )
    const pathAt = ({ start, text: part }) =>
      headings.findLast(([at]) => at <= start + Math.max(part.search(/\S/), 0))?.[1] ?? []
    t.deepEqual(
      chunks.map((chunk) => chunk.headings),
      chunks.map(pathAt),
    )
  }
})

test('Markdown is cut at its highest heading, and a section repeats nothing of the one before', (t) => {
  const sections = [
    '---\ntitle: Sea\n---\n\n# Sea\n## Tides\nThey come in.\n\n### Neap\nIt is low.\n\n',
    '## Waves\nThey break.\n\n### Swell\nIt is long.\n',
  ]
  const chunks = o200k.chunk(sections.join(''), { maxTokens: 22, overlap: 5, format: 'markdown' })
  t.deepEqual(
    chunks.map(({ text, headings }) => [text, headings]),
    [
      ['---\ntitle: Sea\n---\n\n', []],
      [sections[0].slice(20), ['Sea']],
      [sections[1], ['Sea', 'Waves']],
    ],
  )
  t.deepEqual(Object.keys(o200k.chunk('# Sea', { maxTokens: 9 })[0]), ['text', 'start', 'end', 'count'])
})
