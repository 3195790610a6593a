// Tests that need something which a machine may lack.

import test from 'ava'

/** ava's own `test.skip` has no `serial`, so a file that used both would load only where nothing is skipped. */
const skipped = Object.assign((...args) => test.skip(...args), { serial: test.serial.skip })

/** `run`, or else a `test` that reports itself as skipped. */
export const testIf = (isPossible, run = test) => (isPossible ? run : skipped)
