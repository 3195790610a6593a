// `npm run test:web`: runs the web build's own tests, and then the addon's on each of its engines.

import { join } from 'node:path'

import { run } from '../tools'
import { installTesters, TESTS } from './testers'

installTesters()
for (const name of ['own', 'shared', 'lite'])
  run(['npx', 'ava', '--config', join(TESTS, `${name}.config.mjs`)], { stdio: 'inherit' })
