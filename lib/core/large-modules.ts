// The core's two largest modules, which a page that only counts should not download. An entry point that has them says
// how to load them.

import { lacking } from './errors.js'

export interface LargeModules {
  chats(): typeof import('./chat/index.js')
  replies(): typeof import('./reply/index.js')
}

export let large: LargeModules = { chats: lacking, replies: lacking }

export function loadLargeWith(loaders: LargeModules): void {
  large = loaders
}
