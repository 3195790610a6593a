// The interval that the benchmark gives each ratio.

import test from 'ava'

import { intervalOf } from '../../benchmark/interval.ts'
import { seeded } from '../support/text.ts'

test('it holds the true ratio about 95 times in 100, however few the rounds', (t) => {
  const random = seeded(1)
  const noise = () => Array.from({ length: 12 }, () => random.below(1001) / 1000 - 0.5).reduce((a, b) => a + b)
  for (const length of [2, 4, 10, 30]) {
    const all = Array.from({ length: 2000 }, () => intervalOf(Array.from({ length }, () => 1.03 * 1.1 ** noise())))
    const share = all.filter(({ low, high }) => low < 1.03 && 1.03 < high).length / all.length
    t.true(share > 0.93 && share < 0.97, `${share} of ${length}`)
  }
})
