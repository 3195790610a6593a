import text from '../../../vocab/p50k_base.lexmill.gz'
import { provide } from '../parts.js'

provide('p50k_base', text)
