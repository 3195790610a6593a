import { tableOf } from '../tables.js'

export = tableOf('r50k_base')
