// The benchmark's tables, from made-up runs, and the page and the chart that are made of them.

import test from 'ava'

import { type Entry, PHASES, type Result } from '../../benchmark/cases.ts'
import { advantage } from '../../benchmark/figures.ts'
import { BEFORE, LEXMILL, PEER_LIBRARIES } from '../../benchmark/libraries.ts'
import { chart } from '../../benchmark/page/chart.ts'
import { range, withPart } from '../../benchmark/page/marked.ts'
import { markdown } from '../../benchmark/report.ts'

const ENCODE = { label: '`encode`' }
const LIBRARIES = [LEXMILL, { ...LEXMILL, name: BEFORE }, ...PEER_LIBRARIES]

const turnAt = (speed: number) => ({ bytes: 1_000_000, ms: 1000 / speed })

/** Two like runs, with a speed for each phase. */
function entry(name: string, speeds: number[], more?: Partial<Entry>): Entry {
  const run = speeds.map((speed) => [turnAt(speed)])
  return { library: LIBRARIES.find((library) => library.name === name)!, way: ENCODE, runs: [run, run], ...more }
}

function result(corpus: string, ...entries: Entry[]): Result {
  return { model: 'o200k_base', workload: 'documents', label: 'Documents', corpus, metrics: PHASES, entries }
}

/** The cells of the first row that starts so, without that start. */
function row(page: string, start: string): string | undefined {
  const lines = page.split('\n').map((line) => line.replace(/ +/g, ' '))
  return lines.find((line) => line.startsWith(`| ${start} | `))?.slice(start.length + 5, -2)
}

const CONTESTED = [
  entry('lexmill', [50, 200, 300]),
  entry('hypertok', [10, 40, 100]),
  entry('gigatoken', [25, 100, 400]),
  entry('fastokens', [100, 160, 150]),
  entry('tokie', [900, 900, 900], { differs: true }),
]

test('each phase has its own fastest peer, won or lost, and other ids are not ranked', (t) => {
  const expected = [
    '50.0 | fastokens 100 | 0.50× (0.50–0.50)',
    '200 | fastokens 160 | 1.25× (1.25–1.25)',
    '300 | gigatoken 400 | 0.75× (0.75–0.75)',
    'hypertok 40.0 | 5.00× (5.00–5.00)',
  ]
  t.is(row(markdown([result('go', ...CONTESTED)]), 'go | `encode`'), expected.join(' | '))
})

test('a cost is a multiple of the time of encode', (t) => {
  const chunk = entry('lexmill', [25, 50, 100], { way: { label: '`chunk`', isCost: true } })
  const page = markdown([result('go', CONTESTED[0]!, chunk)])
  t.is(row(page, 'go | `chunk`'), '25.0 | 2.00× (2.00–2.00) | 50.0 | 4.00× (4.00–4.00) | 100 | 3.00× (3.00–3.00)')
})

test('another build is judged by itself, and is no peer', (t) => {
  const page = markdown([result('go', CONTESTED[0]!, entry(BEFORE, [100, 100, 300]))])
  t.is(row(page, 'go | `encode`'), '50.0 | 200 | 300')
  const verdicts = PHASES.map(({ label }) => row(page, `Documents, go, \`encode\`: ${label}`)?.split(' | ').at(-1))
  t.deepEqual(verdicts, ['worse', 'better', 'level'])
})

test('a peer with a shorter input is compared on the turns that it took, and less time is better', (t) => {
  t.is(advantage([turnAt(100), turnAt(500)], [turnAt(50)]), 2)
  t.is(advantage([turnAt(50)], [turnAt(100), turnAt(500)]), 0.5)
  t.is(advantage(10, 30), 3)
})

const PAGE = `## Speed

<!-- documents -->

| Text | MB/s | Fastest peer | On npm |
| - | - | - | - |
| Go | 200 | fastokens 100 | hypertok 50.0 |

Prose.
`

test('a part of the page is replaced, and the prose around it stays', (t) => {
  t.is(withPart(PAGE, 'documents', '$& new'), '## Speed\n\n<!-- documents -->\n\n$& new\n\nProse.\n')
  t.throws(() => withPart(PAGE, 'other', ''), { message: /no part "other"/ })
})

test('a range has the lowest and the highest figure, and refuses a gap', (t) => {
  t.is(range(['1.26× (1.10–1.40)', '0.74×', '10.0×'], 1), '0.7 to 10.0')
  t.throws(() => range(['1.0×', '–'], 1), { message: /not all figures/ })
})

test("the chart's bars are as long as the page's speeds", (t) => {
  const widths = Array.from(chart(PAGE).matchAll(/<rect x.*? width="(\d+)"/g), ([, width]) => Number(width))
  t.deepEqual(widths.slice(-3), [430, 215, 108])
})
