import { tableOf } from '../tables.js'

export = tableOf('cl100k_base')
