import file from './engine.wasm.gz'
import { provide } from '../parts.js'

provide('engine', file)
