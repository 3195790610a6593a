import { tableOf } from '../tables.js'

export = tableOf('gpt2')
