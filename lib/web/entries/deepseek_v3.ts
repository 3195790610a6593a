import text from '../../../vocab/deepseek_v3.lexmill.gz'
import { provide } from '../parts.js'

provide('deepseek_v3', text)
