import text from '../../../vocab/cl100k_base.lexmill.gz'
import { provide } from '../parts.js'

provide('cl100k_base', text)
