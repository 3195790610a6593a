import { tableOf } from '../tables.js'

export = tableOf('o200k_base')
