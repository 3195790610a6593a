import { tableOf } from '../tables.js'

export = tableOf('p50k_base')
