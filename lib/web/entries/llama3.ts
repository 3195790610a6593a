import text from '../../../vocab/llama3.lexmill.gz'
import { provide } from '../parts.js'

provide('llama3', text)
