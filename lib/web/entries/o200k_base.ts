import text from '../../../vocab/o200k_base.lexmill.gz'
import { provide } from '../parts.js'

provide('o200k_base', text)
