// Seeded texts of the kinds that people stream. Many have short lines, no spaces, or little else than spaces.

import { seeded } from './text.ts'

const WORDS = 'tide harbour ferry anchor rope gull sand north light keeper a of the storm'.split(' ')
const NAMES = ['Alice Smith', 'Bo Li', 'Chidi Okafor', 'Dörte Maas']
const JAPANESE = '港の灯が 朝になると 船は静かに 潮が満ちて 漁師たちは 沖へ出て行った カモメが鳴き 風が止んだ'.split(
  ' ',
)
const THAI = 'เรือ ออกจาก ท่า ตอนเช้า น้ำขึ้น ชาวประมง ลม'.split(' ')

const several = (count, make) => Array.from({ length: count }, make)

const japanese = (random) => `${several(2, () => several(3, () => random.pick(JAPANESE)).join('')).join('、')}。`

function nested(random, depth) {
  return depth === 0 ? several(4, () => random.below(100)) : { [random.pick(WORDS)]: nested(random, depth - 1) }
}

const RECORDS = {
  'a log': (random) =>
    `2026-03-0${1 + random.below(9)}T10:${10 + random.below(50)}:07Z INFO [${random.pick(WORDS)}] GET /v1/${random.pick(WORDS)} 200 ${random.below(900)}ms\n`,
  CSV: (random) => `${random.below(99)},${random.pick(NAMES)},Berlin,${random.below(99)}.5\n`,
  'one row of CSV, repeated': () => '17,Alice Smith,Berlin,42.5\n',
  'CSV of numbers, with CRLF': (random) => `${several(5, () => random.below(1e5) / 100).join()}\r\n`,
  'a list of words': (random) => `${random.pick(WORDS)}\n`,
  'a list of numbers': (random) => `${random.below(1e6)}\n`,
  'indented JSON': (random) => `${JSON.stringify(nested(random, 3), null, 2)},\n`,
  'deeply indented JSON': (random) => `${JSON.stringify(nested(random, 12), null, 8)},\n`,
  'JSON on one line': (random) => `${JSON.stringify(nested(random, 3))},`,
  HTML: (random) => `<tr>\n\t<td class="${random.pick(WORDS)}"><b>${random.pick(NAMES)}</b></td>\n</tr>\n`,
  'Japanese prose': (random) => `${several(20, () => japanese(random)).join('')}\n`,
  'Japanese on one line': japanese,
  'Thai prose': (random) => `${several(9, () => several(12, () => random.pick(THAI)).join('')).join(' ')}\n`,
  'English prose': (random) => `The ${several(9, () => random.pick(WORDS)).join(' ')}. `,
}

/** Each kind by its name, with at least this many bytes. */
export function ordinaryTexts(bytes) {
  return Object.entries(RECORDS).map(([kind, record]) => {
    const random = seeded(7)
    const records = []
    for (let size = 0; size < bytes; size += Buffer.byteLength(records.at(-1))) records.push(record(random))
    return [kind, records.join('')]
  })
}
