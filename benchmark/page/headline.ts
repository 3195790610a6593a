// The README's figures. They are read off docs/performance.md, so the two cannot differ.

import { column, columns, range, tableAt, withPart } from './marked'

export function withHeadline(readme: string, page: string): string {
  const documents = (title: string): string => range(column(tableAt(page, 'documents'), title), 1)
  const short = columns(tableAt(page, 'calls'), 'Input', 'Fresh').filter(([input]) => input === '100 bytes')
  const [firstIds] = column(tableAt(page, 'start'), 'lexmill')
  const [peer, seconds = '', ratio] = columns(tableAt(page, 'training'), 'Peer', 'Seconds', 'Ratio')[0]!
  const lines = [
    `- With \`o200k_base\` on fresh 4 KB documents, \`encode\` is ${documents('Over npm')} times as fast as the best package on npm.`,
    `- Beside the best library in Python it is ${documents('Fresh')} times as fast, and \`encodeInto\` ${documents('`encodeInto`')} times.`,
    `- That ratio is ${documents('Script')} in a script's first 2 MB, and ${range(
      short.map(([, fresh]) => fresh!),
      1,
    )} on 100-byte strings, depending on the call.`,
    `- It gives its first ids ${firstIds} after the import.`,
    `- It trains 32,768 tokens of BPE on 80 MB in ${seconds.split(' ')[0]} seconds, ${range([ratio!], 1)} times as fast as ${peer}, the next trainer.`,
  ]
  return withPart(readme, 'headline', lines.join('\n'))
}
