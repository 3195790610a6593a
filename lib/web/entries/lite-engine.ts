import text from './lite.wasm.txt'
import { provide } from '../parts.js'

provide('lite-engine', text)
