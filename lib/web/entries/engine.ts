import text from './engine.wasm.txt'
import { provide } from '../parts.js'

provide('engine', text)
