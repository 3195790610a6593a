import text from '../../../vocab/r50k_base.lexmill.gz'
import { provide } from '../parts.js'

provide('r50k_base', text)
